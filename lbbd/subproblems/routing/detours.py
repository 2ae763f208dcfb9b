"""Ways around links that are missing, slowed or closed, found when they are needed."""

import numpy as np

from lbbd.subproblems.fused import inline, step
from lbbd.subproblems.routing.records import Record, Tours
from lbbd.subproblems.rules import move_cost, move_minutes, road_minutes

# Around a closed link, the search gives up after so many links, or so many places if that is later.
_MOST_LINKS, _MOST_PLACES = 600, 4
# Each move counts as this share of a typical one more, since moves may be limited too.
_MOVE_CHARGE = 0.05
# Among few places, a way round is taken without search if it adds no more than this share of a typical move.
_SIDESTEP = 0.25
_OVERDUE = 0.1  # minutes, at least, so that a closed way never passes for an open one

_Link = tuple[int, int, int]  # type, origin, to


@inline
def usual_minutes(tours: Tours, vehicle_type: int, origin: int, to: int) -> float:
    return 0.0 if origin == to else tours.ground.minutes[vehicle_type, origin, to]


@inline
def likely_minutes(tours: Tours, vehicle_type: int, origin: int, to: int, leaves: float) -> float:
    """As when the stage began. With no way by one other place, it is hopeful until a search has failed."""
    if leaves > tours.ground.calm_until and origin != to:
        link = vehicle_type, origin, to
        minutes = _way(tours, link, leaves / tours.ground.stage_minutes).minutes
        if minutes < np.inf or leaves > tours.cut_off[link]:
            return minutes
    return usual_minutes(tours, vehicle_type, origin, to)


@step
def last_way(tours: Tours, link: _Link, leaves: float) -> tuple[float, float]:
    """The minutes of the last way to close, and about how long ago it did. Infinite if there was none."""
    stage_minutes = tours.ground.stage_minutes
    for stage in range(int(min(leaves / stage_minutes + 1, tours.ground.later.shape[3])) - 1, -1, -1):
        way = _way(tours, link, float(stage))
        if way.minutes < np.inf:
            return np.float64(way.minutes), max(leaves - stage * stage_minutes, _OVERDUE)
    return np.inf, np.inf


@inline
def _way(tours: Tours, link: _Link, stage: float) -> Record:
    ways = tours.ground.later[link]
    whole = int(min(stage, len(ways) - 1))
    if not ways[whole].is_known:
        minute = whole * tours.ground.stage_minutes
        ways[whole].via, ways[whole].minutes = _quickest(tours, link, minute, minute)
        ways[whole].is_known = 1
    return ways[whole]


@inline
def _may_sidestep(tours: Tours, link: _Link, minutes: float) -> bool:
    """Whether a link that now takes these `minutes` has closed, or has slowed where moves are not counted."""
    return minutes > tours.network.minutes[link] and (minutes == np.inf or tours.ground.moves_are_free)


@inline
def _legs(tours: Tours, link: _Link, via: int, arrived: float, leaves: float) -> tuple[float, float]:
    vehicle_type, origin, to = link
    there = np.inf if via < 0 else move_minutes(tours.network, vehicle_type, origin, via, arrived, leaves)
    if there == np.inf:
        return there, there
    return there, road_minutes(tours.network, vehicle_type, via, to, leaves + there, leaves + there)


@step
def _quickest(tours: Tours, link: _Link, arrived: float, leaves: float) -> tuple[int, float]:
    """The place through which the way is quickest, or -1 if none beats the link; and the minutes."""
    (vehicle_type, origin, to), ground = link, tours.ground
    best, least = -1, road_minutes(tours.network, vehicle_type, origin, to, arrived, leaves)
    first, end = ground.first_link[vehicle_type, origin], ground.first_link[vehicle_type, origin + 1]
    for entry in range(first, end if _may_sidestep(tours, link, least) else 0):
        via = ground.links[entry]
        if ground.minutes[vehicle_type, origin, via] + ground.minutes[vehicle_type, via, to] < least:
            there, onward = _legs(tours, link, via, arrived, leaves)
            if there + onward < least:
                best, least = via, there + onward
    return best, least


