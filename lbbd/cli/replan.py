"""`lbbd replan`."""

import argparse
from pathlib import Path

from lbbd.cli.arguments import add_overrides
from lbbd.cli.solve import run_job
from lbbd.display.terminal import plain
from lbbd.errors import InputError
from lbbd.runs.interrupts import Interrupts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Common keys: replan.notice=MINUTES, replan.worth=0.05, time_limit=9, workers=N, report=false."
    )
    parser.add_argument("run", type=Path, metavar="RUN", help="the folder of the plan that is being followed")
    parser.add_argument("--at", required=True, metavar="TIME", help="now, as a minute or a clock time")
    parser.add_argument(
        "--scenario", metavar="ID", help="whose sheets the drivers hold, if there are several"
    )
    parser.add_argument(
        "--news", type=Path, metavar="FILE", help="what has changed: YAML, JSON or a workbook"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder for the new orders")
    parser.add_argument("--template", type=Path, metavar="FILE", help="only write a workbook for the news")
    parser.set_defaults(resume=False)
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    if args.template and (args.out or args.news):
        raise InputError("--template only writes the workbook; fill it in, then give it as --news with --out")
    if not (args.template or args.out):
        raise InputError("add --out DIR for the new orders, or --template FILE for a workbook to fill in")
    with Interrupts(force=True) as interrupts:
        # Imported here so that --help is quick, and a signal during the imports is not lost.
        from lbbd.config import parse_word
        from lbbd.replanning.job import check_new_folder, open_run, prepare_replan
        from lbbd.replanning.template import write_template

        values = dict(map(parse_word, args.overrides))
        if args.template:
            write_template(open_run(args.run, args.at, args.scenario), args.template.expanduser())
            print(plain(f"Saved {args.template}. Correct it, and give it as --news with the same --at."))
        else:
            check_new_folder(out := args.out.expanduser(), args.run)
            job = prepare_replan(args.run, args.at, args.scenario, args.news, values, args.started)
            run_job(job, out, args, interrupts)
    return 130 if interrupts.requested else 0
