"""Rows of the master, and the paper's combinatorial cuts (45)-(48)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lbbd.problem.arrays import Choice, Floats
from lbbd.problem.instance import Instance
from lbbd.search.observer import CutRecord

if TYPE_CHECKING:
    from lbbd.master.model import Master


@dataclass(frozen=True, eq=False)
class Row:
    """`theta * Theta + coefficients . x >= rhs`, with x as in `Master.encode`, and `theta` not negative."""

    kind: str
    coefficients: Floats
    rhs: float
    theta: float = 0.0


def trust_region(master: Master, choice: Choice, radius: int) -> list[Row]:
    """(45) and (46): at most `radius` vehicles, and at most `radius` shelters, differ from `choice`."""
    centre = master.encode(choice)
    is_vehicle = np.arange(len(centre)) < master.first_vehicle[-1]
    return [
        Row(kind, (2 * centre - 1) * part, float(centre[part].sum()) - radius)
        for kind, part in (("vehicle_region", is_vehicle), ("shelter_region", ~is_vehicle))
    ]


def exclude(master: Master, choice: Choice, kind: str) -> Row:
    """(47) or (48): anything but `choice`."""
    return exclude_point(master.encode(choice), kind)


def exclude_point(point: Floats, kind: str) -> Row:
    return Row(kind, 1 - 2 * point, 1 - float(point.sum()))


def cut_record(instance: Instance, row: Row, scenario: int | None = None) -> CutRecord:
    """The row for the log, over `X[type,1]`, `X[type,2]`, ... and `Y[shelter]`."""
    names = [f"X[{kind.id},{n + 1}]" for kind in instance.vehicle_types for n in range(kind.available)]
    names += [f"Y[{shelter.id}]" for shelter in instance.shelters]
    terms = {name: value for name, value in zip(names, row.coefficients.tolist(), strict=True) if value}
    return CutRecord(row.kind, terms, float(row.rhs), float(row.theta), scenario)
