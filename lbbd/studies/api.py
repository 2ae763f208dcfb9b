"""Evaluating from Python."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lbbd.analysis.estimates import Evaluation
from lbbd.display.logged import LoggedWarnings
from lbbd.errors import InputError
from lbbd.formats.given import PlanSource
from lbbd.studies.commands import Analyses, Source


def evaluate(
    instance: Source,
    plan: PlanSource | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Evaluation:
    """Test a plan's fleet and shelters on every scenario of `instance`, as `lbbd evaluate` does.

    `options` are the command's keys, as in `{"fleet.bus": 11, "executor": "serial"}`. Files are kept only
    if `out` names a folder. Raises InputError for bad input, and RunError if the run cannot go on.
    """
    if resume and out is None:
        raise InputError("resume needs the evaluation's folder; give out")
    values = {**(options or {}), **({"report": False} if out is None else {})}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        return Analyses(values, LoggedWarnings()).evaluate(instance, plan, folder.expanduser(), resume=resume)
