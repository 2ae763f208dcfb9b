"""The instance format, `lbbd-instance/1`. Units: minutes, kilometres, people."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.dataclasses import dataclass

from lbbd.problem.atlas import ClosedStreets, Streets
from lbbd.problem.consistency import Inconsistent, find_faults, size_faults
from lbbd.problem.fields import (
    ANY_CASE,
    MAX_COUNT,
    MAX_MINUTES,
    MAX_VEHICLES_A_TYPE,
    NUMBER,
    Cost,
    Count,
    Factor,
    Id,
    Kilometres,
    Minutes,
    OptionalText,
    Start,
    Text,
)
from lbbd.problem.fire import Fire, Forecast
from lbbd.problem.sizes import measure

Priority = Literal["high", "low"]
PRIORITIES: tuple[Priority, Priority] = ("high", "low")

# Rescaled probabilities sum to 1 far more closely than this, so a second reading changes nothing.
_EXACT_SUM = 1e-12

_STRICT = ConfigDict(
    extra="forbid",
    allow_inf_nan=False,
    populate_by_name=True,
    str_strip_whitespace=True,
    coerce_numbers_to_str=True,
)
# `model_copy` and edits to a dict skip validation, so a part is checked again whenever it joins a whole.
_RECHECKED = _STRICT | ConfigDict(revalidate_instances="always")


def _without_loops(table: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
    """No move leads from a place to itself, so a matrix's diagonal says nothing; nor does an empty row."""
    for origin, row in table.items():  # Validation has just copied them, so nobody else holds them.
        row.pop(origin, None)
    return {origin: row for origin, row in table.items() if row}


Distances = Annotated[dict[str, dict[str, Kilometres]], AfterValidator(_without_loops)]
Durations = Annotated[dict[str, dict[str, Minutes]], AfterValidator(_without_loops)]
# The tags appear in the paths of pydantic's errors; the empty one, and this one, name no field.
BY_PLACE = "<by place>"
ServiceMinutes = Annotated[
    Annotated[Minutes, Tag("")] | Annotated[dict[str, Minutes], Tag(BY_PLACE)],
    Discriminator(lambda minutes: BY_PLACE if isinstance(minutes, dict) else ""),
]
_ONE_OR_MANY = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
_NULL_IS_EMPTY_MAP = BeforeValidator(lambda value: {} if value is None else value)
_NULL_IS_EMPTY_LIST = BeforeValidator(lambda value: () if value is None else value)


def _measured(value: Any, about: ValidationInfo) -> Any:
    return measure(value, about.field_name or "") if isinstance(value, str) else value


Dimension = Annotated[Annotated[float, Field(gt=0, le=10_000), NUMBER] | None, BeforeValidator(_measured)]


class Record(BaseModel):
    """An immutable part of a file that refuses unknown keys."""

    model_config = _STRICT | ConfigDict(frozen=True)


class _Part(Record):
    model_config = _RECHECKED


class Penalties(_Part):
    high: Cost
    low: Cost


class WaitingCosts(_Part):
    """For each person fetched and each minute until their vehicle leaves the area."""

    high: Cost = 0.0
    low: Cost = 0.0


class Costs(_Part):
    unevacuated: Penalties
    delay: Cost
    waiting: Annotated[WaitingCosts, _NULL_IS_EMPTY_MAP] = WaitingCosts()


class Place(_Part):
    id: Id
    name: OptionalText = None
    lat: Annotated[float, Field(ge=-90, le=90), NUMBER] | None = None
    lon: Annotated[float, Field(ge=-180, le=180), NUMBER] | None = None
    address: OptionalText = None
    contact: OptionalText = None
    notes: OptionalText = None


class Shelter(Place):
    opening_cost: Cost


class VehicleType(_Part):
    id: Id
    available: Annotated[int, Field(ge=0, le=MAX_VEHICLES_A_TYPE), NUMBER]
    capacity: Annotated[int, Field(ge=1, le=MAX_COUNT), NUMBER]
    speed_kmh: Annotated[float, Field(ge=0.1, le=100_000), NUMBER]
    activation_cost: Cost
    cost_per_minute: Cost
    carries: Annotated[tuple[Annotated[Priority, ANY_CASE], ...], _ONE_OR_MANY]
    flies: bool = False
    base: Id
    load_minutes: ServiceMinutes = 0.0
    unload_minutes: ServiceMinutes = 0.0
    ready_at: Minutes = 0.0
    cannot_visit: Annotated[tuple[Id, ...], _ONE_OR_MANY, _NULL_IS_EMPTY_LIST] = ()
    height_m: Dimension = None
    width_m: Dimension = None
    length_m: Dimension = None
    weight_t: Dimension = None

    def service_minutes(self, place: str, *, boarding: bool) -> float:
        minutes = self.load_minutes if boarding else self.unload_minutes
        return minutes.get(place, 0.0) if isinstance(minutes, dict) else minutes


