"""The task of `learn_at`: sheets are followed in another fire until a minute, and the rest is replanned."""

from collections import Counter
from dataclasses import replace

from lbbd.analysis.estimates import CaughtScenario
from lbbd.problem.assembly import Assembler, plan_routes
from lbbd.problem.building import build_problem
from lbbd.problem.choice import choice_limits
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.problem.replay import ScenarioReplay
from lbbd.replanning.following import Following
from lbbd.replanning.rest import old_orders, rest_instance, with_vehicles_placed
from lbbd.replanning.standing import standing_at
from lbbd.settings import Pins
from lbbd.studies.routing import Effort, route_scenario

# A real fire closes roads, whatever the plan's model.
_MODEL = 2


def learn_late(
    _: object,
    true: Instance,
    made_for: Instance,
    plan: Plan,
    sheets: ScenarioReplay,
    minute: float,
    effort: Effort,
    seed: int,
) -> list[tuple[CaughtScenario, bool]]:
    """Both instances have one scenario. Returns who is at risk, and whether a vehicle is caught or stranded.

    The new orders have the plan's fleet and shelters, less the vehicles that the fire has caught.
    """
    if made_for.streets != true.streets:  # Its ways cannot be traced on another map.
        made_for = made_for.model_copy(update={"streets": None})
    standing, types = standing_at(made_for, plan, sheets, 0.0), {t.id: t for t in true.vehicle_types}
    standing.take_counts(true)
    for vehicle in standing.vehicles.values():
        vehicle.type = types[vehicle.type.id]
    Following(standing, true, _MODEL, minute, ()).run()
    meetings = sorted(
        (one.caught for one in standing.vehicles.values() if one.caught), key=lambda m: m.minute
    )
    for vehicle in (one for one in standing.vehicles.values() if one.caught):
        vehicle.is_broken, vehicle.aboard, vehicle.spot = True, Counter(), None
    rest = rest_instance(standing, with_vehicles_placed(standing, true, true, [], same_fire=True), minute)
    kept, choice = old_orders(standing, rest, _MODEL, 0.0)[0], choice_limits(rest, Pins()).least
    start, problem = plan_routes(rest, kept)[0], build_problem(rest, _MODEL)
    routes = route_scenario(problem, 0, choice, start, replace(effort, gap=None), seed).routes
    (result,) = Assembler(rest, _MODEL).assemble(choice, [routes])[1].scenarios
    at_risk = sum(meeting.aboard for meeting in meetings) + sum(result.left.values())
    outcome = CaughtScenario(id=true.scenarios[0].id, at_risk=at_risk, meetings=tuple(meetings))
    return [(outcome, bool(meetings or result.stranded))]
