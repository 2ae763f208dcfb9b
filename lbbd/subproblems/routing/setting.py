"""Setting up a search: idle vehicles, and what follows from the choice."""

import numpy as np

from lbbd.problem.arrays import Flags, Floats, Ints, Network
from lbbd.subproblems.routing.bed_worth import bed_worth
from lbbd.subproblems.routing.ground import Ground
from lbbd.subproblems.routing.records import (
    LABEL,
    LINE,
    LINK,
    REQUEST,
    STATE,
    STOP,
    VEHICLE,
    VEHICLE_TYPE,
    Records,
    Snapshot,
    Tours,
    records,
)
from lbbd.subproblems.routing.starts import Starts
from lbbd.subproblems.rules import TOLERANCE


def idle_tours(
    network: Network, ground: Ground, starts: Starts, own_types: Ints, rent: Floats, free: Ints, length: int
) -> Tours:
    """Vehicles of the instance's `own_types`, pool by pool, at their bases, with room for `length` stops."""
    areas, places, count = network.num_areas, len(network.deadline), len(own_types)
    fleet = np.bincount(starts.pool[own_types], minlength=len(network.capacity))
    kinds = len(network.priority)
    sites = areas + np.flatnonzero(network.beds[areas:].any(axis=1))
    out = ground.minutes[:, :areas, sites]
    serves = _serves(network, out, sites) & (fleet > 0)[:, None, None]
    from_facility = ground.minutes[:, sites].min(axis=1)
    from_facility[:, sites] = 0.0
    move_minutes = _typical_move(network, out, serves)
    vehicle_types = _vehicle_types(network, fleet, rent, free, move_minutes)
    vehicles, lines = records(VEHICLE, count), records(LINE, 2 * count + 2)
    vehicles["vehicle_type"] = vehicle_type = starts.pool[own_types]
    vehicles["idle"] = lines["cost"][:count] = starts.idle_cost[own_types]
    vehicle_types["starts"] = np.bincount(starts.pool)
    vehicles["line"], vehicles["kept"] = np.arange(count), count + np.arange(count)
    lines["size"] = lines["timed"] = 1
    stops = records(STOP, len(lines), length)
    stops["place"][:count, 0] = starts.base[own_types]
    stops["arrives"][:count, 0] = stops["leaves"][:count, 0] = starts.ready_at[own_types]
    stops["aboard"][:count, 0, :kinds] = aboard = starts.aboard[own_types]
    stops["load"][:count, 0] = (aboard * network.seats[vehicle_type]).sum(axis=1)
    state = records(STATE, 1)
    state["left"], state["price"], state["rent_share"] = network.people.sum(), np.inf, 1.0
    state["thrift"] = 1.0
    state["scale"] = 1e-9 * max(network.penalty.max(), 1e-9)
    return Tours(
        network=network._replace(begins_by=np.where(network.begins_by == -np.inf, -np.inf, np.inf)),
        ground=ground,
        begins_by=network.begins_by,
        serves=serves,
        facilities=np.ascontiguousarray(sites[np.argsort(out, axis=2, kind="stable")]),
        from_facility=np.ascontiguousarray(from_facility),
        move_minutes=move_minutes,
        exact_until=-np.inf if network.ready.any() else ground.calm_until,
        times_people=bool(network.minutes_each.any() or network.waiting.any()),
        loaded=np.flatnonzero(aboard.any(axis=1)),
        stops=stops,
        lines=lines,
        drafts=2 * count + np.arange(2),
        vehicles=vehicles,
        vehicle_types=vehicle_types,
        room=network.people + network.beds,
        touched=np.zeros(count, dtype=np.int64),
        visitors=np.zeros((areas, min(count, network.people.sum(axis=1).max() * 2)), dtype=np.int64),
        num_visitors=np.zeros(areas, dtype=np.int64),
        state=state,
        request=records(REQUEST, 1),
        queue=np.zeros(kinds * areas, dtype=np.int64),
        tally=np.zeros(kinds, dtype=np.int64),
        bed_worth=bed_worth(network, out, sites, serves),
        bed_price=np.zeros(places),
        labels=records(LABEL, places),
        cut_off=np.full(network.minutes.shape if ground.calm_until < np.inf else (0, 0, 0), np.inf),
        chain=records(LINK, areas),
        frontier=np.zeros(places, dtype=np.int64),
        best=_snapshot(count, length, kinds),
        latest=_snapshot(count, length, kinds),
    )


def _serves(network: Network, out: Floats, sites: Ints) -> Flags:
    areas = slice(network.num_areas)
    has_beds = np.isfinite(out) @ (network.beds[sites] > 0)
    earliest = np.maximum(network.ready[areas], network.ready_at[:, None])
    latest = np.minimum(network.begins_by, network.deadline - network.service)[:, areas]
    in_time = earliest <= latest + TOLERANCE
    return np.ascontiguousarray(has_beds & network.carries[:, None, :] & in_time[:, :, None])


def _typical_move(network: Network, out: Floats, serves: Flags) -> float:
    minutes = (out.min(axis=2) + network.service[:, : network.num_areas])[serves.any(axis=2)]
    return float(minutes.mean()) if minutes.any() else 1.0


def _vehicle_types(network: Network, fleet: Ints, rent: Floats, free: Ints, move_minutes: float) -> Records:
    vehicle_types = records(VEHICLE_TYPE, len(fleet))
    vehicle_types["end"] = np.cumsum(fleet)
    vehicle_types["first"] = vehicle_types["end"] - fleet
    vehicle_types["rent"] = rent
    vehicle_types["free"] = free
    last = np.minimum(network.deadline, network.begins_by)[:, : network.num_areas].max(axis=1)
    vehicle_types["day"] = np.clip(
        last - network.ready_at, move_minutes, max(network.max_moves, 1) * move_minutes
    )
    return vehicle_types


def _snapshot(count: int, length: int, kinds: int) -> Snapshot:
    stops = np.zeros((count, length, kinds + 1), dtype=np.int64)
    return Snapshot(
        stops, np.ones(count, dtype=np.int64), np.zeros(count, dtype=np.int64), np.array([-np.inf])
    )
