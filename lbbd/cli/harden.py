"""`lbbd harden`."""

import argparse
from pathlib import Path

from lbbd.cli.analyses import analyses_for
from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Common keys: chance=0.99, confidence=0.95, solve_seconds=60, and those of `lbbd solve`."
    parser.add_argument("instance", metavar="INSTANCE", help="the scenarios to plan for")
    parser.add_argument(
        "draws", metavar="DRAWS", help="the same places and vehicles, with many independent draws"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    with analyses_for(args) as analyses:
        result = analyses.harden(args.instance, args.draws, args.out.expanduser())
    from lbbd.cli.risk_summaries import hardening_lines

    print(plain("\n".join([*hardening_lines(result), "", f"The last plan is {args.out / 'plan.json'}."])))
    return 0 if result.status == "confirmed" else 1
