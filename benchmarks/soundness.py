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
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

sys.path.append(str(Path(__file__).resolve().parent.parent))

from lbbd.execution.inline import InlineExecutor
from lbbd.execution.simulated import SimulatedExecutor
from lbbd.methods.run import run_search
from lbbd.problem.building import build_problem
from lbbd.problem.instance import Instance
from lbbd.search.budget import Budget
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Settings
from lbbd.subproblems.allowance import Allowance
from lbbd.subproblems.stop_mip import scenario as finishing
from tests.oracle import choice_costs, first_stage_cost, tiny

Data = dict[str, Any]
# A bound may pass the optimum by this share of the avoidable cost, plus this share of the whole: rounding.
NOISE, ROUNDING = 1e-9, 1e-13
# What "optimal" promises, in the same two shares.
OPTIMAL, RESOLUTION = 1e-6, 1e-12
MOST_COST = 1e9
# The work allowed: tasks, finishing MIPs among them, a MIP's binaries and nodes, and a router's iterations.
TASKS, MIPS, BINARIES, NODES, ITERATIONS = 150, 4, 600, 20, 60
TOWN_TASKS = 60
# The share of tasks that are lost on many cores.
LOST = 0.1
# A run that needs more CPU seconds than this for so little work is going round in circles.
PATIENCE = 15


class Case(NamedTuple):
    kind: str
    instance: Instance
    settings: Settings
    limits: Mapping[str, float] = MappingProxyType({})  # `out_by` or `delivered_by`
    as_town: bool = False  # searched as a town is, and bounded by link LPs alone
    first_order: bool = False  # and those solved as a large town's are
    cores: int = 0  # simulated, in place of a limit on work

    def costs(self, instance: Instance) -> dict[Any, list[float]]:
        return choice_costs(instance, self.settings.model, **self.limits)


class Trial(NamedTuple):
    seed: int
    kind: str
    method: str
    verdict: str  # "sound", or what is wrong
    status: str = ""
    value: float | None = None
    bound: float | None = None
    optimum: float | None = None


def near_ties(rng: random.Random) -> Data:
    """Vehicle types and shelters that differ little, few beds, and some roads missing."""
    areas = [f"A{n}" for n in range(rng.choice([1, 1, 2]))]
    shelters = [f"S{n}" for n in range(rng.choice([2, 2, 3]))]
    places, hire, missing = [*areas, "H0", *shelters], rng.choice([20, 100, 250]), rng.choice([0, 0, 0.25])
    types = [
        {"id": f"v{n}", "available": rng.randint(1, 3), "capacity": rng.choice([1, 1, 2]), "speed_kmh": 60}
        | {"activation_cost": hire + rng.choice([0, 0, 0.001, 1, 10]), "cost_per_minute": rng.choice([1, 2])}
        | {"carries": ["low"], "base": "H0"}
        for n in range(rng.choice([2, 2, 3]))
    ]
    count = rng.choice([1, 1, 2])
    scenarios = [
        {"id": f"s{n}", "probability": 1 / count}
        | {"people": {area: {"low": rng.randint(1, 4 - len(areas))} for area in areas}}
        | {"beds": {"H0": {"low": rng.randint(0, 1)}} | {s: {"low": rng.randint(1, 4)} for s in shelters}}
        for n in range(count)
    ]
    return {
        "format": "lbbd-instance/1",
        "name": "near-ties",
        "costs": {"unevacuated": {"high": 5000, "low": 1000}, "delay": rng.choice([0, 0.001, 0.001])},
        "max_stops": rng.choice([2, 2, 2, 3, 4]),
        "areas": [{"id": area} for area in areas],
        "hospitals": [{"id": "H0"}],
        "shelters": [{"id": site, "opening_cost": rng.choice([10, 10, 10.001, 30])} for site in shelters],
        "vehicle_types": types,
        "road_km": {
            a: {b: round(rng.uniform(5, 40), 1) for b in places if a != b and rng.random() >= missing}
            for a in places
        },
        "scenarios": scenarios,
    }


def single_trips(rng: random.Random) -> Data:
    """A seat and one trip for each vehicle, and equal hire: the cuts' slopes cancel to almost nothing."""
    data = near_ties(rng)
    sites = ["H0", *(site["id"] for site in data["shelters"])]
    first, second = data["vehicle_types"][:2]
    first |= {"available": 3, "capacity": 1, "cost_per_minute": 2}
    second |= {
        "available": 1,
        "capacity": 1,
        "cost_per_minute": 1,
        "activation_cost": first["activation_cost"],
    }
    beds = {site: {"low": 1 if site == "H0" else rng.choice([1, 4])} for site in sites}
    return data | {
        "costs": data["costs"] | {"delay": 0.001},
        "max_stops": 2,
        "areas": [{"id": "A0"}],
        "vehicle_types": [first, second],
        "road_km": {
            "H0": {"A0": round(rng.uniform(5, 20), 1)},
            "A0": {site: round(rng.uniform(30, 40), 1) for site in sites},
        },
        "scenarios": [{"id": "s0", "probability": 1, "people": {"A0": {"low": 2}}, "beds": beds}],
    }


