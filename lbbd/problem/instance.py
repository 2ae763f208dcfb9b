"""The instance format, `lbbd-instance/1`. Units: minutes, kilometres, people."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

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
from lbbd.problem.counts import PRIORITIES, Headcount, Priority, spelt, with_keys_spelt
from lbbd.problem.fields import (
    ANY_CASE,
    MAX_COUNT,
    MAX_MINUTES,
    MAX_VEHICLES_A_TYPE,
    NUMBER,
    RECHECKED,
    STRICT,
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

# Rescaled probabilities sum to 1 far more closely than this, so a second reading changes nothing.
_EXACT_SUM = 1e-12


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


_Figure = TypeVar("_Figure")
_ByKind = Annotated[
    dict[str, _Figure], BeforeValidator(lambda value: with_keys_spelt({} if value is None else value))
]


def _measured(value: Any, about: ValidationInfo) -> Any:
    return measure(value, about.field_name or "") if isinstance(value, str) else value


Dimension = Annotated[Annotated[float, Field(gt=0, le=10_000), NUMBER] | None, BeforeValidator(_measured)]


class Record(BaseModel):
    """An immutable part of a file that refuses unknown keys."""

    model_config = STRICT | ConfigDict(frozen=True)


class _Part(Record):
    model_config = RECHECKED


class _CostsByKind(_Part):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Cost] = Field(init=False)

    @model_validator(mode="wrap")
    @classmethod
    def _spelt(cls, data: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return check(data.model_dump() if isinstance(data, cls) else with_keys_spelt(data))

    def by_kind(self, priorities: Mapping[str, Priority]) -> dict[str, float]:
        """A further kind that has no cost of its own has its priority's."""
        own = self.__pydantic_extra__
        return {kind: own.get(kind, getattr(self, priority)) for kind, priority in priorities.items()}


class Penalties(_CostsByKind):
    high: Cost
    low: Cost


class WaitingCosts(_CostsByKind):
    """For each person fetched and each minute until their vehicle leaves the area."""

    high: Cost = 0.0
    low: Cost = 0.0


class Costs(_Part):
    unevacuated: Penalties
    delay: Cost
    waiting: Annotated[WaitingCosts, _NULL_IS_EMPTY_MAP] = WaitingCosts()


class Kind(_Part):
    """People of one priority who have needs of their own."""

    id: Id
    priority: Annotated[Priority, ANY_CASE]
    name: OptionalText = None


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
    open: bool = False


class VehicleType(_Part):
    id: Id
    available: Annotated[int, Field(ge=0, le=MAX_VEHICLES_A_TYPE), NUMBER]
    capacity: Annotated[int, Field(ge=1, le=MAX_COUNT), NUMBER]
    speed_kmh: Annotated[float, Field(ge=0.1, le=100_000), NUMBER]
    activation_cost: Cost
    cost_per_minute: Cost
    carries: Annotated[tuple[Annotated[str, BeforeValidator(lambda word: spelt(word))], ...], _ONE_OR_MANY]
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
    seats: _ByKind[Annotated[int, Field(ge=1, le=MAX_COUNT), NUMBER]] = {}
    at_most: _ByKind[Count] = {}
    load_minutes_each: _ByKind[Minutes] = {}
    unload_minutes_each: _ByKind[Minutes] = {}
    under_way: bool = False
    aboard: _ByKind[Count] = {}

    def most_aboard(self, kind: str) -> int:
        fit = self.capacity // self.seats.get(kind, 1) if kind in self.carries else 0
        return min(fit, self.at_most.get(kind, fit))

    def minutes_for(self, counts: Iterable[tuple[str, int]], *, boarding: bool) -> float:
        """What these people add to a stop."""
        each = self.load_minutes_each if boarding else self.unload_minutes_each
        return sum(each.get(kind, 0.0) * count for kind, count in counts) if each else 0.0

    def service_minutes(self, place: str, *, boarding: bool) -> float:
        minutes = self.load_minutes if boarding else self.unload_minutes
        return minutes.get(place, 0.0) if isinstance(minutes, dict) else minutes


# An instance may hold a million roads. With slots, each takes a seventh of a model's memory.
@dataclass(frozen=True, slots=True, config=RECHECKED)
class Detour:
    km: Kilometres
    minutes: Minutes = 0.0
    closes_at: Minutes | None = None
    # On a map, it is the way that was found for a vehicle arriving, or else leaving, in this minute.
    arriving: Annotated[int, Field(ge=0, le=2 * MAX_MINUTES), NUMBER] | None = None
    leaving: Annotated[int, Field(ge=0, le=2 * MAX_MINUTES), NUMBER] | None = None


@dataclass(frozen=True, slots=True, config=RECHECKED)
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

    def base_of(self, vehicle_type: VehicleType) -> str:
        return self.bases.get(vehicle_type.id, vehicle_type.base)

    @property
    def head_count(self) -> int:
        """Of those who wait at areas."""
        return sum(count.total for count in self.people.values())


class Instance(_Part):
    """The places, the vehicles on offer, and the fires to plan for."""

    format: Annotated[Literal["lbbd-instance/1"], ANY_CASE]
    name: Annotated[Text, Field(min_length=1)]
    description: OptionalText = None
    start: Start | None = None
    currency: OptionalText = None
    control: OptionalText = None
    costs: Costs
    kinds: Annotated[tuple[Kind, ...], _NULL_IS_EMPTY_LIST] = ()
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

    @property
    def priorities(self) -> dict[str, Priority]:
        """Of every kind, in the order in which the solvers number them: high, low, then the further ones."""
        return {priority: priority for priority in PRIORITIES} | {
            kind.id: kind.priority for kind in self.kinds
        }

    @property
    def under_way(self) -> set[str]:
        return {vehicle.id for vehicle in self.vehicle_types if vehicle.under_way}

    @property
    def penalties(self) -> dict[str, float]:
        return self.costs.unevacuated.by_kind(self.priorities)

    def kind_words(self, kind: str) -> str:
        """To follow `people of`."""
        names = {further.id: further.name for further in self.kinds}
        return f"the kind {names[kind] or kind}" if kind in names else f"{kind} priority"

    def kind_label(self, kind: str) -> str:
        """To stand before `beds` or `passengers`."""
        return next((one.name or kind for one in self.kinds if one.id == kind), f"{kind}-priority")

    def of_priority(self, people: Headcount, priority: Priority) -> int:
        own: int = getattr(people, priority)
        if not people.further:
            return own
        return own + sum(people.further.get(kind.id, 0) for kind in self.kinds if kind.priority == priority)

    def waiting(self, scenario: Scenario, priority: Priority) -> int:
        return sum(self.of_priority(people, priority) for people in scenario.people.values())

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
