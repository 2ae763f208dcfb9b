"""A greedy method of your own, with its scenarios routed side by side on Ray.

Run this file, or name the method in its folder: `lbbd solve small method=own_method:greedy method.most=3`.
"""

import lbbd


def greedy(run: lbbd.Run) -> None:
    """Try each shelter alone, with up to `most` vehicles of each type that drives."""
    instance, model, most = run.instance, run.settings["model"], run.options.get("most", 2)
    fleet = {kind.id: 0 if kind.flies else min(most, kind.available) for kind in instance.vehicle_types}
    for shelter in instance.shelters:
        jobs = [(number, model, fleet, (shelter.id,)) for number in range(len(instance.scenarios))]
        scenarios = run.map(shuttle, jobs)
        plan = lbbd.Plan(
            instance=instance.name, model=model, fleet=fleet, shelters=[shelter.id], scenarios=scenarios
        )
        print(f"With {shelter.id} open, the plan costs {run.offer(plan):,.2f}.")


def shuttle(instance: lbbd.Instance, job: tuple) -> lbbd.ScenarioPlan:
    """Keep adding the trip from one area to one destination that saves most."""
    number, model, fleet, shelters = job
    scenario = instance.scenarios[number]
    case = lbbd.Case(instance, scenario, model, fleet, shelters)
    routes = [
        lbbd.Route(type=kind.id, stops=[lbbd.Stop(at=scenario.bases.get(kind.id, kind.base))])
        for kind in instance.vehicle_types
        for _ in range(fleet[kind.id])
    ]
    while True:
        best = min([routes, *one_more_trip(case, routes)], key=case.cost)
        if best is routes:
            return lbbd.ScenarioPlan(id=scenario.id, routes=[r for r in routes if len(r.stops) > 1])
        routes = best


def one_more_trip(case: lbbd.Case, routes: list[lbbd.Route]):
    seats = {kind.id: kind.capacity for kind in case.instance.vehicle_types}
    for priority in ("high", "low"):
        room = {
            place: getattr(n, priority) for place, n in (case.scenario.people | case.scenario.beds).items()
        }
        for stop in (stop for route in routes for stop in route.stops if stop.at in room):
            room[stop.at] -= getattr(stop, priority)
        for vehicle, route in enumerate(routes):
            for area in case.scenario.people:
                for destination in case.scenario.beds:
                    if count := min(seats[route.type], room[area], room[destination]):
                        trip = [lbbd.Stop(at=place, **{priority: count}) for place in (area, destination)]
                        longer = lbbd.Route(type=route.type, stops=[*route.stops, *trip])
                        yield [*routes[:vehicle], longer, *routes[vehicle + 1 :]]


if __name__ == "__main__":
    plan = lbbd.solve("small", method=greedy, executor="ray", workers=2, time_limit=50)
    print(f"The best plan costs {plan.objective:,.2f}, and breaks {len(lbbd.check('small', plan))} rules.")
