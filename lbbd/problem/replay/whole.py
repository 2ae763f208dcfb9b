"""The replay of a whole plan: its scenarios, its first stage, and what it claims of itself."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Clearance, Plan, Risk, ScenarioPlan, Until
from lbbd.problem.replay.results import TOLERANCE, Replay, ScenarioReplay, Violation
from lbbd.problem.replay.walk import ScenarioWalk


def replay(instance: Instance, plan: Plan) -> Replay:
    """Drive every route of `plan` through `instance`."""
    listed = {routes.id: routes for routes in plan.scenarios}
    scenarios = [
        replay_scenario(instance, plan, scenario, listed.get(scenario.id, ScenarioPlan(id=scenario.id)))
        for scenario in instance.scenarios
    ]
    return join_replays(instance, plan, scenarios)


def replay_scenario(
    instance: Instance, plan: Plan, scenario: Scenario, routes: ScenarioPlan
) -> ScenarioReplay:
    """Drive one scenario's routes, under the model, fleet and shelters of `plan`."""
    return ScenarioWalk(instance, plan, scenario).run(routes.routes)


def join_replays(instance: Instance, plan: Plan, scenarios: Sequence[ScenarioReplay]) -> Replay:
    """Add the first stage, and the plan's own claims, to its replayed scenarios."""
    opening = sum(shelter.opening_cost for shelter in instance.shelters if shelter.id in plan.shelters)
    activation = sum(t.activation_cost * plan.fleet.get(t.id, 0) for t in instance.vehicle_types)
    violations = [*_first_stage_violations(instance, plan), *_listing_violations(instance, plan)]
    violations += [violation for scenario in scenarios for violation in scenario.violations]
    objective = Replay(opening, activation, tuple(scenarios), ()).objective
    violations += _claim_violations(plan, objective)
    if plan.risk is not None:
        violations += _risk_violations(plan.risk, opening + activation, scenarios)
    if plan.clearance is not None:
        violations += _clearance_violations(instance, plan.clearance, scenarios)
    return Replay(opening, activation, tuple(scenarios), tuple(violations))


def finishing_minute(instance: Instance, scenarios: Sequence[ScenarioReplay], until: Until) -> float:
    """By when everyone who is moved has left their area, or has arrived where they alight."""
    areas = {area.id for area in instance.areas}
    served = (visit for scenario in scenarios for visit in scenario.visits if visit.high or visit.low)
    if until == "out":
        return max((visit.leave for visit in served if visit.at in areas), default=0.0)
    return max((visit.arrive for visit in served if visit.at not in areas), default=0.0)


def _first_stage_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    available = {t.id: t.available for t in instance.vehicle_types}
    for name, count in plan.fleet.items():
        if name not in available:
            yield Violation("fleet", f"the fleet has the unknown type {name!r}")
        elif count > available[name]:
            yield Violation("fleet", f"the fleet has {count} of {name}, but {available[name]} are available")
    for t in instance.vehicle_types:
        if t.under_way and plan.fleet.get(t.id, 0) < t.available:
            yield Violation("fleet", f"{t.id} is under way, so the fleet must list all {t.available}")
    for shelter in instance.shelters:
        if shelter.open and shelter.id not in plan.shelters:
            yield Violation("shelters", f"{shelter.id} is open already, so the plan must list it")
    sites = {shelter.id for shelter in instance.shelters}
    for name, count in Counter(plan.shelters).items():
        if name not in sites:
            yield Violation("shelters", f"{name!r} is opened, but is not a shelter site")
        elif count > 1:
            yield Violation("shelters", f"{name} is opened {count} times")
    opened = len(sites.intersection(plan.shelters))
    if instance.max_shelters is not None and opened > instance.max_shelters:
        yield Violation("shelters", f"{opened} shelters are open; max_shelters is {instance.max_shelters}")


def _listing_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    listed = Counter(routes.id for routes in plan.scenarios)
    for scenario in instance.scenarios:
        count = listed.pop(scenario.id, 0)
        if count != 1:
            yield Violation("scenarios", f"listed {count} times in the plan, not once", scenario.id)
    for name in listed:
        yield Violation("scenarios", "the instance has no such scenario", name)


def _claim_violations(plan: Plan, objective: float) -> Iterator[Violation]:
    slack = TOLERANCE * max(1.0, objective)
    if plan.objective is not None and abs(plan.objective - objective) > slack:
        yield Violation("objective", f"the objective says {plan.objective}, but the routes cost {objective}")
    for bound in (plan.lower_bound, plan.pinned_lower_bound):
        if _exceeds(bound, objective):
            yield Violation("objective", f"the lower bound {bound} exceeds the plan's cost, {objective}")


def _risk_violations(
    risk: Risk, first_stage: float, scenarios: Sequence[ScenarioReplay]
) -> Iterator[Violation]:
    if not (0 <= risk.weight <= 1 and 0 <= risk.level < 1):
        yield Violation("objective", "the risk weight must be from 0 to 1, and its level from 0 to below 1")
        return
    tail, room = 0.0, 1 - risk.level
    for scenario in sorted(scenarios, key=lambda scenario: -scenario.cost):
        share = min(scenario.probability, room)
        tail, room = tail + share * scenario.cost, room - share
    mean = sum(scenario.probability * scenario.cost for scenario in scenarios)
    value = first_stage + (1 - risk.weight) * mean + risk.weight * tail / (1 - risk.level)
    slack = TOLERANCE * max(1.0, value)
    if abs(risk.objective - value) > slack:
        yield Violation("objective", f"the risk-weighted value says {risk.objective}, but is {value}")
    for bound in (risk.lower_bound, risk.pinned_lower_bound):
        if _exceeds(bound, value):
            yield Violation("objective", f"the bound {bound} exceeds the risk-weighted value, {value}")


def _clearance_violations(
    instance: Instance, clearance: Clearance, scenarios: Sequence[ScenarioReplay]
) -> Iterator[Violation]:
    minute = finishing_minute(instance, scenarios, clearance.until)
    if abs(clearance.minutes - minute) > TOLERANCE * max(1.0, minute):
        yield Violation("objective", f"the clearance says minute {clearance.minutes}, but is {minute}")
    if _exceeds(clearance.lower_bound, minute):
        yield Violation("objective", f"the bound {clearance.lower_bound} exceeds the clearance, {minute}")


def _exceeds(bound: float | None, cost: float) -> bool:
    """Relative, however small the cost: an objective may be rounded by hand, but a bound is a proof."""
    return bound is not None and bound > cost * (1 + TOLERANCE)
