"""The problem itself: instances, plans and the rules. Imports nothing from the other folders."""
