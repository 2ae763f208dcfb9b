"""`lbbd report DIR` for a run that is about to end: it loads its libraries, then waits for a line."""

import os
import sys

import lbbd.report  # noqa: F401
from lbbd.cli.main import main

if __name__ == "__main__" and sys.stdin.readline():
    # A large plan takes a while to free, and the run is waiting.
    os._exit(main(["report", sys.argv[1]]))
