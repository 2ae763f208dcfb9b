"""The master problem over fleets and shelters, and its cuts."""
