"""Putting a run's page and its handouts together."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from lbbd.analysis.causes import CAUSE_NAMES
from lbbd.analysis.changes import still_to_finish
from lbbd.analysis.comparison import performance
from lbbd.analysis.estimates import EVALUATION, EXCERPT_INSTANCE, EXCERPT_PLAN
from lbbd.analysis.outcomes import expected_penalties
from lbbd.analysis.streets import routes_geojson
from lbbd.display.units import Clock
from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.revisions import load_revision
from lbbd.report import words
from lbbd.report.clearance import clearance_data
from lbbd.report.details import Detail, details_of
from lbbd.report.figures import Data, comparison_data, scenario_data
from lbbd.report.holding import sheets_that_hold
from lbbd.report.overview import fire_notices, new_orders, overview
from lbbd.report.public import public_evaluation, public_run, without_homes
from lbbd.report.risk import risk_overview, trade_off_points
from lbbd.report.selection import select_scenarios
from lbbd.report.sheets import DRIVER_COLUMNS, SITE_COLUMNS, table_text
from lbbd.report.sources import (
    Run,
    Step,
    date_saved,
    optional,
    read_assumptions,
    read_evaluation,
    read_history,
    read_pins,
    read_policies,
    read_run,
)
from lbbd.report.templates import render
from lbbd.runs.folder import DRIVERS, INSTANCE, PLAN, REPORT, REVISION, ROUTES, SITES

_SCRIPTS = (
    "common.js",
    "clock.js",
    "map.js",
    "streets.js",
    "scenario.js",
    "sketch.js",
    "sheets.js",
    "overall.js",
    "main.js",
)


def write_report(
    folder: str | os.PathLike[str], *, scenarios: Sequence[str] = (), public: bool = False
) -> Path:
    """Write report.html and the handouts in the folder of a run or an evaluation; return the page's path.

    `scenarios`, by id, are shown in detail even where there are too many to show all. If `public`, only the
    page is written, with no addresses, contacts, notes or positions of private homes.
    """
    folder = Path(folder).expanduser()
    is_evaluation = (folder / EVALUATION).is_file()
    run = read_run(folder, *((EXCERPT_INSTANCE, EXCERPT_PLAN) if is_evaluation else (INSTANCE, PLAN)))
    run, homes = public_run(run) if public else (run, None)
    page, shown, details = (_evaluation_page if is_evaluation else _plan_page)(folder, run, scenarios, homes)
    if not public:
        write_atomically(
            folder / DRIVERS, table_text(run.instance, DRIVER_COLUMNS, (one.driver_lines for one in details))
        )
        write_atomically(
            folder / SITES, table_text(run.instance, SITE_COLUMNS, (one.site_lines for one in details))
        )
        if shown.instance.streets is not None:
            write_atomically(folder / ROUTES, routes_geojson(shown.instance, shown.replay))
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def _plan_page(
    folder: Path, run: Run, wanted: Sequence[str], homes: set[str] | None
) -> tuple[str, Run, list[Detail]]:
    """`homes` are given only for a public page."""
    selected = select_scenarios(run, wanted)
    shown = run.only(selected)
    policies: dict[str, Run] = optional(lambda: read_policies(folder, shown, selected), {})
    history: list[Step] = optional(lambda: read_history(folder), [])
    details = details_of(shown, expected_penalties(run.instance, run.replay))
    compared = [(r.plan, performance(r.instance, r.plan, r.replay)) for r in (shown, *policies.values())]
    data = scenario_data(shown, policies, details) | comparison_data(run, shown)
    data["km"] = [result.km_a_vehicle for _, result in compared]
    data |= {"history": [] if run.plan.clearance else history, "saved": date_saved(folder / PLAN)}
    pins = read_pins(folder)
    data["clearance"] = clearance_data(run, pins)
    opening = overview(run, pins, (row for detail in details for row in detail.causes))
    revision = load_revision(folder / REVISION)
    # What a revision keeps has the places' real names.
    opening |= new_orders(run, revision, private=homes is None)
    if revision and homes is None:
        data["revision"] = {"label": opening["revision"], "turned": revision.turned}
        data["revision"] |= still_to_finish(run.instance, revision)
    return (
        _render(
            run,
            data,
            homes,
            evaluation=None,
            holding=sheets_that_hold(shown),
            overview=opening,
            compared=compared,
            assumptions=read_assumptions(folder) if homes is None else [],
        ),
        shown,
        details,
    )


def _evaluation_page(
    folder: Path, run: Run, wanted: Sequence[str], homes: set[str] | None
) -> tuple[str, Run, list[Detail]]:
    """From the summary and its excerpt alone: the whole plan can run to millions of stops."""
    evaluation = read_evaluation(folder)
    evaluation = evaluation if homes is None else public_evaluation(evaluation)
    if set(wanted).difference(scenario.id for scenario in run.instance.scenarios):
        raise InputError("--scenario: an evaluation's report can show only its worst and typical scenarios")
    details = details_of(run, None)
    data = scenario_data(run, {}, details) | {"tradeOff": trade_off_points(evaluation)}
    data["saved"] = date_saved(folder / EVALUATION)
    for scenario in data["scenarios"]:
        scenario["chance"] = None  # an excerpt's probabilities are not the scenarios' own
    decision = words.decision(run.instance, run.plan)
    return (
        _render(
            run,
            data,
            homes,
            evaluation=evaluation,
            holding=[],
            risk=risk_overview(evaluation, run.instance),
            decision=decision,
            notices=fire_notices(run),
            assumptions=[],
        ),
        run,
        details,
    )


def _render(run: Run, data: Data, homes: set[str] | None, **context: Any) -> str:
    filters: dict[str, Callable[..., Any]] = {
        "time_taken": partial(words.time_taken, Clock(run.instance.start)),
        "money": partial(words.money, currency=run.instance.currency),
        **{name: getattr(words, name) for name in ("amount", "percent", "counted", "fleet_words")},
    }
    return render(
        "page.html.jinja",
        _SCRIPTS,
        filters,
        instance=run.instance,
        plan=run.plan,
        data=data | {"public": False} if homes is None else without_homes(data, homes),
        cause_names=CAUSE_NAMES,
        **context,
    )
