"""The gap against time on many cores, which are simulated, and on one and two real workers.

    python benchmarks/scaling.py --out runs/scaling region --runs 2x300 64x18.75
    python benchmarks/scaling.py --out runs/scaling region --scenarios 1 --runs 1x80 2x45 --real

A run is CORESxSECONDS. Every simulated task really runs, so it takes cores times seconds; keep the machine
quiet. Finished runs are kept, and all of an instance's are drawn. `--overhead` measures a task's cost on Ray.
"""

import argparse
import json
import time
from contextlib import closing
from pathlib import Path

from matplotlib.figure import Figure

import lbbd
from lbbd.execution.factory import open_executor
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.execution.tasks import Task
from lbbd.formats.atomic import write_atomically
from lbbd.methods.run import run_search
from lbbd.methods.warm_up import warm_up
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.search.scheduler import Scheduler
from lbbd.settings import Settings

LADDER = [f"{2**power}x10" for power in range(9)]
EMPTY_TASKS = 1000


class Trace(Observer):
    def __init__(self):
        self.points, self.task_seconds = [], 0.0

    def plan_found(self, plan, replay, standing):
        self.points.append((standing.seconds, plan.objective, standing.bound or 0.0))

    def task_ended(self, seconds, outcome):
        self.task_seconds += outcome.seconds


def measure(instance, executor, seconds, seed, clock, driver_seconds):
    trace, before = Trace(), driver_seconds()
    driver = Driver(instance, Settings(gap=0, time_limit=seconds, seed=seed), executor, trace, clock=clock)
    run_search(driver)
    # Tasks that the end cut off count as idle.
    busy = trace.task_seconds / executor.slots / driver.elapsed
    return {"trace": trace.points, "busy": busy, "driver": (driver_seconds() - before) / driver.elapsed}


def simulated(instance, cores, seconds, seed):
    executor = SimulatedExecutor(cores)
    return measure(
        instance, executor, seconds, seed, executor.clock, lambda: executor.clock() - executor.waited
    )


def started_ray(workers):
    """With every worker's kernels loaded, as in a simulated run."""
    executor = open_executor(Settings(workers=workers))
    list(
        Scheduler(executor).run(
            [Task("warm_up", lambda _: warm_up(), ()) for _ in range(workers)], lambda: True
        )
    )
    return closing(executor)


def real(instance, cores, seconds, seed):
    with started_ray(cores) as executor:
        return measure(instance, executor, seconds, seed, time.monotonic, time.process_time)


def print_overhead():
    with started_ray(1) as executor:
        began, before = time.monotonic(), time.process_time()
        tasks = (Task("empty", bool, ()) for _ in range(EMPTY_TASKS))
        list(Scheduler(executor).run(tasks, lambda: True, ahead=0))
        whole, own = (
            1000 * s / EMPTY_TASKS for s in (time.monotonic() - began, time.process_time() - before)
        )
    print(f"A task's round trip takes {whole:.1f} ms, and {own:.1f} ms of the driver's processor time.")


def gaps(run):
    return [(seconds, 1 - bound / plan) for seconds, plan, bound in run["trace"]]


def times_sooner(run, base):
    """To the wider of their last gaps, which both have reached."""
    wider = max(gaps(one)[-1][1] for one in (run, base))
    own, other = (next(when for when, gap in gaps(one) if gap <= wider) for one in (run, base))
    return other / own


def report(runs, picture):
    """The speed-up is against the longest simulated run on two cores."""
    base = max(
        (r for r in runs if r["cores"] == 2 and not r["real"]), key=lambda r: r["seconds"], default=None
    )
    axes = Figure(figsize=(7, 4), layout="constrained").add_subplot(xscale="log", yscale="log")
    print(
        "| Cores | Seconds | Plan | Bound | Gap | Speed-up | Slots busy | Driver busy |\n" + "|---" * 8 + "|"
    )
    for run in sorted(runs, key=lambda r: (r["real"], r["seconds"], r["cores"])):
        label = f"{run['cores']} {'real' if run['real'] else 'simulated'}"
        speed_up = f"{times_sooner(run, base):.1f}" if base else ""
        _, plan, bound = run["trace"][-1]
        print(
            f"| {label} | {run['seconds']:g} | {plan:,.0f} | {bound:,.0f} | {1 - bound / plan:.1%} "
            f"| {speed_up} | {run['busy']:.0%} | {run['driver']:.0%} |"
        )
        when, gap = zip(*(point for point in gaps(run) if point[0] > 0.5), strict=True)
        axes.step(when, [100 * g for g in gap], where="post", label=f"{label}, {run['seconds']:g} s")
    axes.set(xlabel="Seconds", ylabel="Proven gap, %", title=picture.stem)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.legend(title="Cores", fontsize="small")
    axes.figure.savefig(picture, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="INSTANCE", help="built-in instances")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--runs", nargs="*", default=LADDER, help="by default, 1 to 256 cores for 10 s")
    parser.add_argument("--scenarios", type=int, help="keep only the first so many")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--real", action="store_true", help="on a local Ray")
    parser.add_argument("--overhead", action="store_true")
    args = parser.parse_args()
    warm_up()
    if args.overhead:
        print_overhead()
    for name in args.names:
        instance = lbbd.load_instance(name)
        if args.scenarios:
            kept = [s.model_copy(update={"probability": 1 / args.scenarios}) for s in instance.scenarios]
            instance = instance.model_copy(update={"scenarios": tuple(kept[: args.scenarios])})
        folder = args.out / f"{name}-{len(instance.scenarios)}-scenarios-seed-{args.seed}"
        folder.mkdir(parents=True, exist_ok=True)
        for run in args.runs:
            cores, seconds = int(run.split("x")[0]), float(run.split("x")[1])
            if not (path := folder / f"{run}{'-real' * args.real}.json").exists():
                result = (real if args.real else simulated)(instance, cores, seconds, args.seed)
                write_atomically(
                    path, json.dumps({"cores": cores, "seconds": seconds, "real": args.real} | result)
                )
        print(f"\n{folder.name}\n")
        report([json.loads(path.read_text()) for path in folder.glob("*.json")], folder.with_suffix(".png"))


if __name__ == "__main__":
    main()
