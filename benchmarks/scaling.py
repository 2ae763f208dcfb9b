"""How `certified` scales with workers and scenarios, and what its task log projects for many cores.

python benchmarks/scaling.py [--tasks 400] [--copies 10] [--gap 0.0025] [--out DIR] [--town NAME]
"""

import argparse
import contextlib
import heapq
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import lbbd
from lbbd.runs.logs import read_log
from lbbd.search.driver import Driver

CORES = (2, 16, 64, 256)
SAMPLE_SECONDS, QUIET_SECONDS = 0.1, 0.05
# The driver replays and saves its plan only as often as fits this share of the wall time.
PUBLISHING_SHARE = 0.05
# Iterations that may have led the driver to choose other tasks: all but these.
NO_DECISION = ("plan", "closed")


@dataclass(frozen=True)
class Run:
    plan: lbbd.Plan
    wall: float
    ended: np.ndarray  # by task, like `seconds`
    seconds: np.ndarray
    decisions: np.ndarray
    samples: np.ndarray  # rows of (moment, the driver's CPU seconds, those of them spent publishing)

    @property
    def began(self) -> float:
        return float((self.ended - self.seconds).min())

    @property
    def solving(self) -> float:
        return float(self.ended.max()) - self.began

    def driver_seconds(self, moments: Sequence[float] | np.ndarray, *, publishing: bool) -> np.ndarray:
        """The driver's CPU time between each two neighbouring moments."""
        when, total, published = self.samples.T
        return np.diff(np.interp(moments, when, total if publishing else total - published))

    @property
    def upkeep(self) -> float:
        """The CPU seconds a second that the driver uses while no task ends: polling, and Ray's heartbeats."""
        when = self.samples[:, 0]
        when = when[(when > self.began) & (when < self.ended.max())]
        ends = np.sort(self.ended)
        lengths = np.diff(when)
        quiet = np.searchsorted(ends, when[:-1] - QUIET_SECONDS) == np.searchsorted(
            ends, when[1:] + QUIET_SECONDS
        )
        quiet &= lengths < 2 * SAMPLE_SECONDS
        spent = self.driver_seconds(when, publishing=False)
        return float(spent[quiet].sum() / lengths[quiet].sum()) if quiet.any() else 0.0

    def dispatching(self, moments: Sequence[float] | np.ndarray) -> np.ndarray:
        """The part of the driver's time that more cores do not shorten: the master, and tasks in and out."""
        return (self.driver_seconds(moments, publishing=False) - self.upkeep * np.diff(moments)).clip(0)


@contextlib.contextmanager
def sampling_driver() -> Iterator[list[tuple[float, float, float]]]:
    samples: list[tuple[float, float, float]] = []
    started, published = time.monotonic(), 0.0
    done, quiet, publish = threading.Event(), threading.Lock(), Driver.publish

    def timed_publish(driver: Driver, status: str) -> Any:
        nonlocal published
        with quiet:
            before = time.thread_time()
            result = publish(driver, status)
            published += time.thread_time() - before
        return result

    def sample() -> None:
        while not done.wait(SAMPLE_SECONDS):
            with quiet:
                samples.append((time.monotonic() - started, time.process_time(), published))

    threading.Thread(target=sample, daemon=True).start()
    with contextlib.ExitStack() as stack, mock.patch.object(Driver, "publish", timed_publish):
        stack.callback(done.set)
        yield samples


def measure(instance: lbbd.Instance, folder: Path, **options: Any) -> Run:
    began = time.monotonic()
    with sampling_driver() as samples:
        plan = lbbd.solve(instance, out=folder, options={"report": False, **options})
    wall = time.monotonic() - began
    tasks, iterations = read_log(folder, "subproblems"), read_log(folder, "iterations").to_pylist()
    decisions = np.array([row["seconds"] for row in iterations if row["event"] not in NO_DECISION])
    return Run(
        plan, wall, tasks["ended"].to_numpy(), tasks["seconds"].to_numpy(), decisions, np.array(samples)
    )


def many_roxboroughs(copies: int) -> lbbd.Instance:
    """Roxborough's own scenarios, and the same categories from further seeds."""
    towns = [
        lbbd.load_instance("roxborough"),
        *(lbbd.generate("roxborough", seed=s) for s in range(1, copies)),
    ]
    data = [town.model_dump(mode="json", by_alias=True, exclude_none=True) for town in towns]
    scenarios = [
        {**scenario, "id": f"{scenario['id']}-{copy}", "probability": scenario["probability"] / copies}
        for copy, town in enumerate(data)
        for scenario in town["scenarios"]
    ]
    return lbbd.build_instance({**data[0], "scenarios": scenarios})


