"""`lbbd value`."""

import argparse
from pathlib import Path

from lbbd.cli.analyses import analyses_for
from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Common keys: model=1|2, time_limit=SECONDS, gap=0.001, executor=ray|serial, workers=N."
    parser.add_argument("instance", metavar="INSTANCE", help="a file, a folder or a built-in name")
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder for value.json (none)")
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    with analyses_for(args) as analyses:
        values = analyses.value(args.instance, args.out and args.out.expanduser())
    from lbbd.cli.risk_summaries import value_lines

    print(plain("\n".join(value_lines(values))))
    return 0
