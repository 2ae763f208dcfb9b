"""Does the default method find the optimum of instances that are small enough to enumerate?

    python benchmarks/optima.py --first 0 --count 200

Their distances are far from the triangle inequality, and odd seeds have the rules of time. `--kinds` adds
kinds of passenger, and `--under-way` vehicles that have begun. Each gets `gap=0` and one core.
The exit code is 1 if any optimum is missed.
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))

from lbbd.execution.inline import InlineExecutor
from lbbd.methods.run import run_search
from lbbd.methods.warm_up import warm_up
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Settings
from tests.oracle import optimum, random_kinds, random_timed, random_tiny, random_under_way

OPTIMAL = 1e-6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=10, help="each run's time limit")
    parser.add_argument("--kinds", action="store_true")
    parser.add_argument("--under-way", action="store_true")
    args = parser.parse_args()
    warm_up()
    found = proven = longest = 0
    for seed in range(args.first, args.first + args.count):
        draw = random_kinds if args.kinds else random_timed if seed % 2 else random_tiny
        instance = (random_under_way if args.under_way else draw)(seed)
        settings, began = Settings(gap=0, time_limit=args.seconds), time.monotonic()
        plan, _ = run_search(Driver(instance, settings, InlineExecutor(), Observer()))
        longest, least = max(longest, time.monotonic() - began), optimum(instance, settings.model)
        is_best = abs(plan.objective - least) <= OPTIMAL * least
        found, proven = found + is_best, proven + (plan.status == "optimal")
        if not (is_best and plan.status == "optimal"):
            print(f"seed {seed}: {plan.objective:.3f} ({plan.status}), against {least:.3f}", flush=True)
    print(f"Of {args.count} optima, {found} found and {proven} proven. The longest took {longest:.1f} s.")
    return int(found < args.count)


if __name__ == "__main__":
    sys.exit(main())
