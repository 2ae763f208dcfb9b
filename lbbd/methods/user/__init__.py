"""Running the user's own method and bounder."""
