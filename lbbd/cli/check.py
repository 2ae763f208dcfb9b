"""Replay a plan and list every rule that it breaks."""

import argparse
from pathlib import Path

from lbbd.formats.instances import load_instance
from lbbd.formats.plans import load_plan
from lbbd.formats.text import printable
from lbbd.problem.replay import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, a folder of tables or a built-in name")
    parser.add_argument(
        "plan", metavar="PLAN", type=Path, help="a plan file, or the run folder that holds it"
    )


def run(args: argparse.Namespace) -> int:
    instance = load_instance(args.instance)
    plan = load_plan(args.plan / "plan.json" if args.plan.is_dir() else args.plan)
    result = replay(instance, plan)
    if result.valid:
        left = [sum(scenario.left.values()) for scenario in result.scenarios]
        print(f"The plan is valid under Model {plan.model}. Its cost is {result.objective:,.2f}.")
        if any(left):
            where = f"{sum(map(bool, left))} of {len(left)} scenarios"
            print(f"It leaves people behind in {where}, at most {max(left):,} in one.")
        else:
            print("It leaves nobody behind.")
        return 0
    for violation in result.violations:
        print(printable(str(violation)))
    count = len(result.violations)
    print(f"The plan is invalid under Model {plan.model}: {count} violation{'s' * (count != 1)}.")
    if plan.instance != instance.name:
        print(f"It was made for the instance {plan.instance!r}, not {instance.name!r}.")
    return 1
