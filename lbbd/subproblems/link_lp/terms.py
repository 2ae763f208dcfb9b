"""The rows as kernels read them, and their entries for links."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lbbd.problem.arrays import Floats, Ints
from lbbd.subproblems.compiled import inline, kernel
from lbbd.subproblems.link_lp.columns import ENDS, LEAVES, ORIGIN, TO, VEHICLE, VEHICLE_TYPE, link_ends
from lbbd.subproblems.link_lp.graph import Graph
from lbbd.subproblems.link_lp.rows import Rows
from lbbd.subproblems.references import by_reference
from lbbd.subproblems.rules import for_all

_Indices = NDArray[np.int32]


@by_reference
class Terms(NamedTuple):
    """After the first four, the fields are those of `Rows`."""

    first_member: Ints  # [row + 1]
    members: Ints
    first_row: Ints  # [node + 1]
    rows: Ints  # rising, for each node. The start has those that count the vehicles which move.
    leaving: Floats
    entering: Floats
    crossing: Floats
    starting: Floats
    carried: Floats
    low_out: Floats
    time_left: Floats
    ticks: Ints

    @classmethod
    def of(cls, rows: Rows) -> "Terms":
        sets, by_node = rows.members, rows.members.tocsc()
        by_row = np.append(by_node.indices, np.flatnonzero(rows.starting.any(axis=1)))
        lists = sets.indptr, sets.indices, np.append(by_node.indptr[:-1], len(by_row)), by_row
        return cls._make((*(array.astype(np.int64) for array in lists), *rows[1 : len(cls._fields) - 3]))


def link_entries(graph: Graph, terms: Terms, columns: Floats) -> sparse.csr_array:
    """[column, row]"""
    room = np.diff(terms.first_row)[link_ends(graph, columns)[1:]].sum()
    starts, rows, entries = np.zeros(len(columns) + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    _fill(graph, terms, np.ascontiguousarray(columns), starts, rows, entries)
    shape = len(columns), len(terms.low_out)
    return sparse.csr_array((entries[: starts[-1]], rows[: starts[-1]], starts), shape=shape)


@kernel
def _fill(
    graph: Graph, terms: Terms, columns: Floats, starts: _Indices, rows: _Indices, entries: Floats
) -> None:
    """Only a row of a link's ends can have an entry for it, so their two lists are merged."""
    count, past = 0, len(terms.low_out)
    for number in range(len(columns)):
        origin, to = min(int(columns[number, ORIGIN]), len(graph.people)), int(columns[number, TO])
        one, other = terms.first_row[origin], terms.first_row[to]
        while True:
            of_origin = terms.rows[one] if one < terms.first_row[origin + 1] else past
            of_to = terms.rows[other] if other < terms.first_row[to + 1] else past
            row = min(of_origin, of_to)
            if row == past:
                break
            begins, arrives = row == of_origin, row == of_to
            rows[count], entries[count] = row, _entry(graph, terms, row, columns[number], begins, arrives)
            count, one, other = count + (entries[count] != 0), one + begins, other + arrives
        starts[number + 1] = count


@inline
def _entry(graph: Graph, terms: Terms, row: int, column: Floats, begins: bool, arrives: bool) -> float:
    vehicle_type, entry = int(column[VEHICLE_TYPE]), 0.0
    if begins and column[ORIGIN] >= len(graph.people):
        member = graph.members[vehicle_type, int(column[ORIGIN]) - len(graph.people)]
        entry, begins = terms.starting[row, member], False
    entry += begins * terms.leaving[row, vehicle_type] + arrives * terms.entering[row, vehicle_type]
    if begins != arrives:
        carried = for_all(terms.carried[row, vehicle_type], column)
        if begins and terms.low_out[row]:
            carried += terms.low_out[row] * for_all(graph.is_low, column)
        entry += terms.crossing[row, vehicle_type] + carried if begins else -carried
    if terms.ticks[row, 1]:
        first, last = graph.ticks[terms.ticks[row, 0]], graph.ticks[terms.ticks[row, 1]]
        minutes = arrives * (last - min(max(column[ENDS], first), last))
        minutes -= begins * (last - min(max(column[LEAVES], first), last))
        each = terms.time_left[row, vehicle_type]
        entry += minutes * (for_all(each[:VEHICLE], column) + each[VEHICLE])
    return entry
