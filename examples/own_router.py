"""A router of your own, in place of the local search of `method=certified`, which still proves the bound.

Run this file, or name the router in its folder: `lbbd solve small router=own_router:redirect`.
"""

import random

import lbbd


def redirect(case: lbbd.Case) -> list[lbbd.Route]:
    """Descend from the routes at hand, by sending a load elsewhere or swapping the ends of two routes."""
    draw = random.Random(case.seed)
    destinations = [*(hospital.id for hospital in case.instance.hospitals), *case.shelters]
    routes, cost = list(case.routes), case.cost(case.routes)
    for _ in range(case.options.get("tries", 50) if routes else 0):
        stops = [list(route.stops) for route in routes]
        one, other = draw.choice(stops), draw.choice(stops)
        cut, other_cut = draw.randint(1, len(one)), draw.randint(1, len(other))
        if one is not other:
            one[cut:], other[other_cut:] = other[other_cut:], one[cut:]
        elif one[cut - 1].at in destinations:
            one[cut - 1] = one[cut - 1].model_copy(update={"at": draw.choice(destinations)})
        changed = [lbbd.Route(type=route.type, stops=new) for route, new in zip(routes, stops, strict=True)]
        # A change that breaks a rule costs infinity.
        if (changed_cost := case.cost(changed)) < cost:
            routes, cost = changed, changed_cost
    return routes


if __name__ == "__main__":
    plan = lbbd.solve("small", router=redirect, executor="serial", time_limit=45, options={"max_tasks": 30})
    print(f"The best plan costs {plan.objective:,.2f}, and breaks {len(lbbd.check('small', plan))} rules.")
    print(
        "The time went on compiling; run again." if plan.gap is None else f"Its proven gap is {plan.gap:.1%}."
    )
