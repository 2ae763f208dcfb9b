"""From an evaluation's rows to its figures."""

from typing import Any

import numpy as np
import pyarrow as pa

from lbbd.analysis.estimates import Option
from lbbd.problem.arrays import Ints
from lbbd.problem.choice import Choice
from lbbd.problem.counts import PRIORITIES
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.studies.intervals import ENOUGH_FAILURES, Estimator, failures

_PERCENTILES = (50, 90, 95, 99, 100)


def people_left(rows: pa.Table) -> Ints:
    return rows["left_high"].to_numpy() + rows["left_low"].to_numpy()


def worst_first(rows: pa.Table) -> list[int]:
    keys = (rows["cost"].to_numpy(), people_left(rows), rows["penalty"].to_numpy())
    return np.lexsort([-key for key in keys]).tolist()


def named(instance: Instance, choice: Choice) -> dict[str, Any]:
    """The fields `fleet` and `shelters` of a plan or a summary."""
    return {
        "fleet": dict(zip((t.id for t in instance.vehicle_types), choice.fleet, strict=True)),
        "shelters": tuple(
            s.id for s, is_open in zip(instance.shelters, choice.shelters, strict=True) if is_open
        ),
    }


def plan_without_routes(instance: Instance, model: int, choice: Choice) -> Plan:
    return Plan.model_validate(
        {"instance": instance.name, "model": model, "scenarios": ()} | named(instance, choice)
    )


def first_stage_cost(instance: Instance, choice: Choice) -> float:
    prices = [t.activation_cost for t in instance.vehicle_types] + [s.opening_cost for s in instance.shelters]
    return float(np.dot(prices, choice.fleet + choice.shelters))


def option(
    instance: Instance, choice: Choice, rows: pa.Table, confidence: float | None, label: str
) -> Option:
    estimator, left = Estimator(rows["probability"].to_numpy(), confidence), people_left(rows)
    fixed = first_stage_cost(instance, choice)
    worst = _worst_penalty(instance, len(rows))
    return Option(
        label=label,
        **named(instance, choice),
        cost=estimator.cost(fixed + rows["cost"].to_numpy(), rows["penalty"].to_numpy(), worst, least=fixed),
        chance_left=estimator.chance(left > 0),
        left=estimator.loss(left, int((left + rows["evacuated"].to_numpy()).max())),
    )


def _worst_penalty(instance: Instance, draws: int) -> float:
    """For leaving everyone, in the most crowded of the first `draws` scenarios."""
    penalty = instance.penalties
    return max(
        sum(penalty[kind] * n for count in scenario.people.values() for kind, n in count.by_kind.items())
        for scenario in instance.scenarios[:draws]
    )


def risk_figures(instance: Instance, rows: pa.Table, confidence: float | None) -> dict[str, Any]:
    """The fields of an Evaluation that an Option lacks: by priority, by status, and the clearance times."""
    estimator = Estimator(rows["probability"].to_numpy(), confidence)
    status = np.array(rows["status"].to_pylist())
    figures: dict[str, Any] = {
        f"chance_{s}": estimator.chance(status == s) for s in ("impossible", "no_way_found")
    }
    for priority in PRIORITIES:
        left = rows[f"left_{priority}"].to_numpy()
        most = max(instance.waiting(s, priority) for s in instance.scenarios)
        figures[f"chance_left_{priority}"] = estimator.chance(left > 0)
        figures[f"left_{priority}"] = estimator.loss(left, most)
    seen = min(failures(people_left(rows)), failures(rows["penalty"].to_numpy()))
    few = seen if confidence is not None and seen < ENOUGH_FAILURES else None
    return figures | {"clearance": _clearance(rows), "few_failures": few}


def _clearance(rows: pa.Table) -> dict[int, float]:
    weights = rows["probability"].to_numpy()
    cleared = (people_left(rows) == 0) & (weights > 0)
    if not cleared.any():
        return {}
    minutes = rows["last_out"].fill_null(0.0).to_numpy()[cleared]
    times = np.percentile(minutes, _PERCENTILES, weights=weights[cleared], method="inverted_cdf")
    return dict(zip(_PERCENTILES, times.tolist(), strict=True))
