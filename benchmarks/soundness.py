"""Solve tiny instances that are awkward for a proof, and hold every claim against enumeration.

    python benchmarks/soundness.py --count 5000 --out soundness.csv

A seed fixes an instance and its settings. Work is limited by count, or by a made-up clock on many cores that
lose tasks, so a row can be repeated alone with `--first SEED --count 1`. Seeds that are already in the file
are skipped. The exit code is 1 if any claim is false or any run fails.
"""

import argparse
import csv
import itertools
import math
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

sys.path.append(str(Path(__file__).resolve().parent.parent))

from benchmarks.soundness_cases import NODES, TASKS, TOWN_TASKS, Case, draw_case, scale_costs
from lbbd.execution.inline import InlineExecutor
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.methods.run import run_search
from lbbd.problem.building import build_problem
from lbbd.problem.instance import Instance
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.stop_mip import scenario as finishing
from tests.oracle import first_stage_cost

# A bound may pass the optimum by this share of the avoidable cost, plus this share of the whole: rounding.
NOISE, ROUNDING = 1e-9, 1e-13
# What "optimal" promises, in the same two shares.
OPTIMAL, RESOLUTION = 1e-6, 1e-12
# Within a case's tasks: the finishing MIPs, a MIP's binaries, and a router's iterations.
MIPS, BINARIES, ITERATIONS = 4, 600, 60
# The share of tasks that are lost on many cores.
LOST = 0.1
# A run that needs more CPU seconds than this for so little work is going round in circles.
PATIENCE = 15


class Trial(NamedTuple):
    seed: int
    kind: str
    method: str
    verdict: str  # "sound", or what is wrong
    status: str = ""
    value: float | None = None
    bound: float | None = None
    optimum: float | None = None


def least_value(case: Case, instance: Instance) -> float:
    """By enumeration, with the CVaR as Rockafellar and Uryasev's minimum over thresholds."""
    pin, risk = case.settings.pin, case.settings.risk
    chances, values = np.array([scenario.probability for scenario in instance.scenarios]), []
    for choice, listed in case.costs(instance).items():
        fleet = dict(zip((kind.id for kind in instance.vehicle_types), choice[0], strict=True))
        opened = set(itertools.compress((site.id for site in instance.shelters), choice[1]))
        kept = all(pin.at_least.get(name, 0) <= n <= pin.at_most.get(name, n) for name, n in fleet.items())
        if kept and opened >= set(pin.open) and not opened & set(pin.closed):
            costs = np.array(listed)
            tail = min(cost + chances @ (costs - cost).clip(0) / (1 - risk.level) for cost in costs)
            second = (1 - risk.weight) * chances @ costs + risk.weight * tail
            values.append(first_stage_cost(instance, choice) + second)
    return float(min(values))


def unavoidable_penalty(case: Case) -> float:
    data = case.instance.model_dump(by_alias=True)
    scale_costs(data, 1, 0)
    return least_value(case, Instance.model_validate(data))


def has_false_cut(case: Case, state: dict[str, np.ndarray]) -> bool:
    """Whether a saved cut puts any scenario's cost too high, at any choice."""
    table = case.costs(case.instance)
    points, costs = (
        np.array([fleet + shelters for fleet, shelters in table], float),
        np.array([*table.values()]),
    )
    allowed = costs * (1 + NOISE)
    logic = zip(state.get("logic_choices", ()), state.get("logic_bounds", ()), strict=True)
    return any((bounds > allowed[(points <= point).all(axis=1)]).any() for point, bounds in logic) or any(
        (cut[1] + points @ cut[2:] > allowed[:, int(cut[0])] + ROUNDING * abs(cut[1])).any()
        for cut in state.get("dual_cuts", ())
    )


class _Strict(Observer):
    """Fails with any task that is not lost on purpose, and ends a run that has had its tasks or its MIPs."""

    driver: Driver
    most_tasks = TASKS
    mips = tasks = 0

    def task_ended(self, seconds: float, outcome: Any) -> None:
        if outcome.status not in ("done", "crashed"):
            raise RuntimeError(outcome.message)
        self.mips += outcome.task.kind == "exact"
        self.tasks += 1
        self.driver.interrupted = self.mips >= MIPS or self.tasks > self.most_tasks


@contextmanager
def little_work() -> Iterator[None]:
    """No setting caps these, and they would take nine tenths of the time."""
    optimise = finishing.optimise

    def briefly(network: Any, fleet: Any, start: Any, options: Any, **more: Any) -> Any:
        return optimise(network, fleet, start, replace(options, max_nodes=NODES, cuts=False), **more)

    with (
        mock.patch("lbbd.search.budget.COUNTED_ITERATIONS", ITERATIONS),
        mock.patch("lbbd.methods.certified.itineraries.MOST_BINARIES", BINARIES),
        mock.patch("lbbd.subproblems.itinerary_lp.to_go._COUNTED_MOVES", 2),  # as if moves were many
        mock.patch.object(finishing, "optimise", briefly),
    ):
        yield


