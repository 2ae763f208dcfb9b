"""Rows on boarding and on shelters, which join the LP only once it breaks them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lbbd.problem.arrays import Floats
from lbbd.subproblems.link_lp.columns import VEHICLE_TYPE, link_ends
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import RowMaker, Rows, join_rows

# Smaller violations gain less than their rows cost.
_LEAST_PEOPLE = 0.02


def boarding_cuts(graph: Graph, make: RowMaker, columns: Floats, values: Floats) -> Rows:
    """People change vehicles nowhere, and at each visit at least one boards or alights."""
    vehicle_type, origin, to = link_ends(graph, columns)
    types = len(graph.capacity)
    served, visits = np.zeros((types, graph.start + 1, graph.num_kinds)), np.zeros((types, graph.start + 1))
    for node, sign in ((origin, 1), (to, -1)):
        np.add.at(served, (vehicle_type, node), sign * values[:, None] * columns[:, :VEHICLE_TYPE])
    np.add.at(visits, (vehicle_type, to), values)
    direction = np.where(np.arange(graph.start + 1) < graph.num_areas, 1.0, -1.0)
    served *= direction[:, None]
    vehicle_type, place = np.nonzero(served.sum(axis=2) < visits - _LEAST_PEOPLE)
    own = np.eye(types)[vehicle_type]
    somebody = make(place[:, None], carried=(own * direction[place, None])[:, :, None], entering=-own)
    vehicle_type, place, kind = np.nonzero(
        (served < -_LEAST_PEOPLE) & (graph.carries.sum(axis=1) > 1)[:, None, None]
    )
    each_kind = np.eye(graph.num_kinds)
    carried = (np.eye(types)[vehicle_type] * direction[place, None])[:, :, None] * each_kind[kind, None]
    return join_rows(somebody, make(place[:, None], carried=carried))


def shelter_cuts(
    graph: Graph, make: RowMaker, columns: Floats, values: Floats, left: Floats, held: Floats
) -> Rows:
    """A shelter that is open by a share takes at most that share of the people of any set of areas.

    The row is on the set and the shelter together: who is not left must be carried out, unless it is open.
    """
    areas, types = graph.num_areas, len(graph.must_move)
    if (np.abs(held[types:] - held[types:].round()) * graph.people.max() < _LEAST_PEOPLE).all():
        return make([])
    first_shelter = graph.start - (len(held) - types)
    _, origin, to = link_ends(graph, columns)
    carried = sparse.csr_array(
        (values * (columns[:, :VEHICLE_TYPE] @ graph.is_low), (origin, to)), shape=(graph.start + 1,) * 2
    )
    carried.eliminate_zeros()
    _, trip_of = connected_components(carried[:areas, :areas] > _LEAST_PEOPLE, directed=False)
    joint = np.flatnonzero(np.bincount(trip_of) > 1)
    sets = [*np.arange(areas)[:, None], *(np.flatnonzero(trip_of == trip) for trip in joint)]
    members = make(sets).members
    out = members @ carried
    people = members[:, :areas] @ (graph.people[:areas] @ graph.is_low)
    stay = (
        people
        - members[:, :areas] @ (left @ graph.is_low)
        - out.sum(axis=1)
        + out.multiply(members).sum(axis=1)
    )
    taken = stay[:, None] + out[:, first_shelter:-1].toarray() - carried[first_shelter:-1].sum(axis=1)
    which, shelter = np.nonzero(
        (taken > people[:, None] * held[types:] + _LEAST_PEOPLE) & (people[:, None] > 0)
    )
    return make(
        [np.append(sets[number], first_shelter + site) for number, site in zip(which, shelter, strict=True)],
        low_out=1.0,
        left=graph.is_low,
        held=np.eye(len(held))[types + shelter] * people[which, None],
        rhs=people[which],
    )
