"""Running the user's own method, router and bounder. `protocols.py` is all that they see."""
