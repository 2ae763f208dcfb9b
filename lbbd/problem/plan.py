"""The plan format, `lbbd-plan/1`."""

from typing import Any, Literal

from pydantic import ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from lbbd.problem.counts import with_keys_spelt
from lbbd.problem.fields import Count
from lbbd.problem.instance import Record

_STOP_KEYS = ("at", "arrive", "high", "low")


class Stop(Record):
    """A visit. `high` and `low` people, and those of further kinds, board at an area and alight elsewhere."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Count] = Field(init=False)

    at: str
    arrive: float | None = None
    high: Count = 0
    low: Count = 0

    _spelt = model_validator(mode="before")(staticmethod(lambda data: with_keys_spelt(data, _STOP_KEYS)))

    @property
    def by_kind(self) -> dict[str, int]:
        return {"high": self.high, "low": self.low, **self.__pydantic_extra__}


class Route(Record):
    """One vehicle's itinerary. The first stop is its base."""

    type: str
    stops: tuple[Stop, ...]


class ScenarioPlan(Record):
    id: str
    routes: tuple[Route, ...] = ()


class Risk(Record):
    """First-stage cost + (1 - weight) * mean + weight * CVaR at `level` of the second-stage cost."""

    weight: float
    level: float
    objective: float
    lower_bound: float | None = None
    pinned_lower_bound: float | None = None

    @model_serializer(mode="wrap")
    def _without_absent_pins(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """The first release refuses this key, and should still read a plan that has no use for it."""
        fields = serialize(self)
        if self.pinned_lower_bound is None:
            fields.pop("pinned_lower_bound", None)
        return fields


Until = Literal["out", "delivered"]


class SmallerFleet(Record):
    """The soonest plan that was found with fewer vehicles."""

    fleet: dict[str, Count]
    shelters: tuple[str, ...]
    minutes: float
    cost: float
    most_left: Count  # in any one scenario


class Clearance(Record):
    """The minute by which all who are moved are out, or delivered, in every scenario."""

    until: Until
    minutes: float
    # No plan that leaves the fewest people, within the run's pins, finishes sooner.
    lower_bound: float | None = None
    # If anyone is left: whether it is proven that no plan leaves fewer.
    leaves_fewest: bool | None = None
    smaller_fleets: tuple[SmallerFleet, ...] = ()

    @model_serializer(mode="wrap")
    def _without_absent_extras(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {k: v for k, v in serialize(self).items() if k == "lower_bound" or v not in (None, [], ())}

    @property
    def gap(self) -> float | None:
        return relative_gap(self.minutes, self.lower_bound)


class Spare(Record):
    """What `spare.worth` bought: the closest call of all, if there is any, and the cost before."""

    minutes: float | None = None
    cheapest: float


class Plan(Record):
    """One fleet and one set of shelters, with every vehicle's route in every scenario."""

    format: Literal["lbbd-plan/1"] = "lbbd-plan/1"
    instance: str
    model: Literal[1, 2]
    method: str = "manual"
    status: str = "unknown"
    objective: float | None = None
    lower_bound: float | None = None
    # Proven only among the plans that respect the run's pinned choices, so not a `lower_bound`.
    pinned_lower_bound: float | None = None
    # What the user's own code, `claimed_by`, says that no allowed plan is below. Nothing proves it.
    claimed_bound: float | None = None
    claimed_by: str | None = None
    risk: Risk | None = None
    clearance: Clearance | None = None
    spare: Spare | None = None
    fleet: dict[str, Count]
    shelters: tuple[str, ...]
    scenarios: tuple[ScenarioPlan, ...]

    @model_serializer(mode="wrap")
    def _without_absent_claim(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        newer = ("claimed_bound", "claimed_by", "clearance", "spare")
        return {key: v for key, v in serialize(self).items() if v is not None or key not in newer}

    @property
    def gap(self) -> float | None:
        """The proven relative gap of what was minimised, or None without a bound."""
        return relative_gap(*minimised_and_proven(self))


def minimised_and_proven(plan: Plan) -> tuple[float | None, float | None]:
    """The value and the bound between which a plan's gap lies, also under a risk weight or pins."""
    claims = plan.risk or plan
    return claims.objective, claims.pinned_lower_bound if proven_under_pins(plan) else claims.lower_bound


def proven_under_pins(plan: Plan) -> bool:
    return (plan.risk or plan).pinned_lower_bound is not None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(0.0, (objective - bound) / objective) if objective > 0 else 0.0
