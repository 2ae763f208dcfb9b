"""Ways around links that are missing or have closed, found when they are needed."""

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


@inline
def usual_minutes(tours: Tours, vehicle_type: int, origin: int, to: int) -> float:
    return 0.0 if origin == to else tours.ground.minutes[vehicle_type, origin, to]


@inline
def likely_minutes(tours: Tours, vehicle_type: int, origin: int, to: int, leaves: float) -> float:
    """Exact for a link that is open, and else hopeful until a search has failed."""
    if leaves > tours.ground.calm_until:
        minutes = road_minutes(tours.network, vehicle_type, origin, to, leaves, leaves)
        if minutes < np.inf or leaves > tours.cut_off[vehicle_type, origin, to]:
            return minutes
    return usual_minutes(tours, vehicle_type, origin, to)


@inline
def _sidestep(tours: Tours, vehicle_type: int, start: Record, goal: int) -> bool:
    """The quickest way through one other place, unless a search is worth trying. That spares most of them."""
    network, ground, origin = tours.network, tours.ground, start.place
    best, there, onward, least = -1, 0.0, 0.0, np.inf
    if len(tours.labels) ** 2 <= _MOST_LINKS:  # Among more places, a search may be cut short anyway.
        least = ground.minutes[vehicle_type, origin, goal] + _SIDESTEP * tours.move_minutes
    for link in range(ground.first_link[vehicle_type, origin], ground.first_link[vehicle_type, origin + 1]):
        via = ground.links[link]
        if ground.minutes[vehicle_type, origin, via] + ground.minutes[vehicle_type, via, goal] < least:
            first = move_minutes(network, vehicle_type, origin, via, start.arrives, start.leaves)
            if first < least:
                passes = start.leaves + first
                second = road_minutes(network, vehicle_type, via, goal, passes, passes)
                if first + second < least:
                    best, there, onward, least = via, first, second, first + second
    if best < 0:
        return False
    label, passes = tours.labels[goal], start.leaves + there
    label.before, label.moves, label.arrives = best, 2, passes + onward
    label.cost = move_cost(network, vehicle_type, there, passes)
    label.cost += move_cost(network, vehicle_type, onward, label.arrives)
    return True


@step
def find_detour(tours: Tours, vehicle_type: int, start: Record, goal: int) -> bool:
    """A* from a stop to `goal`. If there is a way, `tours.labels` lead back along it."""
    link = vehicle_type, start.place, goal
    judged = start.arrives if tours.network.judged_on_arrival else start.leaves
    if tours.ground.minutes[link] == np.inf or judged >= tours.cut_off[link]:
        return False
    found = _search(tours, vehicle_type, start, goal)
    if not found:  # Roads never reopen, and most of the time would go into asking again.
        tours.cut_off[link] = min(tours.cut_off[link], start.leaves)
    return found


@inline
def _search(tours: Tours, vehicle_type: int, start: Record, goal: int) -> bool:
    network, ground, labels, frontier = tours.network, tours.ground, tours.labels, tours.frontier
    closed = network.minutes[vehicle_type, start.place, goal] < np.inf
    if closed and _sidestep(tours, vehicle_type, start, goal):
        return True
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
