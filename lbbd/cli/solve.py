"""`lbbd solve`."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING

from lbbd.cli.arguments import add_overrides, add_own_files
from lbbd.display.terminal import counted, plain
from lbbd.errors import InputError
from lbbd.runs.interrupts import Interrupts

if TYPE_CHECKING:
    from lbbd.runs.job import Job

_KEYS = (
    "Common keys: model=1|2, method=certified|paper|direct|cf|stwf|mcf, time_limit=SECONDS, gap=0.01, "
    "executor=ray|serial, workers=N, address=HOST:PORT, seed=N, report=false, "
    "instance.KEY=VALUE, method=package.module:function."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _KEYS
    parser.add_argument(
        "instance", nargs="?", metavar="INSTANCE", help="a file, a folder or a built-in name (roxborough)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="go on with the run in --out")
    add_own_files(parser)
    add_overrides(parser)


def run(args: argparse.Namespace, command: str = "solve") -> int:
    if args.resume and args.out is None:
        raise InputError("--resume needs the run's folder; add --out DIR")
    with Interrupts(force=True) as interrupts:
        _solve(args, command, interrupts)
    return 130 if interrupts.requested else 0


def _solve(args: argparse.Namespace, command: str, interrupts: Interrupts) -> None:
    # Imported here so that --help is quick, and a signal during the imports is not lost.
    from lbbd.config import parse_word
    from lbbd.config.own import OwnConfig
    from lbbd.formats.given import as_plan
    from lbbd.runs.folder import new_dated_folder
    from lbbd.runs.job import prepare_job

    out = args.out and args.out.expanduser()
    values, own = dict(map(parse_word, args.overrides)), OwnConfig(args.config, args.config_dir)
    start = args.start and as_plan(args.start)
    job = prepare_job(args.instance, values, out if args.resume else None, own, start, command)
    run_job(job, out or new_dated_folder(job.instance.name), args, interrupts)


def run_job(job: "Job", folder: Path, args: argparse.Namespace, interrupts: Interrupts) -> None:
    from lbbd.cli.summary import summary
    from lbbd.display.progress import ProgressDisplay
    from lbbd.problem.choice import choice_limits
    from lbbd.runs.folder import PLAN
    from lbbd.runs.session import Session

    pinned = choice_limits(job.instance, job.settings.pin).pinned
    summaries: list[str] = []
    with ProgressDisplay() as display:
        result = Session(job, display, args.started, interrupts).solve_in(
            folder,
            resume=args.resume,
            meanwhile=lambda ended: summaries.append(
                summary(job.instance, ended.plan, ended.replay, pinned=pinned, revision=job.revision)
            ),
        )
    print(*summaries, end="\n\n")
    if (claimed := result.plan.claimed_bound) is not None:
        print(
            plain(f"Your own {result.plan.claimed_by} claims a bound of {claimed:,.2f}; nothing proves it.")
        )
    if result.failed_tasks:
        print(f"{counted(result.failed_tasks, 'task')} failed. The plan and the bound hold all the same.")
    report = f" and {result.report}" if result.report else ""
    print(plain(f"Saved {folder / PLAN}{report} after {time.monotonic() - args.started:.0f} s."))
