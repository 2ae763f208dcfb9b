"""Where a town's gap lies: in the plan, in the link LP itself, or in LPs and choices left unfinished.

    python benchmarks/gap_shares.py --out runs/shares homes county --seeds 101

The cases are those of towns.py. A short run is followed by a long one from its plan. At the better plan's
choice, each scenario's link LP is then solved until its cuts stall. Finished cases are kept.
"""

import argparse
import json
from pathlib import Path

from towns import CASES, instance_of

import lbbd
from lbbd.formats.atomic import write_atomically
from lbbd.methods.warm_up import warm_up
from lbbd.problem.assembly import plan_choice
from lbbd.problem.building import build_problem
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.link_lp.first_stage import fixed_at
from lbbd.subproblems.link_lp.root import bound_by_links

TOLERANCE = 2e-4


def finished_bound(instance, plan, seconds):
    problem, choice = build_problem(instance, plan.model), plan_choice(instance, plan)
    terms = (fixed_at(choice.vector), None, Allowance(seconds=seconds), 0, TOLERANCE, True)
    cuts = (bound_by_links(problem, scenario, *terms).cuts[0] for scenario in range(problem.num_scenarios))
    return problem.first_stage_cost(choice) + problem.probability @ [cut.at(choice.vector) for cut in cuts]


def measure(instance, args):
    short = lbbd.solve(instance, gap=0, time_limit=args.seconds)
    long = lbbd.solve(instance, gap=0, time_limit=args.long, start=short)
    finished = finished_bound(instance, long, args.lp_seconds)
    return [short.objective, long.objective, finished, short.lower_bound or 0.0]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="CASE", choices=CASES)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--seconds", type=float, default=60, help="of the short run")
    parser.add_argument("--long", type=float, default=300, help="the long run's seconds")
    parser.add_argument("--lp-seconds", type=float, default=30, help="at most, for each scenario")
    args = parser.parse_args()
    warm_up()
    args.out.mkdir(parents=True, exist_ok=True)
    print("| Case | Seed | Gap | Plan | LP at the best choice | Unfinished, and other choices |")
    print("|---" * 6 + "|")
    for seed in args.seeds:
        for case in args.cases:
            if not (saved := args.out / f"{case}-{seed}.json").exists():
                write_atomically(saved, json.dumps(measure(instance_of(case, seed), args)))
            plan, best, finished, bound = json.loads(saved.read_text())
            shares = (plan - bound, plan - best, best - finished, finished - bound)
            print(
                f"| {case} | {seed} | {' | '.join(f'{share / plan:.1%}' for share in shares)} |", flush=True
            )


if __name__ == "__main__":
    main()
