"""The limits that can leave people behind, by name."""

from typing import Literal, NamedTuple

Cause = Literal[
    "beds", "deadline", "no_road", "no_access", "late_vehicle", "late_people", "margin", "fleet",
    "stop_limit", "penalty", "no_way_found", "stranded",
]  # fmt: skip

CAUSE_NAMES: dict[Cause, str] = {
    "beds": "Beds",
    "deadline": "Deadline",
    "no_road": "No road",
    "no_access": "No vehicle may go there",
    "late_vehicle": "Vehicle too late",
    "late_people": "Ready too late",
    "margin": "Safety margin",
    "fleet": "Fleet",
    "stop_limit": "Stop limit",
    "penalty": "Penalty too low",
    "no_way_found": "No way found",
    "stranded": "Stranded",
}


class Finding(NamedTuple):
    """`reason` and `remedy` are plain sentences."""

    cause: Cause
    reason: str
    remedy: str


STRANDED = Finding(
    "stranded",
    "They are aboard a vehicle for which no open way was found to beds for them all.",
    "Find beds or an open road; or report the vehicle as broken, so that others may fetch them.",
)
