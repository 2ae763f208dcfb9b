"""A run on disk: its folder, logs and checkpoint, and sweeps of many runs."""
