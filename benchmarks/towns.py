"""The whole `lbbd solve` command on towns: its gap over time, its seconds and its memory.

    python benchmarks/towns.py --out runs/towns [CASE ...] [--seeds 101 202]

Each run has all the cores, and stops at its case's gap or time limit. Seed 0 is the built-in instance, and
others are generated afresh. Run it again with the same arguments to go on where it stopped.
"""

import argparse
import json
import random
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from city import shire

import lbbd
from lbbd.formats.atomic import write_atomically
from lbbd.runs.logs import read_log

# The generator, the seconds, and the gap at which to stop.
CASES = {
    "homes": ("homes", 60, 0.02),
    "county": ("county", 120, 0.02),
    "region": ("region", 300, 0.05),
    "registry": ("registry", 300, 0.08),
    "shire": ("", 300, 0.05),
    "homes-60": ("homes", 60, 0),
    "homes-timed": ("homes", 60, 0),
    "homes-300": ("homes", 60, 0),
    "county-60": ("county", 60, 0),
    "region-60": ("region", 60, 0),
    "region-timed": ("region", 60, 0),
    "region-hurried": ("region", 60, 0),
    "region-300": ("region", 300, 0),
    "region-kinds": ("region", 300, 0),
    "registry-60": ("registry", 60, 0),
    "shire-60": ("", 60, 0),
    "largest": ("registry", 300, 0.25),
    "largest-300": ("registry", 300, 0),
}
SAMPLING_SECONDS = 2.0


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    return parser.parse_args()


def with_time_rules(instance):
    """All five: a type that comes late, places that buses cannot reach, late residents, a margin, waiting."""
    data, rng = instance.model_dump(by_alias=True, mode="json"), random.Random(0)
    areas = [area["id"] for area in data["areas"]]
    people = data["scenarios"][0]["people"]
    smallest = sorted(areas, key=lambda area: people.get(area, {"low": 0})["low"])
    data["margin"], data["costs"]["waiting"] = 10, {"high": 0.2, "low": 0.01}
    data["vehicle_types"][-1] |= {"ready_at": 15, "cannot_visit": smallest[: len(areas) // 10]}
    for scenario in data["scenarios"]:
        scenario["ready"] = {area: rng.randint(20, 60) for area in rng.sample(areas, len(areas) // 4)}
    return type(instance).model_validate(data)


def with_mobility(instance):
    """15% in wheelchairs, which take more room and time and fit few beds, and 4% on stretchers."""
    data, rng = instance.model_dump(by_alias=True, mode="json"), random.Random(0)
    data["kinds"] = [{"id": "wheelchair", "priority": "low"}, {"id": "stretcher", "priority": "high"}]
    ambulance, van, bus = data["vehicle_types"]
    ambulance["carries"] += ["wheelchair", "stretcher"]
    for vehicle, seats, most in ((van, 2, 2), (bus, 3, 4)):
        vehicle |= {"carries": ["low", "wheelchair"], "load_minutes_each": {"wheelchair": 3}}
        vehicle |= {"seats": {"wheelchair": seats}, "at_most": {"wheelchair": most}}
    for scenario in data["scenarios"]:
        everyone = sum(sum(people.values()) for people in scenario["people"].values())
        for kind, priority, share in (("wheelchair", "low", 0.15), ("stretcher", "high", 0.04)):
            homes = [people for people in scenario["people"].values() for _ in range(people[priority])]
            for people in rng.sample(homes, min(len(homes), round(share * everyone))):
                people[priority], people[kind] = people[priority] - 1, people.get(kind, 0) + 1
        for shelter in data["shelters"]:
            beds = scenario["beds"][shelter["id"]]
            beds["wheelchair"] = beds["low"] // 5
    return lbbd.build_instance(data)


def hurried(instance):
    data = instance.model_dump(by_alias=True)
    for scenario in data["scenarios"]:
        scenario["deadline"] = {area: minute / 4 for area, minute in scenario["deadline"].items()}
    return lbbd.build_instance(data)


def instance_of(case, seed):
    name = CASES[case][0]
    if case.startswith("shire"):
        return shire(seed)
    if case == "homes-300":
        return lbbd.generate(name, seed=seed, scenarios=300)
    if case == "region-hurried":
        return hurried(lbbd.generate(name, seed=seed, scenarios=3))
    if case.startswith("largest"):
        return lbbd.generate(
            name, seed=seed, addresses=1978, scenarios=1, ambulances=100, vans=200, buses=100
        )
    instance = lbbd.generate(name, seed=seed) if seed else lbbd.load_instance(name)
    change = {"timed": with_time_rules, "kinds": with_mobility}.get(case.rpartition("-")[2])
    return change(instance) if change else instance


def memory_of(process):
    """Bytes, with shared pages counted once."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += member.memory_full_info().pss
    return total


def run(case, seed, folder):
    shutil.rmtree(folder, ignore_errors=True)  # a run that was cut short starts again
    folder.mkdir(parents=True)
    lbbd.save_instance(instance := instance_of(case, seed), path := folder / "instance.json")
    words = [f"time_limit={CASES[case][1]}", f"gap={CASES[case][2]}"]
    began, peak = time.monotonic(), 0
    with (folder / "output.txt").open("w") as output:
        command = [sys.executable, "-m", "lbbd", "solve", path, "--out", folder / "run", *words]
        process = psutil.Popen(command, stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, memory_of(process))
                process.wait(SAMPLING_SECONDS)
    seconds = time.monotonic() - began
    if process.returncode:
        sys.exit(f"{case} failed: see {folder / 'output.txt'}")
    plan = lbbd.load_plan(folder / "run" / "plan.json")
    if violations := lbbd.check(instance, plan):
        sys.exit(f"{case}: the plan is invalid: {violations[0]}")
    log = [row for row in read_log(folder / "run", "iterations").to_pylist() if row["event"] == "plan"]
    return {
        "plan": plan.objective,
        "bound": plan.lower_bound or 0.0,
        "seconds": seconds,
        "gigabytes": peak / 1e9,
        "trace": [(row["seconds"], row["best_cost"], row["best_bound"] or 0.0) for row in log],
    }


def print_row(case, seed, result):
    plan, bound, trace = result["plan"], result["bound"], result["trace"]
    near = next(seconds for seconds, cost, _ in trace if cost <= 1.25 * plan)
    _, early_plan, early_bound = [point for point in trace if point[0] <= 60][-1]
    print(
        f"| {case} | {seed} | {plan:,.0f} | {bound:,.0f} | {1 - bound / plan:.1%} | {result['seconds']:.0f} "
        f"| {1 - early_bound / early_plan:.1%} | {near:.0f} | {result['gigabytes']:.1f} |",
        flush=True,
    )


def main():
    args = parse_arguments()
    for name in ("small", "homes"):  # compiles the kernels
        lbbd.solve(name, gap=0, executor="serial", options={"max_tasks": 30})
    print("| Case | Seed | Plan | Bound | Gap | Seconds | Gap at 60 s | Seconds to within 25% | GB |")
    print("|---" * 9 + "|")
    for seed in args.seeds:
        for case in args.cases or CASES:
            saved = args.out / f"{case}-{seed}.json"
            if not saved.exists():
                write_atomically(saved, json.dumps(run(case, seed, saved.with_suffix(""))))
            print_row(case, seed, json.loads(saved.read_text()))


if __name__ == "__main__":
    main()
