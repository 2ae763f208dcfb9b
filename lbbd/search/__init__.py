"""The driver, and the methods that run on it."""
