"""The only place that imports python-mip."""
