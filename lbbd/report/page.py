"""Putting the page together, with its style, scripts and plotly.js inside it."""

import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lbbd import __version__
from lbbd.analysis.causes import why_left_in
from lbbd.analysis.comparison import performance
from lbbd.analysis.outcomes import expected_penalties
from lbbd.errors import RunError
from lbbd.formats.atomic import write_atomically
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import Replay
from lbbd.report import words
from lbbd.report.figures import figure_data
from lbbd.report.overview import overview
from lbbd.report.selection import select_scenarios
from lbbd.report.sheets import HEADER, sheet_lines
from lbbd.report.sources import optional, read_history, read_pins, read_policies, read_run
from lbbd.runs.folder import DRIVERS, REPORT

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("common.js", "map.js", "scenario.js", "sheets.js", "overall.js", "main.js")


def write_report(
    folder: str | os.PathLike[str],
    *,
    scenarios: Sequence[str] = (),
    instance: Instance | None = None,
    plan: Plan | None = None,
    replay: Replay | None = None,
) -> Path:
    """Write report.html and drivers.csv in a run's folder, and return the page's path.

    `scenarios` are shown in detail even where there are too many to show all. An instance, plan or
    replay that is given is not read again from the folder.
    """
    folder = Path(folder).expanduser()
    run = read_run(folder, instance, plan, replay)
    selected = select_scenarios(run, scenarios)
    shown = run.only(selected)
    pairs = list(zip(shown.instance.scenarios, shown.replay.scenarios, strict=True))
    at_stake = expected_penalties(run.instance, run.replay)
    causes = [why_left_in(run.instance, run.plan, *pair, at_stake) for pair in pairs]
    sheets = [sheet_lines(run.instance, *pair) for pair in pairs]
    policies = optional(lambda: read_policies(folder, shown, selected), {})
    data = figure_data(run, shown, policies, causes, sheets)
    compared = [(r.plan, performance(r.instance, r.plan, r.replay)) for r in (shown, *policies.values())]
    data["km"] = [result.km_a_vehicle for _, result in compared]
    data["history"] = optional(lambda: read_history(folder), [])
    page = _render(
        instance=run.instance,
        plan=run.plan,
        overview=overview(run, read_pins(folder), (row for rows in causes for row in rows)),
        compared=compared,
        data=data,
    )
    write_atomically(folder / DRIVERS, HEADER + "".join(sheets))
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def _render(**context: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for function in (words.amount, words.percent, words.duration, words.counted, words.fleet_words):
        environment.filters[function.__name__] = function
    return environment.get_template("page.html.jinja").render(
        version=__version__,
        style=(_ASSETS / "style.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
        plotly=_plotly_script(),
        **context,
    )


def _plotly_script() -> str:
    """Read from plotly's files: importing the package would take longer than all the rest."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("the report needs plotly; install it with `pip install plotly`")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