# An instance may hold a million headcounts and roads. With slots, each takes a seventh of a model's memory.
@dataclass(frozen=True, slots=True, config=_RECHECKED)
class Headcount:
    high: Count = 0
    low: Count = 0


@dataclass(frozen=True, slots=True, config=_RECHECKED)
class Detour:
    km: Kilometres
    minutes: Minutes = 0.0
    closes_at: Minutes | None = None
    # On a map, it is the way that was found for a vehicle arriving, or else leaving, in this minute.
    arriving: Annotated[int, Field(ge=0, le=2 * MAX_MINUTES), NUMBER] | None = None
    leaving: Annotated[int, Field(ge=0, le=2 * MAX_MINUTES), NUMBER] | None = None


@dataclass(frozen=True, slots=True, config=_RECHECKED)
class Road:
    origin: Annotated[str, Field(validation_alias="from", serialization_alias="from")]
    to: str
    km: Kilometres | None = None
    slows_at: Minutes | None = None
    closes_at: Minutes | None = None
    minutes: Minutes | None = None
    detours: Annotated[tuple[Detour, ...], _NULL_IS_EMPTY_LIST] = ()


class CheckedRoads(tuple[Road, ...]):
    """Roads whose values are known to be valid. Nothing in them can change, so they are checked only once."""

    __slots__ = ()


def _checked_once(roads: Any, check: ValidatorFunctionWrapHandler) -> CheckedRoads:
    return roads if type(roads) is CheckedRoads else CheckedRoads(check(roads))


class Scenario(_Part):
    id: Id
    probability: Annotated[float, Field(ge=0, le=1.001), NUMBER]
    people: dict[str, Headcount]
    beds: dict[str, Headcount]
    deadline: Annotated[dict[str, Minutes], _NULL_IS_EMPTY_MAP] = {}
    ready: Annotated[dict[str, Minutes], _NULL_IS_EMPTY_MAP] = {}
    travel_factor: Factor = 1.0
    air_factor: Factor = 1.0
    slowdown: Annotated[float, Field(ge=0, le=1000), NUMBER] = 0.0
    bases: Annotated[dict[str, str], _NULL_IS_EMPTY_MAP] = {}
    roads: Annotated[tuple[Road, ...], _NULL_IS_EMPTY_LIST, WrapValidator(_checked_once)] = ()
    closed_streets: ClosedStreets | None = None
    fire: Fire | None = None
    forecast: Forecast | None = None


class Instance(_Part):
    """The places, the vehicles on offer, and the fires to plan for."""

    format: Annotated[Literal["lbbd-instance/1"], ANY_CASE]
    name: Annotated[Text, Field(min_length=1)]
    description: OptionalText = None
    start: Start | None = None
    currency: OptionalText = None
    control: OptionalText = None
    costs: Costs
    margin: Minutes = 0.0
    max_stops: Count | None = None
    max_shelters: Count | None = None
    road_rule: Annotated[Literal["safe", "paper"], ANY_CASE] = "safe"
    areas: tuple[Place, ...]
    hospitals: tuple[Place, ...]
    shelters: tuple[Shelter, ...]
    vehicle_types: tuple[VehicleType, ...]
    road_km: Distances
    road_minutes: Annotated[Durations, _NULL_IS_EMPTY_MAP] = {}
    air_km: Distances | None = None
    streets: Streets | None = None
    scenarios: tuple[Scenario, ...]

    @property
    def places(self) -> tuple[Place, ...]:
        """Areas, hospitals, then shelters: the order in which the solvers number them."""
        return self.areas + self.hospitals + self.shelters

    @model_validator(mode="before")
    @classmethod
    def _refuse_oversize(cls, data: Any) -> Any:
        if faults := list(size_faults(data)):
            raise Inconsistent(faults)
        return data

    @model_validator(mode="after")
    def _check_and_rescale(self) -> Self:
        if faults := list(find_faults(self)):
            raise Inconsistent(faults)
        total = math.fsum(scenario.probability for scenario in self.scenarios)
        if abs(total - 1) > _EXACT_SUM:
            for scenario in self.scenarios:  # Validation has just copied them, so nobody else holds them.
                scenario.__dict__["probability"] /= total
        return self
