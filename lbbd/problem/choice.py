"""A choice of fleet and shelters, and which of them a run may make."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lbbd.errors import InputError
from lbbd.problem.instance import Instance
from lbbd.settings import Pins


class Choice(NamedTuple):
    """A first-stage decision: the vehicles held of each type, and whether each shelter is open."""

    fleet: tuple[int, ...]
    shelters: tuple[bool, ...]

    def within(self, other: Choice) -> bool:
        """Whether `other` has all of these vehicles and shelters."""
        return all(
            a <= b for a, b in zip(self.fleet + self.shelters, other.fleet + other.shelters, strict=True)
        )

    @property
    def vector(self) -> NDArray[np.float64]:
        """The fleet, then a 1 for each open shelter."""
        return np.array(self.fleet + self.shelters, dtype=float)

    def at(self, vector: ArrayLike) -> Choice:
        """The choice of the same instance that has this `vector`."""
        counts, types = np.asarray(vector).astype(int).tolist(), len(self.fleet)
        return Choice(tuple(counts[:types]), tuple(map(bool, counts[types:])))

    def covering(self, vector: ArrayLike) -> Choice:
        """This choice, with whatever more `vector` has."""
        return self.at(np.maximum(self.vector, vector))


@dataclass(frozen=True)
class Limits:
    least: Choice
    most: Choice
    max_shelters: int
    pinned: bool

    def allow(self, choice: Choice) -> bool:
        return (
            self.least.within(choice)
            and choice.within(self.most)
            and sum(choice.shelters) <= self.max_shelters
        )


def choice_limits(instance: Instance, pins: Pins) -> Limits:
    """The instance's limits, narrowed by the user's pins. Raises InputError if no choice is left."""
    types = {t.id: t.available for t in instance.vehicle_types}
    sites = [shelter.id for shelter in instance.shelters]
    for key, known in (
        ("open", sites),
        ("closed", sites),
        ("at_least", list(types)),
        ("at_most", list(types)),
    ):
        for name in getattr(pins, key):
            if name not in known:
                raise InputError(
                    f"pin.{key}: {name!r} is unknown; use one of: {', '.join(known) or '(none)'}"
                )
    begun = Choice(
        tuple(t.available * t.under_way for t in instance.vehicle_types),
        tuple(shelter.open for shelter in instance.shelters),
    )
    least = begun.covering(
        [*(pins.at_least.get(name, 0) for name in types), *(s in pins.open for s in sites)]
    )
    most = Choice(
        tuple(min(count, pins.at_most.get(name, count)) for name, count in types.items()),
        tuple(site not in pins.closed for site in sites),
    )
    for name, held, allowed in zip((*types, *sites), begun.vector, most.vector, strict=True):
        if held > allowed:
            raise InputError(f"pin: {name} is under way or open already, so every plan has it; drop its pin")
    for name, low, high in zip(types, least.fleet, most.fleet, strict=True):
        if low > high:
            raise InputError(f"pin.at_least: {low} of {name} is more than the {high} allowed; lower it")
    for site in set(pins.open) & set(pins.closed):
        raise InputError(f"pin.open and pin.closed both list {site}; remove it from one")
    max_shelters = len(sites) if instance.max_shelters is None else instance.max_shelters
    if sum(least.shelters) > max_shelters:
        raise InputError(f"pin.open lists more shelters than max_shelters, {max_shelters}; pin fewer")
    pinned = least != begun or most != Choice(tuple(types.values()), (True,) * len(sites))
    return Limits(least, most, max_shelters, pinned)
