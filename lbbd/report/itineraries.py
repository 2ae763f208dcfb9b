"""Each vehicle's day, with all that the handouts say of its stops."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lbbd.analysis.delays import LatestTimes
from lbbd.analysis.refuges import Refuge, Refuges
from lbbd.analysis.streets import Drive, drives
from lbbd.problem.drivers import routes_driven, vehicle_names
from lbbd.problem.instance import Instance, Scenario
from lbbd.problem.plan import Plan
from lbbd.problem.replay import ScenarioReplay, Visit

PICK_UP, DROP_OFF = "pick up", "drop off"


@dataclass(frozen=True, slots=True)
class Call:
    """`partners` are where those who board may alight, or where those who alight may have boarded."""

    vehicle: str
    visit: Visit
    action: str
    leave_by: float | None
    partners: tuple[str, ...]
    drive: Drive | None  # the move that led here, if there is a map
    refuge: Refuge | None  # at a pickup


Itinerary = list[Call]


def itineraries(
    instance: Instance, plan: Plan, scenario: Scenario, result: ScenarioReplay, on_map: bool
) -> list[Itinerary]:
    names, latest = vehicle_names(result), LatestTimes(instance, scenario, plan.model)
    refuges = Refuges(instance, plan, scenario)
    areas = {area.id for area in instance.areas}
    moves = {(d.visit.vehicle, d.visit.stop): d for d in drives(instance, result)} if on_map else {}

    def calls(route: Sequence[Visit]) -> Iterator[Call]:
        for visit, leave_by, partners in zip(
            route, latest.along(route), _partners(route, areas), strict=True
        ):
            action, drive = _action(visit, visit.at in areas), moves.get((visit.vehicle, visit.stop))
            refuge = refuges.nearest(visit) if action == PICK_UP else None
            yield Call(names[visit.vehicle], visit, action, leave_by, tuple(partners), drive, refuge)

    return [list(calls(route)) for route in routes_driven(result)]


def _action(visit: Visit, at_area: bool) -> str:
    if visit.high or visit.low:
        return PICK_UP if at_area else DROP_OFF
    return "pass through" if visit.stop else "start"


def _partners(route: Sequence[Visit], areas: set[str]) -> list[dict[str, None]]:
    """A plan counts heads, so anyone aboard may be among those of their kind who alight."""
    partners: list[dict[str, None]] = [{} for _ in route]
    counts = [dict(visit.counts) for visit in route]
    for kind in dict.fromkeys(kind for served in counts for kind in served):
        aboard, pickups = dict(route[0].brought).get(kind, 0), []
        for visit in (visit for visit in route if kind in counts[visit.stop]):
            if visit.at in areas:
                aboard += counts[visit.stop][kind]
                pickups.append(visit)
                continue
            for pickup in pickups:
                partners[pickup.stop][visit.at] = partners[visit.stop][pickup.at] = None
            aboard -= counts[visit.stop][kind]
            if not aboard:
                pickups = []
    return partners
