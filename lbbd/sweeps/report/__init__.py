"""The comparison of a sweep's methods and settings: a page, and tables in Markdown and LaTeX."""
