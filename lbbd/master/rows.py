"""Rows of the master."""

from dataclasses import dataclass

from lbbd.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class MasterRow:
    """`theta * Theta + coefficients . x >= rhs`, with x as in `Master.encode`, and `theta` not negative."""

    kind: str
    coefficients: Floats
    rhs: float
    theta: float = 0.0


def exclude_point(point: Floats, kind: str) -> MasterRow:
    return MasterRow(kind, 1 - 2 * point, 1 - float(point.sum()))
