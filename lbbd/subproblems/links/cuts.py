"""The other rows that join the LP only once it breaks them: budgets of time, boarding, and shelters."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lbbd.problem.arrays import LOW, Floats
from lbbd.subproblems.links.columns import ENDS, KIND, LEAVES, ORIGIN, TO
from lbbd.subproblems.links.graph import Graph
from lbbd.subproblems.links.rows import RowMaker, Rows, join_rows

# Smaller violations gain less than their rows cost: in vehicles' days, and in people.
_LEAST_TIME, _LEAST_PEOPLE = 1e-3, 0.02
_LEAST_TIME_AT_A_PLACE = 0.03


def time_cuts(graph: Graph, make: RowMaker, columns: Floats, values: Floats, *, by_place: bool) -> Rows:
    """No vehicle leaves a place before it got there, so the minutes left until any tick can only dwindle.

    Summed over all places, that limits the work before a tick to what the vehicles that start can do.
    """
    kind, origin, to = columns[:, [KIND, ORIGIN, TO]].T.astype(np.int64)
    types, day = len(graph.capacity), float(graph.ticks.max(initial=1.0))
    gained = np.zeros((types, graph.start + 1, len(graph.ticks)))
    for node, field, sign in ((origin, LEAVES, 1), (to, ENDS, -1)):
        minutes_left = np.maximum(graph.ticks - columns[:, field, None], 0)
        np.add.at(gained, (kind, node), sign * values[:, None] * minutes_left / day)
    gained = gained[:, :-1]
    # These rows are dense, so each type gets only its most broken one.
    overall_gain = gained.sum(axis=1)
    kind, tick = np.nonzero(overall_gain >= overall_gain.max(axis=1, initial=_LEAST_TIME, keepdims=True))
    overall = make([np.arange(graph.start)] * len(kind), time_left=np.eye(types)[kind] / day, tick=tick)
    if not by_place or not len(graph.ticks):
        return overall
    kind, place = np.nonzero(gained.max(axis=2) > _LEAST_TIME_AT_A_PLACE)
    # Of the ticks that are broken alike, the last one covers the most.
    tick = (gained[kind, place] + 1e-6 * np.arange(len(graph.ticks))).argmax(axis=1)
    return join_rows(overall, make(place[:, None], time_left=np.eye(types)[kind] / day, tick=tick))


def boarding_cuts(graph: Graph, make: RowMaker, columns: Floats, values: Floats) -> Rows:
    """People change vehicles nowhere, and at each visit at least one boards or alights."""
    kind, origin, to = columns[:, [KIND, ORIGIN, TO]].T.astype(np.int64)
    types = len(graph.capacity)
    served, visits = np.zeros((types, graph.start + 1, 2)), np.zeros((types, graph.start + 1))
    for node, sign in ((origin, 1), (to, -1)):
        np.add.at(served, (kind, node), sign * values[:, None] * columns[:, :KIND])
    np.add.at(visits, (kind, to), values)
    direction = np.where(np.arange(graph.start + 1) < graph.num_areas, 1.0, -1.0)
    served *= direction[:, None]
    kind, place = np.nonzero(served.sum(axis=2) < visits - _LEAST_PEOPLE)
    own = np.eye(types)[kind]
    somebody = make(place[:, None], carried=(own * direction[place, None])[:, :, None], entering=-own)
    kind, place, priority = np.nonzero((served < -_LEAST_PEOPLE) & graph.carries.all(axis=1)[:, None, None])
    carried = (np.eye(types)[kind] * direction[place, None])[:, :, None] * np.eye(2)[priority, None]
    return join_rows(somebody, make(place[:, None], carried=carried))


def shelter_cuts(
    graph: Graph, make: RowMaker, columns: Floats, values: Floats, left: Floats, held: Floats
) -> Rows:
    """A shelter that is open by a share takes at most that share of the people of any set of areas.

    The row is on the set and the shelter together: who is not left must be carried out, unless it is open.
    """
    areas, types = graph.num_areas, len(graph.capacity)
    first_shelter = graph.start - (len(held) - types)
    origin, to = columns[:, [ORIGIN, TO]].T.astype(np.int64)
    carried = sparse.csr_array((values * columns[:, LOW], (origin, to)), shape=(graph.start + 1,) * 2)
    carried.eliminate_zeros()
    _, trip_of = connected_components(carried[:areas, :areas] > _LEAST_PEOPLE, directed=False)
    joint = np.flatnonzero(np.bincount(trip_of) > 1)
    sets = [*np.arange(areas)[:, None], *(np.flatnonzero(trip_of == trip) for trip in joint)]
    members = make(sets).members
    out = members @ carried
    people = members[:, :areas] @ graph.people[:areas, LOW]
    stay = people - members[:, :areas] @ left[:, LOW] - out.sum(axis=1) + out.multiply(members).sum(axis=1)
    taken = stay[:, None] + out[:, first_shelter:-1].toarray() - carried[first_shelter:-1].sum(axis=1)
    which, shelter = np.nonzero(
        (taken > people[:, None] * held[types:] + _LEAST_PEOPLE) & (people[:, None] > 0)
    )
    return make(
        [np.append(sets[number], first_shelter + site) for number, site in zip(which, shelter, strict=True)],
        low_out=1.0,
        left=np.eye(2)[LOW],
        held=np.eye(len(held))[types + shelter] * people[which, None],
        rhs=people[which],
    )
