"""What a scenario keeps of its fire. No rule of a plan reads it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lbbd.problem.atlas import Kept, check_lines, unpack
from lbbd.problem.fields import NUMBER, Factor, Minutes, Text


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
