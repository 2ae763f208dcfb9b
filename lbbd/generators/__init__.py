"""Seeded instances: the case study's fires, and synthetic towns of any size."""
