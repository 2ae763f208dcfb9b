"""Compile the solvers of the copy of `lbbd` that this command runs."""

import argparse
import sys


def add_arguments(_: argparse.ArgumentParser) -> None:
    """It has none."""


def run(_: argparse.Namespace) -> int:
    from lbbd.backends.kernel_store import kernel_folder, storage_note
    from lbbd.methods.warm_up import warm_up_side_by_side  # It loads the solvers.

    print(storage_note() or "compiling; the first time, this takes a minute or two", file=sys.stderr)
    warm_up_side_by_side()
    print(f"The solvers are ready, in {kernel_folder()}.")
    return 0
