"""Write a run's report.html and its handouts."""

import argparse
import gc
import sys
from pathlib import Path

from lbbd.display.terminal import plain
from lbbd.report import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a folder that solve or evaluate wrote")
    parser.add_argument(
        "--scenario",
        metavar="ID",
        action="append",
        default=[],
        help="show this scenario in detail even if there are too many to show all; may be repeated",
    )
    parser.add_argument(
        "--public",
        action="store_true",
        help="write only the page, with no addresses, contacts, notes, sheets or private homes' positions",
    )


def run(args: argparse.Namespace) -> int:
    # The stops of a plan form no cycles, and the collector would spend much of the time rescanning them.
    gc.disable()
    try:
        print(plain(write_report(args.folder, scenarios=args.scenario, public=args.public)))
    finally:
        gc.enable()
    if args.public:
        print("Share this page alone: the folder's other files still hold the details.", file=sys.stderr)
    return 0
