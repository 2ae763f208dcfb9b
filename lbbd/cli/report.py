"""Write a run's report.html and its handouts, or a sweep's comparison."""

import argparse
import gc
import sys
from pathlib import Path

from lbbd.display.terminal import plain
from lbbd.errors import InputError
from lbbd.report import write_report
from lbbd.runs.folder import REPORT, RESULTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="a folder that solve, evaluate or sweep wrote"
    )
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
    parser.add_argument(
        "--target", type=float, metavar="GAP", help="for a sweep, the gap to which its runs are timed (0.01)"
    )


def _compare(args: argparse.Namespace, folder: Path) -> int:
    from lbbd.sweeps.report.page import DEFAULT_TARGET, LATEX, MARKDOWN, write_comparison

    if args.public or args.scenario:
        raise InputError(f"{folder} holds a sweep; --public and --scenario are for one of its runs' folders")
    target = DEFAULT_TARGET if args.target is None else args.target
    if not 0 <= target < 1:
        raise InputError(f"--target {target:g}: give a share from 0 to under 1, such as 0.01 for 1%")
    print(write_comparison(folder, target))
    print(plain(f"Saved {folder / REPORT}, {MARKDOWN} and {LATEX}."))
    return 0


def run(args: argparse.Namespace) -> int:
    if ((folder := args.folder.expanduser()) / RESULTS).exists():
        return _compare(args, folder)
    if args.target is not None:
        raise InputError(f"--target is for a sweep, and {folder} holds no {RESULTS}; leave it out")
    # The stops of a plan form no cycles, and the collector would spend much of the time rescanning them.
    gc.disable()
    try:
        print(plain(write_report(args.folder, scenarios=args.scenario, public=args.public)))
    finally:
        gc.enable()
    if args.public:
        print("Share this page alone: the folder's other files still hold the details.", file=sys.stderr)
    return 0
