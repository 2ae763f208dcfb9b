"""What to evaluate, checked in full before anything is started or written."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any, TypeVar

from pydantic import Field

from lbbd.config import Config, compose_values, to_settings, validate
from lbbd.errors import InputError
from lbbd.problem.choice import Choice, choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.replanning.news import typed_moment
from lbbd.settings import Pins, Settings
from lbbd.subproblems.policies import POLICIES

Options = TypeVar("Options")
Share = Annotated[float, Field(gt=0, lt=1)]
Scale = Annotated[float, Field(gt=0, le=1000)]

_NO_TIME_LIMIT = 1e9
# Fewer equally likely scenarios than this are taken to be the planner's own list.
_SMALLEST_SAMPLE = 30


@dataclass(frozen=True)
class EvaluateOptions:
    fleet: dict[str, Annotated[int, Field(ge=0)]]
    shelters: tuple[str, ...] | None
    routes: str | None
    learn_at: float | str | None
    effort: Scale
    sample: bool | None
    confidence: Share
    trade_off: Annotated[int, Field(ge=0)]


@dataclass(frozen=True)
class EvaluationJob:
    instance: Instance
    plan: Plan | None
    choice: Choice
    config: Config
    settings: Settings
    options: EvaluateOptions
    confidence: float | None  # None unless the scenarios are a sample
    learn_at: float | None = None


def split_config(config: Config, cls: type[Options], unused: tuple[str, ...]) -> tuple[Settings, Options]:
    """A command's settings and its own options. The `unused` keys must keep their defaults."""
    defaults = compose_values("config", {})
    for key in ("spare", *unused):
        if config[key] != defaults[key]:
            raise InputError(f"{key}: this command does not use it; leave it out")
    own = {field.name for field in fields(cls)}  # type: ignore[arg-type]
    shared = {key: value for key, value in config.items() if key not in own}
    if shared["time_limit"] is None:
        shared["time_limit"] = _NO_TIME_LIMIT
    return to_settings(shared), validate(cls, {key: config[key] for key in own})


def prepare_evaluation(instance: Instance, plan: Plan | None, values: Mapping[str, Any]) -> EvaluationJob:
    counts = {key.removeprefix("fleet."): count for key, count in values.items() if key.startswith("fleet.")}
    config = compose_values("evaluate", {key: v for key, v in values.items() if not key.startswith("fleet.")})
    if isinstance(config["fleet"], Mapping | None):
        config["fleet"] = {**(config["fleet"] or {}), **counts}
    if (sites := config["shelters"]) is not None:
        config["shelters"] = [str(site) for site in (sites if isinstance(sites, list | tuple) else [sites])]
    if isinstance(config["routes"], int | float) and not isinstance(config["routes"], bool):
        config["routes"] = str(config["routes"])
    if config["model"] is None:
        config["model"] = 2 if plan is None else plan.model
    settings, options = split_config(config, EvaluateOptions, unused=("risk", "pin", "max_tasks"))
    if settings.method not in ("certified", *POLICIES):
        raise InputError(
            f"method: evaluate routes with certified, {', '.join(POLICIES)}; not {settings.method}"
        )
    if options.routes is not None and (plan is None or options.fleet or options.shelters is not None):
        raise InputError("routes: give the PLAN that has them, and leave out fleet and shelters")
    if options.learn_at is not None and options.routes is None:
        raise InputError("learn_at: say whose sheets are followed until then, as in routes=SCENARIO")
    if plan is None and not options.fleet:
        raise InputError("give a PLAN, or type the choice, as in fleet.bus=3 shelters=[S6]")
    fleet = {**(plan.fleet if plan else {}), **options.fleet}
    shelters = (plan.shelters if plan else ()) if options.shelters is None else options.shelters
    confidence = options.confidence if _is_sample(instance, options.sample) else None
    choice = _choice(instance, fleet, shelters, options.fleet)
    learn_at = None if options.learn_at is None else typed_moment(options.learn_at, "learn_at", instance)
    return EvaluationJob(instance, plan, choice, config, settings, options, confidence, learn_at)


def equally_likely(instance: Instance) -> bool:
    chances = [scenario.probability for scenario in instance.scenarios]
    return max(chances) - min(chances) <= 1e-3 * max(chances)


def _is_sample(instance: Instance, stated: bool | None) -> bool:
    if stated and not equally_likely(instance):
        raise InputError(
            "sample: the scenarios' probabilities differ, so they are no plain sample; leave it out"
        )
    if stated is None:
        return equally_likely(instance) and len(instance.scenarios) >= _SMALLEST_SAMPLE
    return stated


def _choice(
    instance: Instance, fleet: Mapping[str, int], shelters: tuple[str, ...], typed: Mapping[str, int]
) -> Choice:
    available = {t.id: t.available for t in instance.vehicle_types}
    sites = [shelter.id for shelter in instance.shelters]
    for name, count in fleet.items():
        if name not in available and (count or name in typed):
            raise InputError(
                f"fleet: {instance.name} has no type {name!r}; it has: {', '.join(available) or 'none'}"
            )
        if count > available.get(name, 0):
            raise InputError(
                f"fleet: {count} of {name} is more than the {available[name]} available in {instance.name}; "
                "lower it, or raise `available` there"
            )
    for site in shelters:
        if site not in sites:
            raise InputError(
                f"shelters: {instance.name} has no site {site!r}; it has: {', '.join(sites) or 'none'}"
            )
    typed_in = Choice(
        tuple(fleet.get(name, 0) for name in available), tuple(site in shelters for site in sites)
    )
    for name in (name for name in typed if name in instance.under_way and fleet[name] < available[name]):
        raise InputError(f"fleet: {name} is under way, so all {available[name]} are held; leave it out")
    choice = typed_in.covering(choice_limits(instance, Pins()).least.vector)
    if instance.max_shelters is not None and sum(choice.shelters) > instance.max_shelters:
        raise InputError(f"shelters: {instance.name} allows at most {instance.max_shelters}; list fewer")
    return choice
