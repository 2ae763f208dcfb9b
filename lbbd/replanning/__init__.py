"""New orders on the day: from a plan, a moment and the news, to an instance of what is left to do."""
