"""How near the best `certified` gets and proves, and how soon, alone and beside its peers.

    python benchmarks/gaps.py --out runs/gaps --sdvrp FOLDER

Run it again with the same arguments to go on where it stopped. OUT gets runs.parquet (a row a run, with peak
memory), traces.parquet (plan and bound over time) and a picture for each suite. It needs lbbd[benchmarks].
"""

import argparse
import csv
import math
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pyarrow as pa
import pyarrow.parquet as pq
from sdvrp import BEST_KNOWN, read_sdvrp

import lbbd
from lbbd.runs.logs import read_log
from lbbd.sweeps.running import run_sweep

CONFIGS = [f"config{n}" for n in range(1, 5)]
# Instances, seconds, and the gaps to prove under Models 1 and 2.
TARGETS = [
    (["small", *CONFIGS], 60, (0.005, 0.015)),
    (["roxborough"], 60, (0.0025, 0.0025)),
    (["tight"], 60, (0.01, 0.03)),
]
COUNTY = [(["county"], 600, (0.06, 0.06))]
PEERS = {
    "MIP, CBC": ["method=direct"],
    "MIP, HiGHS": ["method=direct", "method.backend=highs"],
    "paper": ["method=paper"],
}
EARLY_SECONDS = 3
SUITES = ["reference", "county", "fresh", "sdvrp", "peers"]


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--sdvrp", type=Path, help="a folder of split-delivery instances")
    parser.add_argument("--seed", type=int, default=101, help="of the fresh instances")
    parser.add_argument("--peer-seconds", type=float, default=300)
    parser.add_argument("--to-the-end", action="store_true", help="use all the time, past the gap to prove")
    return parser.parse_args()


def saved(instance, folder):
    path = folder / "instances" / f"{instance.name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        lbbd.save_instance(instance, path)
    return path


def fresh(name, seed):
    return lbbd.generate(name, seed=seed).model_copy(update={"name": f"{name}-seed{seed}"})


def sweeps(suite, args):
    """Each sweep of a suite, as (label, instances, words)."""
    if suite == "peers":
        for label, words in {"certified": ["method=certified"], **PEERS}.items():
            seconds = 15 if label == "certified" else args.peer_seconds
            yield (
                label,
                ["small", *CONFIGS],
                [*words, "model=1,2", "gap=0", f"time_limit={seconds:g}", "cpus=1"],
            )
    elif suite == "sdvrp":
        files = sorted(path for path in args.sdvrp.iterdir() if path.stem in BEST_KNOWN) if args.sdvrp else []
        if files:
            yield (
                "certified",
                [saved(read_sdvrp(f), args.out) for f in files],
                ["gap=0", "time_limit=60", "cpus=1"],
            )
    else:
        for names, seconds, gaps in {"reference": TARGETS, "county": COUNTY, "fresh": TARGETS + COUNTY}[
            suite
        ]:
            if suite == "fresh":
                names = [saved(fresh(name, args.seed), args.out) for name in names if name != "small"]
            for model, gap in enumerate(gaps, start=1):
                stop = 0 if args.to_the_end else gap
                yield "certified", names, [f"model={model}", f"gap={stop}", f"time_limit={seconds}", "cpus=2"]


def trace(folder):
    """The published plans and bounds, with seconds from the start of the run and of its first task."""
    tasks = read_log(folder, "subproblems").to_pylist()
    began = min((task["ended"] - task["seconds"] for task in tasks), default=0.0)
    return [
        {
            "seconds": row["seconds"],
            "solving": row["seconds"] - began,
            "plan": row["best_cost"],
            "bound": row["best_bound"],
        }
        for row in read_log(folder, "iterations").to_pylist()
        if row["event"] == "plan"
    ]


def run_suite(suite, args):
    for number, (label, instances, words) in enumerate(sweeps(suite, args)):
        folder = args.out / suite / str(number)
        for row in run_sweep(instances, [*words, "workers=2"], folder, resume=folder.exists()).to_pylist():
            if row["error"]:
                sys.exit(f"{row['instance']}: {row['error']}")
            kept = ("model", "status", "objective", "lower_bound", "gap", "seconds", "peak_memory_mb")
            run = {"suite": suite, "label": label, "instance": Path(row["instance"]).stem}
            yield run | {key: row[key] for key in kept}, trace(folder / row["folder"])


