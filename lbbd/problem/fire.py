"""What a scenario keeps of its fire. No rule of a plan reads it."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lbbd.problem.atlas import Kept, check_lines, unpack
from lbbd.problem.fields import MAX_MINUTES, NUMBER, Count, Factor, Kilometres, Minutes, Start, Text

SignedMinutes = Annotated[float, Field(ge=-MAX_MINUTES, le=MAX_MINUTES), NUMBER]


class Front(Kept):
    """The outline of what has burnt by `minute`, as packed rings. A ring inside another is a hole."""

    minute: Minutes
    points: str  # [ring]
    lon: str
    lat: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_lines(unpack(self.points), self.lon, self.lat)
        return self


class Fire(Kept):
    """A scenario's fire. Its closures hold only for vehicles within the last three fields."""

    source: Text
    buffer_m: Annotated[float, Field(ge=0), NUMBER]
    reaches: dict[str, Minutes] = Field(default={})  # the places that it comes within `buffer_m` of
    fronts: tuple[Front, ...] = ()
    burns: str | None = None  # [piece], packed: the whole minute in which it is lost, or NEVER
    fastest_kmh: Annotated[float, Field(gt=0), NUMBER] | None = None
    least_factor: Factor | None = None
    least_load_minutes: Minutes = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.burns is not None:
            unpack(self.burns)
        return self


class Forecast(Kept):
    """How far a scenario's deadlines can be trusted, and who is not fetched. It changes no plan."""

    first: SignedMinutes | None = None  # the fire's first and last times; before the start, they are negative
    ends: SignedMinutes | None = None
    start: Start | None = None  # the evacuation's, on the fire's own clock
    stand_ins: dict[str, Minutes] = Field(default={})  # deadlines that only end the vehicles' day
    staying: dict[str, tuple[Count, Count]] = Field(default={})  # people of high and of low priority
    near: dict[str, Kilometres] = Field(default={})  # the shelters within fire.threat_km of the fire
    # With fire.timing previous: when it would reach each area, and each piece in packed tenths of a minute.
    previous_reaches: dict[str, Minutes] = Field(default={})
    previous_burns: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.previous_burns is not None:
            unpack(self.previous_burns)
        return self


def stand_in(ends: float) -> float:
    """Without max_stops, something must end a vehicle's day, also at an area that the fire does not reach."""
    return float(max(24 * 60, round(ends)))


def take_out(
    scenario: dict[str, Any], areas: Iterable[str], kinds: Iterable[Mapping[str, Any]]
) -> dict[str, tuple[int, int]]:
    """Empty these areas in a scenario's document, and return the people who were there, by priority."""
    people, urgent = (
        scenario["people"],
        ["high", *(kind["id"] for kind in kinds if kind["priority"] == "high")],
    )
    high = {area: int(sum(people[area].get(kind, 0) for kind in urgent)) for area in areas if area in people}
    counts = {area: (count, int(sum(people[area].values())) - count) for area, count in high.items()}
    scenario["people"] = people | {area: {"high": 0, "low": 0} for area in counts}
    return {area: count for area, count in counts.items() if any(count)}
