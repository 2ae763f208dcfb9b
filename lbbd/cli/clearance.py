"""`lbbd clearance`."""

import argparse

from lbbd.cli import solve

_KEYS = (
    "Common keys: until=out|delivered, fleets=N, model=1|2, time_limit=SECONDS, gap=0.01, "
    "executor=ray|serial, workers=N, address=HOST:PORT, pin.at_most.TYPE=N, instance.KEY=VALUE."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solve.add_arguments(parser)
    parser.epilog = _KEYS


def run(args: argparse.Namespace) -> int:
    return solve.run(args, "clearance")
