"""How near the best `certified` gets and proves on the paper's sizes and on split deliveries, and how soon.

    python benchmarks/gaps.py --out runs/gaps [--sdvrp FOLDER]

With --sdvrp, only the instances in that folder are run. Run it again to go on where it stopped.
OUT holds sweeps, whose curves `lbbd report` draws.
"""

import argparse
import csv
import sys
from pathlib import Path

from sdvrp import BEST_KNOWN, read_sdvrp

import lbbd
from lbbd.methods.warm_up import warm_up

CONFIGS = [f"config{n}" for n in range(1, 5)]
# Instances, and the gaps to prove under Models 1 and 2.
TARGETS = [
    (["small", *CONFIGS], (0.005, 0.015)),
    (["roxborough"], (0.0025, 0.0025)),
    (["tight"], (0.01, 0.03)),
]


def sweeps(args):
    """Each as its instances and its options."""
    if args.sdvrp is None:
        for names, gaps in TARGETS:
            yield from ((names, {"model": model, "gap": gap, "cpus": 2}) for model, gap in enumerate(gaps, 1))
        return
    args.out.mkdir(parents=True, exist_ok=True)
    files = {path: args.out / f"{path.stem}.json" for path in args.sdvrp.iterdir() if path.stem in BEST_KNOWN}
    for source, path in files.items():
        lbbd.save_instance(read_sdvrp(source), path)
    yield sorted(files.values()), {"gap": 0, "cpus": 1}


def best_known():
    rows = csv.DictReader(Path(__file__).with_name("best-known.csv").read_text().splitlines())
    return {(r["instance"], int(r["model"])): float(r["plan"]) for r in rows} | {
        (name, 2): value for name, value in BEST_KNOWN.items()
    }


def print_row(run, known):
    name = Path(run["source"]).stem
    best, bound = known[name, run["model"]], run["lower_bound"] or 0.0
    if run["error"] or bound > best + 0.01:
        sys.exit(f"{name}: {run['error'] or 'the bound is above the best known plan'}")
    print(
        f"| {name} | {run['model']} | {run['objective']:,.1f} | {bound:,.1f} "
        f"| {1 - bound / run['objective']:.2%} | {run['seconds']:.0f} "
        f"| {run['objective'] / best - 1:+.2%} | {run['peak_memory_mb']:.0f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--sdvrp", type=Path, help="a folder of split-delivery instances")
    args = parser.parse_args()
    warm_up()
    print("| Instance | Model | Plan | Bound | Gap | Seconds | Against best known | Peak MB |")
    print("|---" * 8 + "|")
    for number, (instances, options) in enumerate(sweeps(args)):
        folder, options = args.out / str(number), {**options, "time_limit": 60, "workers": 2}
        for run in lbbd.sweep(instances, out=folder, options=options, resume=folder.exists()).to_pylist():
            print_row(run, best_known())


if __name__ == "__main__":
    main()