def scale_costs(data: Data, penalties: float, others: float) -> None:
    """Multiply the costs in place, up to the most that the format allows."""
    costs = data["costs"]
    entries = [(costs["unevacuated"], key, penalties) for key in costs["unevacuated"]]
    entries += [
        (costs, "delay", others),
        *((costs["waiting"], key, others) for key in costs.get("waiting", ())),
    ]
    entries += [(site, "opening_cost", others) for site in data["shelters"]]
    for kind in data["vehicle_types"]:
        entries += [(kind, "activation_cost", others), (kind, "cost_per_minute", others)]
    for record, key, factor in entries:
        record[key] = min(record[key] * factor, MOST_COST)


def draw_instance(rng: random.Random, seed: int, kinds: bool, under_way: bool) -> tuple[str, Instance]:
    family = rng.choice(["ties", "trips", "mixed", "timed"])
    build = {"ties": near_ties, "trips": single_trips}.get(family)
    instance = Instance.model_validate(build(rng)) if build else tiny.random_tiny(seed)
    if family == "timed":
        instance = tiny.with_time_and_roads(instance, seed)
    if kinds and random.Random(f"with kinds {seed}").random() < (0.2 if build else 0.7):
        family, instance = f"{family}-kinds", tiny.with_kinds(instance, seed)
    if under_way and random.Random(f"is under way {seed}").random() < (0.15 if build else 0.5):
        family, instance = f"{family}-under-way", tiny.under_way(instance, seed)
    data = instance.model_dump(by_alias=True)
    # Enumeration is what takes the time, and long routes most of all.
    data["max_stops"] = data["max_stops"] and min(data["max_stops"], rng.choice([4, 4, 4, 5]))
    scale = rng.choice(["plain", "plain", "scaled", "scaled", "penalty"])
    # The least factor takes a cost of 100 to 1e-6, and the greatest takes the penalties past their limit.
    factor = 10 ** rng.uniform(-8, 7)
    if scale == "scaled":
        scale_costs(data, factor, factor)
    elif scale == "penalty":
        scale_costs(data, 10 ** rng.uniform(2, 8), rng.choice([1, 1, 1, 1e-3]))
    return f"{family}-{scale}", Instance.model_validate(data)


def draw_case(seed: int, kinds: bool = True, under_way: bool = True) -> Case:
    rng = random.Random(f"soundness {seed}")
    kind, instance = draw_instance(rng, seed, kinds, kinds and under_way)
    base = Settings(model=rng.choice([1, 2]), gap=rng.choice([0.0, 0.0, 0.0, 0.01]), seed=seed)
    settings = replace(
        base, time_limit=3600, max_tasks=TASKS, certified=replace(base.certified, effort=0.1)
    )  # fmt: skip
    if rng.random() < 0.25:
        vehicle, sites = rng.choice(instance.vehicle_types), [s.id for s in instance.shelters if not s.open]
        least = vehicle.available * vehicle.under_way
        fleet = {rng.choice(["at_least", "at_most"]): {vehicle.id: rng.randint(least, vehicle.available)}}
        sites *= instance.max_shelters is None or len(sites) == len(instance.shelters)
        shelters = {
            rng.choice(["open", "closed"]): tuple(rng.sample(sites, min(len(sites), rng.randint(0, 1))))
        }
        kind, settings = f"{kind}-pins", replace(settings, pin=replace(base.pin, **fleet, **shelters))
    limits = {}
    if rng.random() < 0.15:
        kind, limits = f"{kind}-by", {rng.choice(["out_by", "delivered_by"]): float(rng.randint(15, 80))}
    if rng.random() < 0.1:
        direct = replace(base.direct, max_nodes=NODES, warm_start=rng.random() < 0.5)
        short = instance.model_copy(update={"max_stops": min(instance.max_stops or 3, 3)})
        return Case(kind, short, replace(settings, method="direct", direct=direct), limits)
    if len(instance.scenarios) > 1 and rng.random() < 0.4:
        risk = replace(base.risk, weight=rng.choice([0.3, 1.0]), level=rng.choice([0.5, 0.9]))
        kind, settings = f"{kind}-risk", replace(settings, risk=risk)
    as_town, first_order = rng.random() < 0.4, rng.random() < 0.4
    cores = rng.choice([4, 16, 64]) if rng.random() < 0.25 else 0
    kind += "-cores" * bool(cores) + "-rough" * (as_town and first_order) + "-town" * as_town
    settings = replace(settings, max_tasks=None if cores else TOWN_TASKS if as_town else TASKS)
    return Case(kind, instance, settings, limits, as_town, first_order, cores)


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
