"""A replan as a run's job, checked in full before anything is started or written."""

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from lbbd.config import compose_values, to_settings, validate
from lbbd.display.units import Clock
from lbbd.errors import InputError
from lbbd.execution.cpus import usable_cpus
from lbbd.formats.instances import load_instance
from lbbd.formats.maps.files import listing
from lbbd.formats.plans import load_plan
from lbbd.formats.revisions import load_revision
from lbbd.formats.text import printable, user_path
from lbbd.problem.choice import choice_limits
from lbbd.problem.consistency import unknown
from lbbd.problem.fields import MAX_MINUTES
from lbbd.problem.instance import Instance
from lbbd.problem.plan import ScenarioPlan
from lbbd.problem.replay import replay_scenario
from lbbd.replanning.news import News, read_news, typed_moment
from lbbd.replanning.rest import old_orders, rest_after
from lbbd.replanning.standing import Standing, standing_at
from lbbd.runs.folder import INSTANCE, PLAN, REVISION, first_result, saved_pins
from lbbd.runs.job import Job

# More processes take longer to start than they gain in a few seconds.
_MOST_PROCESSES = 4
# However long the news took to apply, this share of the time limit is left for the search.
_FOR_THE_SEARCH = 0.6


@dataclass(frozen=True)
class ReplanOptions:
    notice: Annotated[float, Field(ge=0, le=MAX_MINUTES)]
    worth: Annotated[float, Field(ge=0, le=1)]


def check_new_folder(out: Path, run: Path) -> None:
    if out.resolve() == user_path(run).resolve():
        raise InputError(
            f"--out: {out} is the run that is being followed, which stays as it is; name a new folder"
        )
    if out.is_dir() and (name := first_result(out)):
        raise InputError(f"{out} already holds {name}; choose another --out")


def open_run(run: Path, at: float | str, scenario: str | None) -> Standing:
    folder = user_path(run)
    folder = folder.parent if folder.name == PLAN and folder.is_file() else folder
    for name in (name for name in (PLAN, INSTANCE) if not (folder / name).is_file()):
        raise InputError(f"{folder} holds no {name}; give a folder that `lbbd solve` or `lbbd replan` wrote")
    instance, plan = load_instance(folder / INSTANCE), load_plan(folder / PLAN)
    instance = _with_one_scenario(instance, scenario)
    followed, revision = instance.scenarios[0], load_revision(folder / REVISION)
    listed = next((one for one in plan.scenarios if one.id == followed.id), ScenarioPlan(id=followed.id))
    if (result := replay_scenario(instance, plan, followed, listed)).violations:
        raise InputError(f"{folder / PLAN} is not a valid plan ({result.violations[0]}); see `lbbd check`")
    minute, clock = typed_moment(at, "--at", instance), Clock(instance.start)
    if revision and minute < revision.minute:
        raise InputError(
            f"--at: {clock.at(minute)} is before {folder}'s own replan, at {clock.at(revision.minute)}; "
            "give a later time, or replan the run before it"
        )
    standing = standing_at(instance, plan, result, minute)
    if revision:
        standing.continue_from(revision)
    return standing


def _with_one_scenario(instance: Instance, name: str | None) -> Instance:
    scenarios = {scenario.id: scenario for scenario in instance.scenarios}
    if name is None and len(scenarios) > 1:
        raise InputError(f"--scenario: say whose sheets the drivers hold: {listing(list(scenarios))}")
    if name is not None and str(name) not in scenarios:
        raise InputError(f"--scenario: {unknown('scenario', str(name), scenarios)}")
    return instance.model_copy(
        update={"scenarios": (scenarios[str(name)] if name is not None else instance.scenarios[0],)}
    )


def prepare_replan(
    run: Path,
    at: float | str,
    scenario: str | None,
    source: Mapping[str, Any] | str | os.PathLike[str] | None,
    values: Mapping[str, Any],
    started: float,
) -> Job:
    config, usual = compose_values("replan", values), compose_values("config", {})
    for key in (key for key in ("risk", "spare") if config[key] != usual[key]):
        raise InputError(f"{key}: replan does not use it; leave it out")
    options = validate(ReplanOptions, config.pop("replan"), "replan.")
    if config["address"] and "executor" not in values:
        config["executor"] = {"name": "ray"}
    to_settings(config | {"model": config["model"] or 2})
    standing, notes = open_run(run, at, scenario), list[str]()
    try:
        if source is None or isinstance(source, Mapping):
            news = News() if source is None else read_news(source, standing, notes)
        else:
            news = read_news(user_path(source), standing, notes)
        config["model"] = config["model"] or _model(standing, news, notes)
        instance, revision = rest_after(standing, news, config["model"], options.notice, notes)
        config["pin"] = config["pin"] if config["pin"] != usual["pin"] else _pins_left(run, standing, notes)
    finally:
        notes = [printable(note) for note in dict.fromkeys(notes)]
        for note in notes:
            logging.getLogger("lbbd").warning("note: %s", note)
    if "time_limit" not in values:
        config["time_limit"] = max(
            config["time_limit"], round(time.monotonic() - started + _FOR_THE_SEARCH * config["time_limit"])
        )
    settings = to_settings(config)
    choice_limits(instance, settings.pin)
    start, orders = old_orders(standing, instance, settings.model, options.worth)
    job = Job(instance, config, settings, tuple(notes), start=start, revision=revision, old_orders=orders)
    is_local = settings.executor == "serial" and "executor" not in values
    return replace(job, processes=is_local * (settings.workers or min(usable_cpus(), _MOST_PROCESSES)))


def _model(standing: Standing, news: News, notes: list[str]) -> int:
    closes = news.closed or (news.fire and standing.instance.streets)
    if standing.plan.model == 1 and (
        closes or any(r.closes_at is not None or r.slows_at is not None for r in news.roads.values())
    ):
        notes.append(
            "news: the plan's Model 1 ignores closures, so the new orders use Model 2, with all "
            "the scenario's"
        )
        return 2
    return standing.plan.model


def _pins_left(run: Path, standing: Standing, notes: list[str]) -> dict[str, Any]:
    """What the planner ruled out stays ruled out."""
    pins, plan = saved_pins(user_path(run)), standing.plan
    closed = [site for site in pins.get("closed") or () if site not in plan.shelters]
    callable_types = {t.id for t in standing.instance.vehicle_types if not t.under_way}
    most = {
        t: max(0, n - plan.fleet.get(t, 0))
        for t, n in (pins.get("at_most") or {}).items()
        if t in callable_types
    }
    if closed or most:
        notes.append(
            f"the run's pins on {listing([*closed, *most])} still hold; any pin of your own replaces them"
        )
    return {"open": [], "closed": closed, "at_least": {}, "at_most": most}
