"""A plan in any of the forms that a caller may give."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from lbbd.errors import InputError
from lbbd.formats.faults import describe, field_faults, refusal
from lbbd.formats.plans import load_plan
from lbbd.formats.text import user_path
from lbbd.problem.plan import Plan

PlanSource = Plan | Mapping[str, Any] | str | os.PathLike[str]


def as_plan(source: PlanSource) -> Plan:
    """Raises InputError if it is malformed; its rules are not checked here."""
    if isinstance(source, Plan):
        return source
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        return load_plan(path / "plan.json" if os.path.isdir(path) else path)  # noqa: PTH112 (Path's may raise)
    if not isinstance(source, Mapping):
        raise InputError(
            "plan: should be a Plan, a mapping in the format lbbd-plan/1, or the path of a plan or of its "
            f"run's folder; not {type(source).__name__}"
        )
    data = dict(source)
    try:
        return Plan.model_validate(data)
    except ValidationError as error:
        raise refusal([describe("plan", data, fault) for fault in field_faults(Plan, error)]) from None
