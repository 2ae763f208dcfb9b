"""The whole `lbbd replan` command on towns: with no news, and after a closure and a breakdown.

    python benchmarks/replan.py --out runs/replan [TOWN ...] [--seeds 101 202] [--long 300]

The plan is a 60 s run's, a third of the way through its first scenario. The fullest vehicle breaks down, and
the link that most vehicles have still to drive closes both ways. The long run is free to change every order.
Run it again with the same arguments to go on where it stopped.
"""

import argparse
import csv
import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import lbbd
from lbbd.formats.atomic import write_atomically
from lbbd.problem.drivers import routes_driven, vehicle_names
from lbbd.problem.replay import replay


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("towns", nargs="*", metavar="TOWN", default=["region", "registry"])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--long", type=float, default=300, help="the long run's seconds")
    return parser.parse_args()


def command(folder, *words):
    """Its seconds, and what it saved."""
    saved = folder.with_suffix(".json")
    if not saved.exists():
        shutil.rmtree(folder, ignore_errors=True)  # a run that was cut short starts again
        began = time.monotonic()
        subprocess.run(
            [sys.executable, "-m", "lbbd", *words, "--out", folder], check=True, capture_output=True
        )
        write_atomically(saved, json.dumps(time.monotonic() - began))
    instance, plan = lbbd.load_instance(folder / "instance.json"), lbbd.load_plan(folder / "plan.json")
    if violations := lbbd.check(instance, plan):
        sys.exit(f"{folder}: the plan is invalid: {violations[0]}")
    return json.loads(saved.read_text()), instance, plan


def bad_turn(instance, plan):
    result = replay(instance, plan).scenarios[0]
    minute, names = round(max(visit.leave for visit in result.visits) / 3), vehicle_names(result)
    moves = [move for route in routes_driven(result) for move in pairwise(route)]
    fullest = max((a for a, b in moves if a.leave < minute < b.arrive), key=lambda visit: visit.aboard)
    [((origin, to), _)] = Counter((a.at, b.at) for a, b in moves if b.arrive > minute).most_common(1)
    road = {"from": origin, "to": to, "closes_at": minute, "both_ways": True}
    return minute, {"roads": [road], "vehicles": {names[fullest.vehicle]: {"broken": True}}}


def orders_changed(folder):
    rows = csv.DictReader((folder / "changes.csv").read_text("utf-8-sig").splitlines())
    return sum(row["role"] == "vehicle" for row in rows)


def main():
    args = parse_arguments()
    lbbd.solve("homes", gap=0, executor="serial", options={"max_tasks": 30})  # compiles the kernels
    print("| Town | Seed | Run | Seconds | Cost | Gap | Orders changed | Above the long run |")
    print("|---" * 8 + "|")
    for seed in args.seeds:
        for town in args.towns:
            (folder := args.out / f"{town}-{seed}").mkdir(parents=True, exist_ok=True)
            lbbd.save_instance(lbbd.generate(town, seed=seed), folder / "town.json")
            _, instance, plan = command(
                folder / "plan", "solve", folder / "town.json", "time_limit=60", "gap=0"
            )
            minute, news = bad_turn(instance, plan)
            write_atomically(folder / "turn.yaml", json.dumps(news))
            quiet = ["replan", folder / "plan", "--at", str(minute), "--scenario", instance.scenarios[0].id]
            told = [*quiet, "--news", folder / "turn.yaml"]
            runs = {
                "quiet": quiet,
                "news": told,
                "long": [*told, f"time_limit={args.long}", "gap=0", "replan.worth=0"],
            }
            ends = {name: command(folder / name, *words) for name, words in runs.items()}
            for name, (seconds, _, new) in ends.items():
                gap = "none" if new.lower_bound is None else f"{1 - new.lower_bound / new.objective:.1%}"
                above = f"{new.objective / ends['long'][2].objective - 1:.1%}" * (name == "news")
                print(
                    f"| {town} | {seed} | {name} | {seconds:.1f} | {new.objective:,.0f} | {gap} "
                    f"| {orders_changed(folder / name)} | {above} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
