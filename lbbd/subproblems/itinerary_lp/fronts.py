"""Pareto fronts of labels on arrival time and cost. Earlier is never worse under either road rule."""

from lbbd.problem.arrays import Floats, Ints
from lbbd.subproblems.compiled import inline, step

# A front is fronts[node, :sizes[node]], by rising time and falling cost, with these fields.
TIME, COST, PARENT = range(3)


@inline
def dominated(fronts: Floats, sizes: Ints, node: int, time: float, cost: float) -> bool:
    for slot in range(sizes[node] - 1, -1, -1):
        if fronts[node, slot, TIME] <= time:
            return fronts[node, slot, COST] <= cost
    return False


@inline
def dominated_in_long(fronts: Floats, sizes: Ints, node: int, time: float, cost: float) -> bool:
    """`dominated`, by bisection."""
    low, high = 0, sizes[node]
    while low < high:
        middle = (low + high) // 2
        if fronts[node, middle, TIME] <= time:
            low = middle + 1
        else:
            high = middle
    return low > 0 and fronts[node, low - 1, COST] <= cost


@inline
def _copy_label(fronts: Floats, node: int, source: int, target: int) -> None:
    for field in range(3):
        fronts[node, target, field] = fronts[node, source, field]


@step
def insert(fronts: Floats, sizes: Ints, node: int, time: float, cost: float, parent: int) -> None:
    """Add a label that is not dominated, in place of those that it dominates."""
    size, first = sizes[node], 0
    while first < size and fronts[node, first, TIME] < time:
        first += 1
    last = first
    while last < size and fronts[node, last, COST] >= cost:
        last += 1
    if last == first:
        for slot in range(size, first, -1):
            _copy_label(fronts, node, slot - 1, slot)
    elif last > first + 1:
        for slot in range(last, size):
            _copy_label(fronts, node, slot, slot - (last - first - 1))
    sizes[node] = size + 1 - (last - first)
    fronts[node, first, TIME], fronts[node, first, COST], fronts[node, first, PARENT] = time, cost, parent


@step
def shrink(fronts: Floats, sizes: Ints, node: int, merge: bool) -> None:
    """Remove the label that matters least.

    With `merge`, the next label inherits its time. That one then stands for both, so bounds stay valid.
    """
    size = sizes[node]
    victim, least = 1, -1.0
    for slot in range(0 if merge else 1, size - 1):
        higher = slot if merge else slot - 1
        loss = (fronts[node, slot + 1, TIME] - fronts[node, slot, TIME]) * (
            fronts[node, higher, COST] - fronts[node, higher + 1, COST]
        )
        if least < 0 or loss < least:
            victim, least = slot, loss
    if merge:
        fronts[node, victim + 1, TIME] = fronts[node, victim, TIME]
    remove(fronts, sizes, node, victim)


@inline
def remove(fronts: Floats, sizes: Ints, node: int, victim: int) -> None:
    for slot in range(victim + 1, sizes[node]):
        _copy_label(fronts, node, slot, slot - 1)
    sizes[node] -= 1
