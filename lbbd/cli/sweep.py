"""`lbbd sweep`."""

import argparse
from pathlib import Path

from lbbd.cli.arguments import add_overrides, add_own_files
from lbbd.display.terminal import counted, plain, say
from lbbd.runs.interrupts import Interrupts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Any key of solve takes several values, as in method=paper,certified seed='range(5)'. "
        "cpus=N gives each run N CPUs; workers=N or address=HOST:PORT sets the Ray that they share."
    )
    parser.add_argument("instances", nargs="*", metavar="INSTANCE", help="files, folders or built-in names")
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="the sweep's folder")
    parser.add_argument("--resume", action="store_true", help="skip the runs that --out has finished")
    add_own_files(parser)
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    with Interrupts(force=True) as interrupts:
        # Imported here so that --help is quick, and a signal during the imports is not lost.
        from lbbd.cli.comparison import comparison, run_line
        from lbbd.runs.folder import RESULTS
        from lbbd.sweeps.results import SPREADSHEET
        from lbbd.sweeps.running import run_sweep

        rows = run_sweep(
            args.instances,
            args.overrides,
            args.out,
            resume=args.resume,
            config=args.config,
            config_dir=args.config_dir,
            start=args.start,
            listener=lambda ended, total, row: say(f"[{ended}/{total}] {run_line(row)}"),
            interrupts=interrupts,
        ).to_pylist()
        print(comparison(rows))
        print(plain(f"\nSaved {counted(len(rows), 'run')} in {args.out / RESULTS} and {SPREADSHEET}."))
    if interrupts.requested:
        say("lbbd: interrupted; --resume does the remaining runs")
        return 130
    return int(any(row["status"] == "failed" for row in rows))
