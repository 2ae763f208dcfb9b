"""Every itinerary of a vehicle whose seats all do the same: the columns of the bounder's LP."""

from typing import NamedTuple

from tests.oracle.enumeration import ScenarioTable

_PRIORITIES = ("high", "low")


class History(NamedTuple):
    moves: tuple  # each is (who is aboard: "high", "low" or None; from; to)
    served: tuple  # each is (place, priority), for a vehicle load that boards or alights
    cost: float


def seat_histories(instance, model, kind, **limits):
    """In the first scenario, for the vehicle type with the number `kind`. The instance must limit stops."""
    table, kind = (
        ScenarioTable(instance, model, instance.scenarios[0], **limits),
        instance.vehicle_types[kind],
    )

    def departures(place, aboard, arrived, so_far):
        """Who is aboard on leaving, when that is, and the history then."""
        yield aboard, arrived, so_far
        service, _, begins_by = table.window(kind, place)
        begins, boarding = max(arrived, table.scenario.ready.get(place, 0)), place in table.areas
        if begins > begins_by or boarding == bool(aboard):
            return
        for priority in (p for p in _PRIORITIES if p in kind.carries) if boarding else (aboard,):
            if (place, priority) in table.slots:
                wait = (
                    boarding * kind.capacity * getattr(instance.costs.waiting, priority) * (begins + service)
                )
                now = History(so_far.moves, (*so_far.served, (place, priority)), so_far.cost + wait)
                yield priority if boarding else None, begins + service, now

    def go_on(place, aboard, arrived, so_far):
        for carried, leaves, now in departures(place, aboard, arrived, so_far):
            if now.moves and carried is None and place not in table.areas:
                yield now
            for to in (p.id for p in instance.places if len(now.moves) < instance.max_stops):
                minutes = table.minutes(kind, place, to, arrived, leaves)
                if minutes is not None and leaves + minutes <= table.window(kind, to)[1]:
                    cost = (
                        now.cost + kind.cost_per_minute * minutes + instance.costs.delay * (leaves + minutes)
                    )
                    moved = History((*now.moves, (carried, place, to)), now.served, cost)
                    yield from go_on(to, carried, leaves + minutes, moved)

    return list(
        go_on(table.scenario.bases.get(kind.id, kind.base), None, kind.ready_at, History((), (), 0.0))
    )
