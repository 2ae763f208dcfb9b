"""The open nodes of one scenario's branch and bound at one choice. Tasks borrow them."""

import heapq
import math
from collections.abc import Iterable
from typing import Generic, TypeVar

from lbbd.methods.certified.effort import NODES_A_TASK
from lbbd.subproblems.itinerary_lp.tree import Node
from lbbd.subproblems.link_lp.tree import LinkNode

AnyNode = TypeVar("AnyNode", Node, LinkNode)


class OpenNodes(Generic[AnyNode]):
    def __init__(self, root: AnyNode) -> None:
        self.waiting: list[AnyNode] = [root]
        self.borrowed: list[float] = []  # the least bound in each task's hands
        self._floor = math.inf

    @property
    def bound(self) -> float:
        return min([self._floor, *self.borrowed, *(node.bound for node in self.waiting[:1])])

    def lend(self, *, shared: bool) -> list[AnyNode]:
        """The lowest; if the tree is `shared`, every other one is kept for another task."""
        lent = slice(None, (1 + shared) * NODES_A_TASK, 1 + shared)
        nodes = self.waiting[lent]
        del self.waiting[lent]
        self.borrowed.append(nodes[0].bound)
        return nodes

    def take_back(self, lent: float, nodes: Iterable[AnyNode], floor: float) -> None:
        """What a task made of nodes whose least bound was `lent`. If it failed, that is its `floor`."""
        self.borrowed.remove(lent)
        self.waiting = list(heapq.merge(self.waiting, sorted(nodes)))
        self._floor = min(self._floor, floor)