def best_known():
    rows = csv.DictReader(Path(__file__).with_name("best-known.csv").read_text().splitlines())
    return {(r["instance"], int(r["model"])): float(r["plan"]) for r in rows} | {
        (name, 2): value for name, value in BEST_KNOWN.items()
    }


def print_gaps(results):
    known = best_known()
    print("| Instance | Model | Plan | Bound | Gap | Seconds | To 1% | Against best known | Peak MB |")
    print("|---" * 9 + "|")
    for run, points in results:
        best, bound = known.get((run["instance"], run["model"])), run["lower_bound"] or 0.0
        against = "" if best is None else f"{run['objective'] / best - 1:+.2%}"
        against += " FALSE BOUND" if best is not None and bound > best + 0.01 else ""
        early = next((f"{p['seconds']:.0f}" for p in points if (p["bound"] or 0) >= 0.99 * p["plan"]), "")
        print(
            f"| {run['instance']} | {run['model']} | {run['objective']:,.1f} | {bound:,.1f} "
            f"| {1 - bound / run['objective']:.2%} | {run['seconds']:.0f} | {early} | {against} "
            f"| {run['peak_memory_mb'] or 0:.0f} |"
        )


def print_peers(results):
    def pair(plan, bound):
        return f"{plan:,.0f} / {'none' if bound is None else f'{bound:,.0f}'}"

    print(f"| Instance | Model | certified at {EARLY_SECONDS} s | {' | '.join(PEERS)} | Behind |")
    print("|---" * (len(PEERS) + 4) + "|")
    for (instance, model), runs in by_case(results).items():
        ours = [point for point in runs["certified"][1] if point["solving"] <= EARLY_SECONDS][-1]
        peers = {label: (runs[label][0]["objective"], runs[label][0]["lower_bound"]) for label in PEERS}
        behind = [
            label
            for label, (plan, bound) in peers.items()
            if plan < ours["plan"] - 1e-6 or (bound or 0) > (ours["bound"] or 0) + 1e-6
        ]
        cells = [
            pair(ours["plan"], ours["bound"]),
            *(pair(*end) for end in peers.values()),
            ", ".join(behind),
        ]
        print(f"| {instance} | {model} | {' | '.join(cells)} |")


def by_case(results):
    cases = {}
    for run, points in results:
        cases.setdefault((run["instance"], run["model"]), {})[run["label"]] = (run, points)
    return cases


def draw(results, path):
    cases = by_case(results)
    rows = math.ceil(len(cases) / 4)
    figure, panels = plt.subplots(rows, 4, figsize=(16, 3 * rows), layout="constrained", squeeze=False)
    for panel, ((instance, model), runs) in zip(panels.flat, cases.items(), strict=False):
        for colour, (label, (_, points)) in enumerate(runs.items()):
            for key, style in (("plan", "-"), ("bound", "--")):
                values = [point[key] or math.nan for point in points]
                panel.step(
                    [p["seconds"] for p in points],
                    values,
                    f"C{colour}{style}",
                    where="post",
                    label=f"{label}: {key}",
                )
        least = min(run["objective"] for run, _ in runs.values())
        panel.set(
            title=f"{instance}, Model {model}",
            xlabel="seconds",
            xscale="log",
            ylim=(0.8 * least, 1.2 * least),
        )
        panel.tick_params(axis="x", which="minor", labelbottom=False)
    for panel in panels.flat[len(cases) :]:
        panel.set_axis_off()
    panels.flat[0].legend(fontsize="small")
    figure.savefig(path)


def main():
    args = parse_arguments()
    lbbd.solve("small", gap=0, executor="serial", options={"max_tasks": 60})  # compiles the kernels
    everything = []
    for suite in args.suites:
        if results := list(run_suite(suite, args)):
            print(f"\n## {suite}\n")
            (print_peers if suite == "peers" else print_gaps)(results)
            sys.stdout.flush()
            draw(results, args.out / f"{suite}.png")
            everything += results
            names = ("suite", "label", "instance", "model")
            traces = [
                {name: run[name] for name in names} | point for run, points in everything for point in points
            ]
            pq.write_table(pa.Table.from_pylist([run for run, _ in everything]), args.out / "runs.parquet")
            pq.write_table(pa.Table.from_pylist(traces), args.out / "traces.parquet")


if __name__ == "__main__":
    main()
