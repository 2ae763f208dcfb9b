"""Wildfire evacuation plans for people who cannot leave by themselves, with a proven gap."""

import os

# Must precede numpy and CBC, which otherwise each start a thread pool in every worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

__version__ = "0.1.0"
