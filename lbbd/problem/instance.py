"""The instance format, `lbbd-instance/1`. Units: minutes, kilometres, people."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Priority = Literal["high", "low"]
PRIORITIES: tuple[Priority, Priority] = ("high", "low")

Id = Annotated[str, Field(min_length=1)]
Count = Annotated[int, Field(ge=0)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Distances = dict[str, dict[str, Amount]]


class Record(BaseModel):
    """An immutable part of a file that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)


class Penalties(Record):
    high: Amount
    low: Amount


class Costs(Record):
    unevacuated: Penalties
    delay: Amount


class Place(Record):
    id: Id
    name: str | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None


class Shelter(Place):
    opening_cost: Amount


class VehicleType(Record):
    id: Id
    available: Count
    capacity: Annotated[int, Field(ge=1)]
    speed_kmh: Positive
    activation_cost: Amount
    cost_per_minute: Amount
    carries: tuple[Priority, ...]
    flies: bool = False
    base: Id
    load_minutes: Amount | dict[str, Amount] = 0.0
    unload_minutes: Amount | dict[str, Amount] = 0.0

    def service_minutes(self, place: str, *, boarding: bool) -> float:
        minutes = self.load_minutes if boarding else self.unload_minutes
        return minutes.get(place, 0.0) if isinstance(minutes, dict) else minutes


class Headcount(Record):
    high: Count = 0
    low: Count = 0


class Road(Record):
    origin: Id = Field(alias="from")
    to: Id
    km: Amount | None = None
    slows_at: Amount | None = None
    closes_at: Amount | None = None


class Scenario(Record):
    id: Id
    probability: Amount
    people: dict[str, Headcount]
    beds: dict[str, Headcount]
    deadline: dict[str, Amount] = {}
    travel_factor: Positive = 1.0
    air_factor: Positive = 1.0
    slowdown: Amount = 0.0
    bases: dict[str, str] = {}
    roads: tuple[Road, ...] = ()


class Instance(Record):
    """The places, the vehicles on offer, and the fires to plan for."""

    format: Literal["lbbd-instance/1"]
    name: str
    description: str | None = None
    costs: Costs
    max_stops: Count | None = None
    max_shelters: Count | None = None
    road_rule: Literal["safe", "paper"] = "safe"
    areas: tuple[Place, ...]
    hospitals: tuple[Place, ...]
    shelters: tuple[Shelter, ...]
    vehicle_types: tuple[VehicleType, ...]
    road_km: Distances
    air_km: Distances | None = None
    scenarios: tuple[Scenario, ...]

    @property
    def places(self) -> tuple[Place, ...]:
        """Areas, hospitals, then shelters: the order in which the solvers number them."""
        return self.areas + self.hospitals + self.shelters
