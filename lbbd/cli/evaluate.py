"""`lbbd evaluate`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from lbbd.cli.analyses import analyses_for
from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import plain

if TYPE_CHECKING:
    from lbbd.analysis.estimates import Evaluation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Common keys: routes=SCENARIO, fleet.TYPE=N, shelters=[ID,...], trade_off=DRAWS, effort=1, "
        "sample=true|false, time_limit=SECONDS, executor=ray|serial, workers=N."
    )
    parser.add_argument("instance", metavar="INSTANCE", help="the scenarios to test on")
    parser.add_argument(
        "plan", nargs="?", metavar="PLAN", help="gives the fleet and shelters, unless they are typed"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the evaluation's folder")
    parser.add_argument("--resume", action="store_true", help="keep the scenarios already done in --out")
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    with analyses_for(args) as analyses:
        evaluation = analyses.evaluate(args.instance, args.plan, args.out.expanduser(), resume=args.resume)
    print(plain("\n".join([*_summary(evaluation, args.out.expanduser()), "", f"Saved in {args.out}."])))
    return 0


def _summary(evaluation: "Evaluation", folder: Path) -> Iterator[str]:
    from lbbd.analysis.estimates import EXCERPT_INSTANCE, EXCERPT_PLAN
    from lbbd.cli.risk_summaries import caught_lines, evaluation_lines
    from lbbd.display.names import labels_with_ids
    from lbbd.report.overview import fire_notices
    from lbbd.report.sources import read_run

    excerpt = read_run(folder, EXCERPT_INSTANCE, EXCERPT_PLAN)
    yield from caught_lines(evaluation, labels_with_ids(excerpt.instance))
    yield from evaluation_lines(evaluation)
    if notices := [f"  {line}" for lines in fire_notices(excerpt).values() for line in lines]:
        yield from ("", "Among the worst and the typical scenarios", *notices)
