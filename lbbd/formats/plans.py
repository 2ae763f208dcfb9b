"""Loading and saving plans."""

import logging
import os
from typing import Any

from lbbd.formats.documents import read_document, write_document
from lbbd.formats.text import printable, user_path
from lbbd.problem.plan import Plan

# A plan lists every stop in every scenario, so it outgrows its instance.
_SIZE_SCALE = 4
_ALWAYS_WRITTEN = ("objective", "lower_bound")


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan from JSON or YAML. Raises InputError if it is malformed; its rules are not checked here."""
    notes: list[str] = []
    plan = read_document(user_path(path), Plan, "lbbd-plan/1", notes, prepare=_read_model, scale=_SIZE_SCALE)
    for note in notes:
        logging.getLogger("lbbd").warning("note: %s", printable(note))
    return plan


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a plan atomically, as JSON unless the name ends in .yaml. Zero counts are left out."""
    head = plan.model_dump(mode="json", exclude={"scenarios"})
    document = {key: value for key, value in head.items() if value is not None or key in _ALWAYS_WRITTEN}
    scenarios = (
        {"id": scenario.id, "routes": []} | scenario.model_dump(mode="json", exclude_defaults=True)
        for scenario in plan.scenarios
    )
    write_document(user_path(path), document | {"scenarios": scenarios})


def _read_model(data: dict[str, Any]) -> None:
    """YAML's numbers arrive as text, which a choice between 1 and 2 would refuse; true it would accept."""
    if data.get("model") is True:
        data["model"] = "true"
    if data.get("model") in ("1", "2"):
        data["model"] = int(data["model"])
