"""The whole two-stage problem as one MIP: (1) or (58) over both stages and every scenario."""

import gzip
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbbd.backends.backend import check_backend
from lbbd.backends.milp import Milp, Options
from lbbd.backends.proof import is_in_range, solve_for_proof
from lbbd.problem.arrays import Floats, Problem, Routes, no_routes
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.stop_mip.scenario import INTEGER_TOLERANCE, FirstStage, ScenarioModel, cheapest


class WholeResult(NamedTuple):
    """The solver's status and trusted bound, and its plan with exact costs if it has one."""

    status: str
    bound: float | None
    plan: tuple[Choice, tuple[Routes, ...], Floats] | None
    in_range: bool = True  # if not, the rows' numbers are too large for any bound to be trusted


class WholeModel:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.milp, self._problem = Milp(), problem
        self._first_stage = FirstStage(self._add_vehicles(limits), self._add_shelters(limits))
        self._scenarios = [
            ScenarioModel(
                self.milp,
                problem.network(number, limits.most.shelters),
                limits.most.fleet,
                self._first_stage,
                probability,
                f"s{number + 1}",
            )
            for number, probability in enumerate(problem.probability.tolist())
        ]

    def encode(self, choice: Choice, routes: Sequence[Routes]) -> Floats:
        values = np.zeros(self.milp.num_variables)
        for vehicles, count in zip(self._first_stage.vehicles, choice.fleet, strict=True):
            values[list(vehicles[:count])] = 1
        values[list(self._first_stage.shelters.values())] = choice.shelters
        for scenario, rows in zip(self._scenarios, routes, strict=True):
            scenario.write(rows, values)
        return values

    def decode(self, values: Floats) -> tuple[Choice, tuple[Routes, ...], Floats]:
        """Nobody moves in a scenario whose routes are valid only within the solver's tolerances."""
        choice = Choice(
            tuple(round(values[list(vehicles)].sum()) for vehicles in self._first_stage.vehicles),
            tuple(bool(values[shelter] > 0.5) for shelter in self._first_stage.shelters.values()),
        )
        routed = [
            cheapest(
                self._problem.network(number, choice.shelters),
                [scenario.read(values), no_routes(self._problem.num_kinds)],
            )
            for number, scenario in enumerate(self._scenarios)
        ]
        return choice, tuple(routes for routes, _ in routed), np.array([cost for _, cost in routed])

    def _add_vehicles(self, limits: Limits) -> list[list[int]]:
        fleet = []
        for vehicle_type, (least, most) in enumerate(zip(limits.least.fleet, limits.most.fleet, strict=True)):
            cost = self._problem.activation_cost[vehicle_type]
            vehicles = [
                self.milp.add_variable(
                    cost, number < least, 1, integer=True, name=f"X_k{vehicle_type + 1}_v{number + 1}"
                )
                for number in range(most)
            ]
            for first, second in pairwise(vehicles):
                self.milp.add_row([(first, 1), (second, -1)], ">", 0)  # (33)
            fleet.append(vehicles)
        return fleet

    def _add_shelters(self, limits: Limits) -> dict[int, int]:
        sites = zip(self._problem.opening_cost, limits.least.shelters, limits.most.shelters, strict=True)
        shelters = {
            place: self.milp.add_variable(cost, least, most, integer=True, name=f"Y_{place}")
            for place, (cost, least, most) in enumerate(sites, start=self._problem.first_shelter)
        }
        self.milp.add_row([(shelter, 1) for shelter in shelters.values()], "<", limits.max_shelters)  # (37)
        return shelters


def load_solver(_: Problem, backend: str) -> None:
    """A task that readies a worker."""
    check_backend(backend)


def solve_whole(
    problem: Problem, limits: Limits, start: tuple[Choice, Sequence[Routes]], options: Options
) -> WholeResult:
    """The time to build the MIP counts towards the limit."""
    began = time.monotonic()
    model = WholeModel(problem, limits)
    values = model.encode(*start)
    seconds = None if options.seconds is None else options.seconds - (time.monotonic() - began)
    result = solve_for_proof(
        model.milp, replace(options, seconds=seconds, integer_tolerance=INTEGER_TOLERANCE), values
    )
    plan = None if result.values is None else model.decode(result.values)
    return WholeResult(result.status, result.bound, plan, is_in_range(model.milp))


def export_whole(problem: Problem, limits: Limits, suffix: str) -> bytes:
    """The MIP as the content of an `lp` or `mps` file."""
    with tempfile.TemporaryDirectory() as folder:
        WholeModel(problem, limits).milp.write(Path(folder) / f"model.{suffix}")
        (path,) = Path(folder).iterdir()  # CBC renames and compresses an MPS file unasked
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
