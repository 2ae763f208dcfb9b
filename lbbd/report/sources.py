"""What the report reads from a run's folder. Only the instance and the plan have to be there."""

import datetime
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from lbbd.analysis.estimates import EVALUATION, Evaluation
from lbbd.display.units import long_date
from lbbd.errors import InputError, RunError
from lbbd.formats.baselines import load_baselines
from lbbd.formats.instances import load_instance
from lbbd.formats.plans import load_plan
from lbbd.formats.text import printable
from lbbd.problem.assembly import Assembler
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay, replay
from lbbd.runs.folder import ASSUMPTIONS, BASELINES, saved_pins
from lbbd.runs.logs import read_log

T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    instance: Instance
    plan: Plan
    replay: Replay

    def only(self, scenarios: Sequence[int]) -> "Run":
        """The same run with just these scenarios, whose probabilities then add up to less than 1."""
        kept = tuple(self.instance.scenarios[number] for number in scenarios)
        results = tuple(self.replay.scenarios[number] for number in scenarios)
        part = Replay(self.replay.opening, self.replay.activation, results, ())
        return Run(self.instance.model_copy(update={"scenarios": kept}), self.plan, part)


class Step(NamedTuple):
    seconds: float
    cost: float | None
    bound: float | None


def read_run(folder: Path, instance_name: str, plan_name: str) -> Run:
    """Raises InputError unless the plan is valid."""
    cure = "give a folder that `lbbd solve` or `lbbd evaluate` wrote"
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; {cure}")
    for name in (plan_name, instance_name):
        if not (folder / name).is_file():
            raise InputError(f"{folder} holds no {name}; {cure}")
    instance, plan = load_instance(folder / instance_name), load_plan(folder / plan_name)
    result = replay(instance, plan)
    if not result.valid:
        raise InputError(
            f"{folder / plan_name} is not a valid plan ({result.violations[0]}); "
            f"`lbbd check {folder / instance_name} {folder / plan_name}` lists every broken rule"
        )
    return Run(instance, plan, result)


def date_saved(path: Path) -> str:
    return long_date(datetime.date.fromtimestamp(path.stat().st_mtime))


def read_evaluation(folder: Path) -> Evaluation:
    try:
        return Evaluation.model_validate_json((folder / EVALUATION).read_bytes())
    except ValidationError as error:
        raise InputError(
            f"{folder / EVALUATION} is damaged or from another version of lbbd; run `lbbd evaluate` again"
        ) from error


def optional(read: Callable[[], T], otherwise: T) -> T:
    """A damaged extra costs the report one section and a warning, not the whole page."""
    try:
        return read()
    except InputError as error:
        logging.getLogger("lbbd").warning("warning: left out of the report: %s", printable(str(error)))
        return otherwise


def read_policies(folder: Path, shown: Run, scenarios: Sequence[int]) -> dict[str, Run]:
    """The policies' own plans for the scenarios that are shown, replayed."""
    runs = {}
    for policy, (choice, routes) in sorted(load_baselines(folder / BASELINES).items()):
        try:
            assembled = Assembler(shown.instance, shown.plan.model).assemble(
                choice, [routes[s] for s in scenarios]
            )
        except (RunError, IndexError, ValueError) as error:
            raise InputError(f"{folder / BASELINES} does not belong to this instance and model") from error
        runs[policy] = Run(shown.instance, *assembled)
    return runs


def read_history(folder: Path) -> list[Step]:
    """The best plan and bound, each time that either changed, and at the end."""
    if not (folder / "iterations.parquet").is_file():
        return []
    log = read_log(folder, "iterations")
    try:
        columns = [log[name].to_pylist() for name in ("seconds", "best_cost", "best_bound")]
    except KeyError as error:
        raise InputError(f"{folder / 'iterations.parquet'} is not a log of this version of lbbd") from error
    steps = [Step(*row) for row in zip(*columns, strict=True) if row[1] is not None]
    return [s for n, s in enumerate(steps) if n in (0, len(steps) - 1) or s[1:] != steps[n - 1][1:]]


def read_assumptions(folder: Path) -> list[str]:
    path = folder / ASSUMPTIONS
    return path.read_text("utf-8", errors="replace").splitlines() if path.is_file() else []


def read_pins(folder: Path) -> list[str]:
    """The run's pinned choices, in words. They limit what its bound proves, so they are not optional."""
    pins = saved_pins(folder)
    sites = [f"{site} {state}" for state in ("open", "closed") for site in pins.get(state, ())]
    return sites + [
        f"{key.replace('_', ' ')} {count} \N{MULTIPLICATION SIGN} {vehicle}"
        for key in ("at_least", "at_most")
        for vehicle, count in pins.get(key, {}).items()
    ]
