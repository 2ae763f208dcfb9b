"""Our version of the paper's Table 4, in Markdown and LaTeX, with the facts behind its findings.

    python benchmarks/table4.py --out runs/table4

OUT is an ordinary sweep, in which each run has one core. Run it again to go on where it stopped.
"""

import argparse
import statistics
from collections import defaultdict
from pathlib import Path

import lbbd
from lbbd.methods.warm_up import warm_up
from lbbd.sweeps.report.page import write_comparison

POLICIES = ["cf", "stwf", "mcf"]


def print_findings(rows):
    costs = defaultdict(dict)
    for row in rows:
        if row["objective"] and row["method.warm_start"] is not False:
            costs[row["model"], row["instance"]][row["method"]] = row["objective"]
        if row["method"] in ("paper", "certified") and row["instance"] in ("small", "roxborough"):
            print(f"- {row['instance']}, Model {row['model']}, {row['method']}: opens {row['shelters']}")
    for model, method in ((model, method) for model in (1, 2) for method in ("direct", "paper", "certified")):
        if savings := [
            1 - own[method] / min(own[policy] for policy in POLICIES)
            for (its_model, _), own in costs.items()
            if its_model == model and own.keys() >= {method, *POLICIES}
        ]:
            print(f"- Model {model}: {method} saves {statistics.mean(savings):.1%} on the best policy")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds a run")
    parser.add_argument("--instances", nargs="+", default=["small", *(f"config{n}" for n in range(1, 5))])
    args = parser.parse_args()
    warm_up()
    methods = ["direct", "paper", "certified", *POLICIES]
    table = lbbd.sweep(
        args.instances,
        out=args.out,
        vary={"model": [1, 2], "method": methods, "method.warm_start": [False, True]},
        options={"time_limit": args.time_limit, "gap": 0},
        resume=args.out.exists(),
    )
    print(write_comparison(args.out))
    print_findings(table.to_pylist())


if __name__ == "__main__":
    main()