def makespan(seconds: np.ndarray, cores: int) -> float:
    """Each task in turn goes to the first core that is free."""
    free = [0.0] * cores
    for duration in seconds:
        heapq.heapreplace(free, free[0] + duration)
    return max(free)


def project(run: Run, cores: int, barriers: np.ndarray) -> float:
    """Seconds of solving, if the tasks between two barriers run side by side, and the driver beside them."""
    inner = barriers[(barriers > run.began) & (barriers < run.ended.max())]
    moments = np.unique([run.began, *inner, run.ended.max()])
    stage = np.searchsorted(moments[1:], run.ended)
    driver = run.dispatching(moments)
    stages = (max(makespan(run.seconds[stage == number], cores), own) for number, own in enumerate(driver))
    return sum(stages) / (1 - PUBLISHING_SHARE - run.upkeep)


def compare_workers(folder: Path, tasks: int) -> None:
    instance = lbbd.load_instance("roxborough")
    one, two = (measure(instance, folder / f"workers-{n}", workers=n, gap=0, max_tasks=tasks) for n in (1, 2))
    print(f"\nThe same {len(one.ended)} tasks; the same plan and bound: {one.plan == two.plan}\n")
    print("| Workers | Whole run, s | First task to last, s |\n|---|---|---|")
    print(f"| 1 | {one.wall:.1f} | {one.solving:.1f} |\n| 2 | {two.wall:.1f} | {two.solving:.1f} |")
    print(f"| Speed-up | {one.wall / two.wall:.2f} | {one.solving / two.solving:.2f} |", flush=True)


def compare_scenarios(folder: Path, copies: int, gap: float, time_limit: float) -> Run:
    few, many = (
        measure(many_roxboroughs(n), folder / name, workers=2, gap=gap, time_limit=time_limit)
        for name, n in (("few", 1), ("many", copies))
    )
    print(f"\nTo a gap of {gap:.2%}, on two workers\n")
    print("| Scenarios | Status | Run, s | Tasks | Work, s | Driver's share | Dispatching | Per task |")
    print("|---|---|---|---|---|---|---|---|")
    for run in (few, many):
        work, span, tasks = run.seconds.sum(), [run.began, run.ended.max()], len(run.ended)
        whole, own = run.driver_seconds(span, publishing=True).sum(), run.dispatching(span).sum()
        print(
            f"| {len(run.plan.scenarios)} | {run.plan.status} | {run.wall:.1f} | {tasks} | {work:.0f} "
            f"| {whole / (whole + work):.1%} | {own / (own + work):.1%} | {1000 * own / tasks:.1f} ms |"
        )
    if "time_limit" in (few.plan.status, many.plan.status):
        print("\nA run ended at its time limit, so the two cannot be compared; raise --time-limit.")
    else:
        print(f"\n{copies} times the scenarios took {many.wall / few.wall:.1f} times as long.")
    return many


def print_projection(run: Run) -> None:
    print(f"\nA projection from the task log of {len(run.plan.scenarios)} scenarios, without start-up\n")
    print("| Cores | Waiting at each decision, s | Efficiency | Never waiting, s | Efficiency |")
    print("|---|---|---|---|---|")
    for cores in CORES:
        times = (project(run, cores, barriers) for barriers in (run.decisions, np.empty(0)))
        cells = (f"{seconds:.1f} | {run.seconds.sum() / cores / seconds:.0%}" for seconds in times)
        print(f"| {cores} | {' | '.join(cells)} |")
    print(f"\nMeasured on 2 cores: {run.solving:.1f} s, with {len(run.decisions)} decisions.")
    print(
        f"The driver's upkeep is {run.upkeep:.1%} of a core; the longest task took {run.seconds.max():.1f} s."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tasks", type=int, default=400, help="the work for one and two workers")
    parser.add_argument("--copies", type=int, default=10, help="of Roxborough's 54 scenarios")
    parser.add_argument("--gap", type=float, default=0.0025)
    parser.add_argument("--time-limit", type=float, default=400, help="for each run to the gap")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    parser.add_argument("--town", help="only project a run of this built-in instance, to its time limit")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.out or Path(scratch)
        lbbd.solve("small", gap=0, options={"max_tasks": 60})  # compiles the kernels
        if args.town:
            town = lbbd.load_instance(args.town)
            print_projection(measure(town, folder / args.town, workers=2, gap=0, time_limit=args.time_limit))
            return
        compare_workers(folder, args.tasks)
        print_projection(compare_scenarios(folder, args.copies, args.gap, args.time_limit))


if __name__ == "__main__":
    main()
