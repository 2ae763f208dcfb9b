"""`lbbd evaluate`."""

import argparse
from pathlib import Path

from lbbd.cli.analyses import analyses_for
from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Common keys: fleet.TYPE=N, shelters=[ID,...], trade_off=DRAWS, effort=1, sample=true|false, "
        "time_limit=SECONDS, executor=ray|serial, workers=N."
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
    from lbbd.cli.risk_summaries import evaluation_lines

    lines = [*evaluation_lines(evaluation), *_fire_lines(args.out.expanduser()), "", f"Saved in {args.out}."]
    print(plain("\n".join(lines)))
    return 0


def _fire_lines(folder: Path) -> list[str]:
    from lbbd.analysis.estimates import EXCERPT_INSTANCE, EXCERPT_PLAN
    from lbbd.report.overview import fire_notices
    from lbbd.report.sources import read_run

    notices = fire_notices(read_run(folder, EXCERPT_INSTANCE, EXCERPT_PLAN))
    lines = [f"  {line}" for line in (*notices["doubts"], *notices["remarks"])]
    return ["", "Among the worst and the typical scenarios", *lines] if lines else []