@inline
def _sidestep(tours: Tours, link: _Link, start: Record, via: int, direct: float) -> bool:
    """Go through `via` if that is quicker and cheaper than the `direct` minutes, and no search pays."""
    network, vehicle_type, label, most = tours.network, link[0], tours.labels[link[2]], direct
    if direct == np.inf and len(tours.labels) ** 2 <= _MOST_LINKS:  # Among more, a search may be cut short.
        most = tours.ground.minutes[link] + _SIDESTEP * tours.move_minutes
    there, onward = _legs(tours, link, via, start.arrives, start.leaves)
    if not there + onward < most:
        return False
    label.before, label.moves, label.arrives = via, 2, start.leaves + there + onward
    label.cost = move_cost(network, vehicle_type, there, start.leaves + there)
    label.cost += move_cost(network, vehicle_type, onward, label.arrives)
    return direct == np.inf or label.cost <= move_cost(network, vehicle_type, direct, start.leaves + direct)


@step
def find_detour(tours: Tours, vehicle_type: int, start: Record, goal: int) -> bool:
    """Whether a way round beats the link from a stop to `goal`. If so, `tours.labels` lead back along it."""
    link = vehicle_type, start.place, goal
    direct = road_minutes(tours.network, link[0], link[1], link[2], start.arrives, start.leaves)
    disturbed = _may_sidestep(tours, link, direct)
    # Roads never reopen, so the way for the next stage serves all through this one.
    via = _way(tours, link, start.leaves / tours.ground.stage_minutes + 1).via if disturbed else -1
    if _sidestep(tours, link, start, via, direct):
        return True
    judged = start.arrives if tours.network.judged_on_arrival else start.leaves
    if direct < np.inf or tours.ground.minutes[link] == np.inf or judged >= tours.cut_off[link]:
        return False
    via = _quickest(tours, link, start.arrives, start.leaves)[0]
    found = _sidestep(tours, link, start, via, direct) or _search(tours, vehicle_type, start, goal)
    if not found:  # Most of the time would go into asking again.
        tours.cut_off[link] = min(tours.cut_off[link], start.leaves)
    return found


@inline
def _search(tours: Tours, vehicle_type: int, start: Record, goal: int) -> bool:
    """A*."""
    network, ground, labels, frontier = tours.network, tours.ground, tours.labels, tours.frontier
    closed = network.minutes[vehicle_type, start.place, goal] < np.inf
    tours.state[0].clock += 1
    clock, waiting, links, places = tours.state[0].clock, 0, 0, 0
    here, label = start.place, labels[start.place]
    label.seen, label.moves, label.arrives, label.cost = clock, 0, start.arrives, 0.0
    while here != goal:
        label = labels[here]
        label.done = clock
        leaves = start.leaves if here == start.place else label.arrives
        first, end = ground.first_link[vehicle_type, here], ground.first_link[vehicle_type, here + 1]
        links, places = links + end - first, places + 1
        spent = closed and links > _MOST_LINKS and places > _MOST_PLACES
        for link in range(end if spent else first, end + 1):
            to = ground.links[link] if link < end else goal
            if to == goal:  # lateness there is the caller's to price
                minutes = road_minutes(network, vehicle_type, here, to, label.arrives, leaves)
            else:
                minutes = move_minutes(network, vehicle_type, here, to, label.arrives, leaves)
            rank = leaves + minutes + usual_minutes(tours, vehicle_type, to, goal)
            rank += _MOVE_CHARGE * tours.move_minutes * (label.moves + (to != goal))
            new = labels[to]
            if rank < np.inf and (new.seen != clock or (rank < new.rank and new.done != clock)):
                if new.seen != clock:
                    frontier[waiting], waiting = to, waiting + 1
                new.seen, new.before, new.moves, new.rank = clock, here, label.moves + 1, rank
                new.arrives = leaves + minutes
                new.cost = label.cost + move_cost(network, vehicle_type, minutes, new.arrives)
        if spent or waiting == 0:
            return labels[goal].seen == clock
        slot = 0
        for other in range(1, waiting):
            if labels[frontier[other]].rank < labels[frontier[slot]].rank:
                slot = other
        here, waiting = frontier[slot], waiting - 1
        frontier[slot] = frontier[waiting]
    return True
