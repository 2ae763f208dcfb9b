"""Solvers for one scenario or one vehicle. Every task is a pure function of arrays."""
