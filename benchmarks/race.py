"""The whole `lbbd solve` command beside PyVRP, with the same cores and time.

    python benchmarks/race.py --out runs/race [INSTANCE ...]

Without instances it draws the three towns with `race=true`. PyVRP runs one process a core, each with its
own seed, and by turns with coarse and fine pieces. Every plan is replayed, and the best valid one counts.
Its clock starts once the instance is loaded, and ours when the command does. Run it again with the same
arguments to go on where it stopped. It needs lbbd[benchmarks].
"""

import argparse
import json
import multiprocessing
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from pyvrp_peer import CUTS, Peer, cannot_state

import lbbd
from lbbd.execution.cpus import usable_cpus
from lbbd.formats.atomic import write_atomically
from lbbd.problem.arrays import resources_used
from lbbd.problem.assembly import Assembler
from lbbd.problem.building import build_problem
from lbbd.problem.choice import Choice

TOWNS = ("homes", "region", "registry")
MODEL = 2


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", type=Path, metavar="INSTANCE")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cores", type=int, default=usable_cpus())
    parser.add_argument("--seed", type=int, default=101, help="of the fresh towns, and of both solvers")
    return parser.parse_args()


def fresh_towns(args):
    for name in TOWNS:
        path = args.out / f"race-{name}-seed{args.seed}.json"
        if not path.exists():
            lbbd.save_instance(lbbd.generate(name, seed=args.seed, race=True), path)
        yield path


def run_ours(path, instance, folder, args):
    run = folder / "lbbd"
    shutil.rmtree(run, ignore_errors=True)  # a race that was cut short starts again
    words = [f"time_limit={args.seconds:g}", f"workers={args.cores}", f"seed={args.seed}", "gap=0"]
    began = time.monotonic()
    ended = subprocess.run(
        [sys.executable, "-m", "lbbd", "solve", path, "--out", run, *words], capture_output=True, text=True
    )
    seconds = time.monotonic() - began
    if ended.returncode:
        sys.exit(f"{path}: lbbd solve failed\n{ended.stderr}")
    plan = lbbd.load_plan(run / "plan.json")
    if violations := lbbd.check(instance, plan):
        sys.exit(f"{path}: our plan is invalid: {violations[0]}")
    return {"cost": plan.objective, "bound": plan.lower_bound, "seconds": seconds}


def run_peer(problem, instance, folder, args):
    cuts = [CUTS[core % len(CUTS)] for core in range(args.cores)]
    with ProcessPoolExecutor(args.cores, multiprocessing.get_context("spawn")) as pool:
        runs = [
            pool.submit(Peer(problem, cut).solve, args.seconds, args.seed + n) for n, cut in enumerate(cuts)
        ]
    costs = {}
    for number, (cut, run) in enumerate(zip(cuts, runs, strict=True)):
        routes = run.result()
        choice = Choice(tuple(resources_used(problem, routes).tolist()), ())
        try:
            plan, _ = Assembler(instance, MODEL).assemble(choice, [routes])
        except lbbd.RunError as error:
            print(
                f"{instance.name}: PyVRP's plan with {cut} pieces fails the replay: {error}", file=sys.stderr
            )
            continue
        lbbd.save_plan(plan, folder / f"pyvrp-{number}-{cut}.json")
        costs[cut] = min(plan.objective, costs.get(cut, plan.objective))
    return costs


def remembered(path, run, *arguments):
    if not path.exists():
        write_atomically(path, json.dumps(run(*arguments)))
    return json.loads(path.read_text())


def race(path, args):
    instance = lbbd.load_instance(path)
    problem = build_problem(instance, MODEL)
    if obstacle := cannot_state(problem):
        sys.exit(f"{path}: the PyVRP model cannot state {obstacle}; see `race=true` in conf/generate")
    name = path.name.removesuffix(".gz").removesuffix(".json")
    folder = args.out / f"{name}-{args.seconds:g}s-{args.cores}cores-seed{args.seed}"
    folder.mkdir(exist_ok=True)
    ours = remembered(folder / "lbbd.json", run_ours, path, instance, folder, args)
    theirs = remembered(folder / "pyvrp.json", run_peer, problem, instance, folder, args)
    cells = [number(ours["cost"]), number(ours["bound"]), f"{ours['seconds']:.0f}"]
    cells += [number(theirs.get(cut)) for cut in CUTS]
    cells.append(f"{ours['cost'] / min(theirs.values()) - 1:+.2%}" if theirs else "")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def number(value):
    return "none" if value is None else f"{value:,.1f}"


def main():
    args = parse_arguments()
    args.out.mkdir(parents=True, exist_ok=True)
    lbbd.solve("small", gap=0, executor="serial", options={"max_tasks": 60})  # compiles the kernels
    print("| Instance | Plan | Bound | Seconds | PyVRP, coarse | PyVRP, fine | Against its best |")
    print("|---" * 7 + "|")
    try:
        for path in args.instances or fresh_towns(args):
            race(path, args)
    except lbbd.InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
