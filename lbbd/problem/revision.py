"""What a replan keeps of the orders that it replaces, as `lbbd-revision/1`."""

from typing import Literal

from pydantic import Field

from lbbd.problem.instance import Record

FORMAT = "lbbd-revision/1"


class OldStop(Record):
    at: str
    arrive: float
    km: float
    counts: dict[str, int]


class Revision(Record):
    """The first plan is revision 0. Vehicles go by the names on their sheets."""

    format: Literal["lbbd-revision/1"] = "lbbd-revision/1"
    number: int
    minute: float
    notice: float
    before: dict[str, tuple[OldStop, ...]]  # the stops that each had still to make
    finishing: dict[str, tuple[OldStop, ...]] = Field(default_factory=dict)  # before its new route begins
    turned: dict[str, str]  # why it must turn round, or give up its stop
    broken: dict[str, str | None]  # the area at which its people wait
    left_before: dict[str, int]  # by place: those whom the old orders left too
