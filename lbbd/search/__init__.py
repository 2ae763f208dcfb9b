"""The engine that every method runs on."""
