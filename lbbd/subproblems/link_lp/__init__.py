"""Proven bounds for a scenario of any size, from an LP over how often each link is driven."""
