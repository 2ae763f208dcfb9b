"""The ways to solve, each on the engine in `search`."""
