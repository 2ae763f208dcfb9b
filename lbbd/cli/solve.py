"""`lbbd solve`."""

import argparse
import time
from pathlib import Path

from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import counted, plain
from lbbd.errors import InputError
from lbbd.runs.interrupts import Interrupts

_KEYS = (
    "Common keys: model=1|2, method=certified|paper|direct|cf|stwf|mcf, time_limit=SECONDS, gap=0.01, "
    "executor=ray|serial, workers=N, address=HOST:PORT, seed=N, report=false."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _KEYS
    parser.add_argument(
        "instance", nargs="?", metavar="INSTANCE", help="a file, a folder or a built-in name (roxborough)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="go on with the run in --out")
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    if args.resume and args.out is None:
        raise InputError("--resume needs the run's folder; add --out DIR")
    with Interrupts(force=True) as interrupts:
        _solve(args, interrupts)
    return 130 if interrupts.requested else 0


def _solve(args: argparse.Namespace, interrupts: Interrupts) -> None:
    # Imported here so that --help is quick, and a signal during the imports is not lost.
    from lbbd.cli.summary import summary
    from lbbd.config import parse_word
    from lbbd.display.progress import ProgressDisplay
    from lbbd.runs.folder import PLAN, new_dated_folder
    from lbbd.runs.job import prepare_job
    from lbbd.runs.session import Session

    out = args.out and args.out.expanduser()
    job = prepare_job(args.instance, dict(map(parse_word, args.overrides)), out if args.resume else None)
    folder = out or new_dated_folder(job.instance.name)
    with ProgressDisplay() as display:
        result = Session(job, display, args.started, interrupts).solve_in(folder, resume=args.resume)
    print(summary(job.instance, result.plan, result.replay), end="\n\n")
    if result.failed_tasks:
        print(f"{counted(result.failed_tasks, 'task')} failed. The plan and the bound hold all the same.")
    report = f" and {result.report}" if result.report else ""
    print(plain(f"Saved {folder / PLAN}{report} after {time.monotonic() - args.started:.0f} s."))
