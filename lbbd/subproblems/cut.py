"""What a bounder proves."""

from typing import NamedTuple

from lbbd.problem.arrays import Floats


class Cut(NamedTuple):
    """A second-stage cost is at least constant + slopes . (fleet, shelters), at every choice."""

    constant: float
    slopes: Floats

    def at(self, point: Floats) -> float:
        return self.constant + float(self.slopes @ point)
