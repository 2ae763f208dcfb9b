"""Running tasks: on Ray, or one at a time."""
