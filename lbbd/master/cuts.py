"""The paper's combinatorial cuts (45)-(48), and cuts as the log holds them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lbbd.master.model import Master
from lbbd.master.rows import MasterRow, exclude_point
from lbbd.problem.choice import Choice
from lbbd.problem.instance import Instance


@dataclass(frozen=True)
class CutRecord:
    """A cut for the log: `theta * second-stage cost + sum of terms >= rhs`, with terms by variable name."""

    kind: str
    terms: Mapping[str, float]
    rhs: float
    theta: float = 0.0
    scenario: int | None = None


def trust_region(master: Master, choice: Choice, radius: int) -> list[MasterRow]:
    """(45) and (46): at most `radius` vehicles, and at most `radius` shelters, differ from `choice`."""
    centre = master.encode(choice)
    is_vehicle = np.arange(len(centre)) < master.first_vehicle[-1]
    return [
        MasterRow(kind, (2 * centre - 1) * part, float(centre[part].sum()) - radius)
        for kind, part in (("vehicle_region", is_vehicle), ("shelter_region", ~is_vehicle))
    ]


def exclude(master: Master, choice: Choice, kind: str) -> MasterRow:
    """(47) or (48): anything but `choice`."""
    return exclude_point(master.encode(choice), kind)


def cut_record(instance: Instance, row: MasterRow, scenario: int | None = None) -> CutRecord:
    """The row for the log, over `X[type,1]`, `X[type,2]`, ... and `Y[shelter]`."""
    names = [f"X[{t.id},{n + 1}]" for t in instance.vehicle_types for n in range(t.available)]
    names += [f"Y[{shelter.id}]" for shelter in instance.shelters]
    terms = {name: value for name, value in zip(names, row.coefficients.tolist(), strict=True) if value}
    return CutRecord(row.kind, terms, float(row.rhs), float(row.theta), scenario)
