"""What the link LP may hold of the first stage, and at what prices."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats
from lbbd.subproblems.cut import Cut

# All prices have this many steps, so that an LP's basis suits the next too.
STEPS = 8


class FirstStagePrices(NamedTuple):
    """[step, type or shelter]: each is held in steps, between two limits and at a rising price.

    Whatever they are, the cut that comes back holds for every choice. They decide where it is tight.
    """

    least: Floats
    most: Floats
    price: Floats

    def bound(self, cut: Cut) -> float:
        """On the second-stage cost plus the price of what is held."""
        net = cut.slopes + self.price
        return cut.constant + float(np.minimum(net * self.least, net * self.most).sum())


def stepped_prices(ends: Floats, prices: Floats) -> FirstStagePrices:
    """At least `ends[0]`; from there to `ends[1]` at `prices[0]`, and so on."""
    least, most, price = np.zeros((3, STEPS, ends.shape[1]))
    least[0] = most[0] = ends[0]
    most[1 : len(ends)], price[1 : len(ends)] = np.diff(ends, axis=0), prices
    return FirstStagePrices(least, most, price)


def fixed_at(held: Floats) -> FirstStagePrices:
    return stepped_prices(held[None], np.zeros((0, len(held))))