@contextmanager
def as_a_town(first_order: bool) -> Iterator[None]:
    with ExitStack() as stack:
        for name in ("LINKS_FIRST", "MOST_PLACES_PRICED"):
            stack.enter_context(mock.patch(f"lbbd.methods.certified.bounding.{name}", 0))
        stack.enter_context(mock.patch("lbbd.subproblems.link_lp.root._WHOLE", -1))  # always branches
        for module in ("subproblems.link_lp.relaxation", "methods.certified.links") if first_order else ():
            stack.enter_context(mock.patch(f"lbbd.{module}.FIRST_ORDER_AREAS", 0))
        if first_order:  # It then budgets time from tick to tick.
            stack.enter_context(mock.patch("lbbd.methods.certified.links._BINDING", -1.0))
        yield


@contextmanager
def on_many_cores(cores: int, seed: int) -> Iterator[SimulatedExecutor]:
    """Tasks take made-up times, so they end in any order, and some are lost. Their work is still counted."""
    rng = random.Random(f"cores {seed}")
    with (
        mock.patch.object(Budget, "allowance", lambda *_: Allowance(rounds=NODES)),
        mock.patch.object(Budget, "learn"),
        mock.patch.object(Budget, "iterations", ITERATIONS),
        mock.patch.object(Budget, "has_room", lambda _, jobs, seconds: jobs < 2),
        mock.patch("lbbd.methods.certified.open_choices._SLICE_SECONDS", math.inf),
        mock.patch("lbbd.methods.certified.open_choices._MOST_SHARE", math.inf),
    ):
        yield SimulatedExecutor(cores, lambda _: rng.random() < LOST, lambda _: rng.lognormvariate(0, 1))


class TooSlow(BaseException):
    """Not an Exception, which the executor would take for a task's own."""


@contextmanager
def watchdog() -> Iterator[None]:
    seconds = itertools.count(1)

    def tick(*_: Any) -> None:
        if not global_compiler_lock.is_locked() and next(seconds) >= PATIENCE:
            raise TooSlow

    signal.signal(signal.SIGVTALRM, tick)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def judge(seed: int, case: Case, guard: Callable[[], AbstractContextManager[None]] = nullcontext) -> Trial:
    trial = Trial(seed, case.kind, case.settings.method, "sound")
    observer, problem = _Strict(), replace(build_problem(case.instance, case.settings.model), **case.limits)
    try:
        with (
            little_work(),
            as_a_town(case.first_order) if case.as_town else nullcontext(),
            on_many_cores(case.cores, seed) if case.cores else nullcontext(InlineExecutor()) as executor,
            guard(),
        ):
            clock = executor.clock if case.cores else time.monotonic
            driver = Driver(case.instance, case.settings, executor, observer, problem=problem, clock=clock)
            observer.driver, observer.most_tasks = driver, TOWN_TASKS if case.as_town else TASKS
            plan, replay = run_search(driver)
    except (Exception, TooSlow) as error:
        return trial._replace(verdict="failed", status=" ".join(repr(error).split())[-200:])
    value, optimum = (plan.risk or plan).objective, least_value(case, case.instance)
    # The driver's own bound: the plan's is cut down to its value, which would hide some that are false.
    bound = None if driver.bound is None else float(driver.bound)
    trial = trial._replace(status=plan.status, value=value, bound=bound, optimum=optimum)
    over, waste = (bound or 0.0) - optimum, value - optimum
    if not replay.valid or waste < -NOISE * optimum:
        return trial._replace(verdict="invalid plan")
    if max(over, waste) > ROUNDING * value:
        avoidable = value - unavoidable_penalty(case)
        if over > NOISE * avoidable + ROUNDING * value:
            return trial._replace(verdict="false bound")
        promised = {"optimal": OPTIMAL, "gap_reached": case.settings.gap}.get(plan.status, np.inf)
        if waste > max(promised * avoidable, RESOLUTION * value):
            return trial._replace(verdict="careless plan")
    return trial._replace(verdict="false cut") if has_false_cut(case, dict(driver.snapshot())) else trial


def _read(path: Path) -> dict[int, dict[str, str]]:
    """The finished rows. The last may have been cut off."""
    lines = path.read_text().splitlines(keepends=True) if path.exists() else []
    return {int(row["seed"]): row for row in csv.DictReader(line for line in lines if line.endswith("\n"))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--out", type=Path, required=True, help="a CSV file, with a row for each seed")
    args = parser.parse_args()
    seeds, done = range(args.first, args.first + args.count), _read(args.out)
    with args.out.open("a", newline="", buffering=1) as file:
        file.truncate(args.out.read_bytes().rfind(b"\n") + 1)
        writer = csv.writer(file, lineterminator="\n")
        if not args.out.stat().st_size:
            writer.writerow((*Trial._fields, "cpu_seconds"))
        for seed in (seed for seed in seeds if seed not in done):
            began = time.process_time()
            trial = judge(seed, draw_case(seed), watchdog)
            writer.writerow((*trial, f"{time.process_time() - began:.3f}"))
            if trial.verdict != "sound":
                print(trial, file=sys.stderr)
    rows = [row for seed, row in _read(args.out).items() if seed in seeds]
    ran = [row for row in rows if row["verdict"] != "failed"]
    for column, among in (("verdict", rows), ("method", rows), ("status", ran)):
        print(
            f"{column}:",
            ", ".join(f"{n} {key}" for key, n in Counter(r[column] for r in among).most_common()),
        )
    return int(any(row["verdict"] != "sound" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
