"""Refusing at once a run that the machine's memory cannot hold."""

from lbbd.errors import InputError
from lbbd.execution.memory import free_bytes
from lbbd.problem.instance import Instance

# These are all at the low end, so that no run is refused that could have ended well.
# People, beds and two times, in the driver and in one worker.
_BYTES_A_SCENARIO_PLACE = 2 * 48
# The minutes and the first way of each link, in the one scenario that a worker has in hand.
_BYTES_A_LINK = 12
# A stop, its replayed visit, and both as they are saved.
_BYTES_A_MOVE = 1000


def needed_bytes(instance: Instance) -> int:
    """Beyond the instance itself, for a plan that moves everyone."""
    places, types = len(instance.places), instance.vehicle_types
    seats, moves = max((t.capacity for t in types), default=0), 0.0
    most = sum(t.available for t in types) * (instance.max_stops or float("inf"))
    for scenario in instance.scenarios if any(t.available for t in types) else ():
        people = [waiting for count in scenario.people.values() if (waiting := count.total)]
        loads = sum(people) / seats
        moves += min(max(len(people), loads) + loads, most)
    tables = _BYTES_A_SCENARIO_PLACE * len(instance.scenarios) * places
    return int(tables + _BYTES_A_LINK * len(types) * places**2 + _BYTES_A_MOVE * moves)


def check_room(instance: Instance) -> None:
    needed, free = needed_bytes(instance), free_bytes()
    if needed > free:
        raise InputError(
            f"{instance.name}: {len(instance.places):,} places in {len(instance.scenarios):,} scenarios need "
            f"at least {needed / 1e6:,.0f} MB of memory, and {free / 1e6:,.0f} MB is free; plan on fewer "
            "scenarios and test the plan on the rest with `lbbd evaluate`, or use a larger machine"
        )
