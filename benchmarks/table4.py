"""Our version of the paper's Table 4, as Markdown, with the facts behind its findings.

    python benchmarks/table4.py --out runs/table4 --time-limit 120

Each run has one core. Run it again with the same arguments to go on where it stopped. OUT holds a sweep for
each group of columns, and `table4.parquet` with the rows of all of them, told apart by `label`.
"""

import argparse
import statistics
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from lbbd.errors import InputError, RunError
from lbbd.runs.interrupts import Interrupts
from lbbd.sweeps.running import run_sweep

POLICIES = ("cf", "stwf", "mcf")
SWEEPS = {
    "direct-cold": ["method=direct", "method.warm_start=false"],
    "direct-warm": ["method=direct"],
    "direct-highs": ["method=direct", "method.backend=highs"],
    "paper": ["method=paper"],
    "certified": ["method=certified"],
    "policies": [f"method={','.join(POLICIES)}"],
}
LABELS = [*list(SWEEPS)[:-1], *POLICIES]


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time-limit", type=float, default=120, help="seconds a run")
    parser.add_argument("--instances", nargs="+", default=["small", *(f"config{n}" for n in range(1, 5))])
    parser.add_argument("--models", nargs="+", choices=["1", "2"], default=["1", "2"])
    parser.add_argument("--sweeps", nargs="+", choices=list(SWEEPS), default=list(SWEEPS))
    parser.add_argument("--workers", type=int, default=2, help="runs side by side")
    return parser.parse_args()


def run_all(args, interrupts):
    shared = [f"model={','.join(args.models)}", f"time_limit={args.time_limit:g}", f"workers={args.workers}"]
    tables = []
    for name in args.sweeps:

        def tell(done, total, row, name=name):
            print(f"{name} {done}/{total}: {row['instance']} {row['status']}", file=sys.stderr)

        words = [*SWEEPS[name], *shared, "gap=0", "cpus=1", "report=false"]
        folder = args.out / name
        table = run_sweep(
            args.instances, words, folder, resume=folder.exists(), listener=tell, interrupts=interrupts
        )
        if interrupts.requested:
            sys.exit(130)
        labels = table["method"] if name == "policies" else pa.array([name] * len(table))
        tables.append(
            table.append_column("label", labels).append_column("sweep", pa.array([name] * len(table)))
        )
    return pa.concat_tables(tables)


def cell(row):
    """Cost, then the gap that the run itself proved, and its seconds."""
    if row is None or row["objective"] is None:
        return "not run" if row is None else "failed"
    gap = "" if row["gap"] is None else f"{row['gap']:.1%}, "
    return f"{row['objective']:,.0f} ({gap}{row['seconds']:.0f} s)"


def print_table(cases, labels):
    print("| Instance | Model | " + " | ".join(labels) + " |")
    print("|---" * (len(labels) + 2) + "|")
    for (instance, model), runs in cases.items():
        print(f"| {instance} | {model} | " + " | ".join(cell(runs.get(label)) for label in labels) + " |")


def least_cost(runs, labels):
    return min((runs[n]["objective"] for n in labels if n in runs and runs[n]["objective"]), default=None)


def print_savings(cases, title, label, baselines):
    for model in sorted({model for _, model in cases}):
        costs = [
            (least_cost(r, [label]), least_cost(r, baselines)) for (_, m), r in cases.items() if m == model
        ]
        if savings := [1 - ours / theirs for ours, theirs in costs if ours and theirs]:
            print(
                f"- Model {model}, {title}: saves {statistics.mean(savings):.1%} on average, "
                f"from {min(savings):.1%} to {max(savings):.1%}"
            )


def print_choices(cases):
    for (instance, model), runs in cases.items():
        for label in ("paper", "certified"):
            if label in runs and runs[label]["objective"] is not None:
                row = runs[label]
                fleet = ", ".join(f"{count} {kind}" for kind, count in dict(row["fleet"]).items())
                print(
                    f"- {instance}, Model {model}, {label}: shelters {', '.join(row['shelters']) or 'none'}; "
                    f"{fleet}; {row['expected_left']:g} left"
                )


def main():
    args = parse_arguments()
    try:
        with Interrupts() as interrupts:
            table = run_all(args, interrupts)
    except (InputError, RunError) as error:
        sys.exit(f"error: {error}")
    pq.write_table(table, args.out / "table4.parquet")
    cases = {}
    for row in table.to_pylist():
        cases.setdefault((row["instance"], row["model"]), {})[row["label"]] = row
    print_table(cases, [label for label in LABELS if any(label in runs for runs in cases.values())])
    print()
    for label in ("paper", "direct-warm", "direct-highs", "certified"):
        print_savings(cases, f"{label} against the best policy", label, POLICIES)
    print_savings(cases, "the warm start against none", "direct-warm", ["direct-cold"])
    print_choices(cases)


if __name__ == "__main__":
    main()
