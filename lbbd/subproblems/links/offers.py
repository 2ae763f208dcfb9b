"""What the link LP may hold of the first stage, and what its duals say about any first stage."""

from typing import NamedTuple

import numpy as np

from lbbd.problem.arrays import Floats

# Every offer has this many steps, so that an LP's basis suits the next offer too.
STEPS = 8


class Offer(NamedTuple):
    """[step, type or shelter]: each is held in steps, between two limits and at a rising price.

    Whatever is offered, the cut that comes back holds for every choice. The offer decides where it is tight.
    """

    least: Floats
    most: Floats
    price: Floats


def stepped_offer(ends: Floats, prices: Floats) -> Offer:
    """At least `ends[0]`; from there to `ends[1]` at `prices[0]`, and so on."""
    least, most, price = np.zeros((3, STEPS, ends.shape[1]))
    least[0] = most[0] = ends[0]
    most[1 : len(ends)], price[1 : len(ends)] = np.diff(ends, axis=0), prices
    return Offer(least, most, price)


def fixed_offer(held: Floats) -> Offer:
    return stepped_offer(held[None], np.zeros((0, len(held))))


class Proof(NamedTuple):
    """The second-stage cost is at least constant + slopes . (fleet, shelters). No slope is positive."""

    constant: float
    slopes: Floats

    def at(self, held: Floats) -> float:
        return self.constant + float(self.slopes @ held)

    def under(self, offer: Offer) -> float:
        """A bound on that cost plus the price of what is held."""
        net = self.slopes + offer.price
        return self.constant + float(np.minimum(net * offer.least, net * offer.most).sum())
