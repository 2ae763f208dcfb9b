"""The limits that can leave people behind, by name."""

from typing import Literal, NamedTuple

Cause = Literal[
    "beds", "deadline", "no_road", "no_access", "late_vehicle", "late_people", "margin", "fleet",
    "stop_limit", "penalty", "no_way_found",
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
}


class Finding(NamedTuple):
    """`reason` and `remedy` are plain sentences."""

    cause: Cause
    reason: str
    remedy: str
