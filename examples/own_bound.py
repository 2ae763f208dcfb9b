"""A bound of your own. It is saved as `claimed_bound`, since `lbbd` cannot vouch for it.

Run this file, or name the bounder in its folder: `lbbd solve small bounder=own_bound:seat_by_seat`.
"""

import lbbd


def seat_by_seat(case: lbbd.Case) -> float:
    """Each person is left, or pays for one seat over the shortest link that leaves their area."""
    instance, scenario = case.instance, case.scenario
    open_places = {*(hospital.id for hospital in instance.hospitals), *case.shelters}
    bound = 0.0
    for priority in ("high", "low"):
        penalty = getattr(instance.costs.unevacuated, priority)
        kinds = [kind for kind in instance.vehicle_types if case.fleet[kind.id] and priority in kind.carries]
        fares = [
            min([penalty, *(seat_cost(case, kind, area) for kind in kinds)])
            for area, people in scenario.people.items()
            for _ in range(getattr(people, priority))
        ]
        # At best, the beds go to those who are cheapest to move.
        beds = sum(getattr(count, priority) for place, count in scenario.beds.items() if place in open_places)
        bound += sum(sorted(fares)[:beds]) + penalty * max(0, len(fares) - beds)
    return bound


def seat_cost(case: lbbd.Case, kind, area: str) -> float:
    instance, scenario = case.instance, case.scenario
    if kind.flies:
        kms, factor = list(instance.air_km.get(area, {}).values()), scenario.air_factor
    else:
        ways = [way for road in scenario.roads if road.origin == area for way in (road, *road.detours)]
        kms = [*instance.road_km.get(area, {}).values(), *(way.km for way in ways if way.km is not None)]
        factor = scenario.travel_factor
    return kind.cost_per_minute * 60 * min(kms, default=0.0) / kind.speed_kmh * factor / kind.capacity


if __name__ == "__main__":
    plan = lbbd.solve("small", method="stwf", bounder=seat_by_seat, executor="serial", time_limit=50)
    print(f"The best plan costs {plan.objective:,.2f}, and breaks {len(lbbd.check('small', plan))} rules.")
    print(f"The claimed bound is {plan.claimed_bound}, and the proven one is {plan.lower_bound}.")
