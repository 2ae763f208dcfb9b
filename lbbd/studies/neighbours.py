"""The choices one step from a given one."""

import itertools
from collections.abc import Iterator

from lbbd.problem.choice import Choice, choice_limits
from lbbd.problem.instance import Instance
from lbbd.settings import Pins

_MOST_SHELTER_CHANGES = 4


def neighbours(instance: Instance, choice: Choice) -> dict[str, Choice]:
    """By label: a vehicle more or fewer of each type, and a few shelters opened, closed and exchanged."""
    allowed = choice_limits(instance, Pins()).allow
    found = {}
    for (number, vehicle_type), step in itertools.product(enumerate(instance.vehicle_types), (1, -1)):
        fleet = tuple(count + step * (k == number) for k, count in enumerate(choice.fleet))
        found[f"one {vehicle_type.id} {'more' if step > 0 else 'fewer'}"] = choice._replace(fleet=fleet)
    for changes in _shelter_changes(instance, choice):
        for label, sites in itertools.islice(changes, _MOST_SHELTER_CHANGES):
            shelters = tuple(is_open != (site in sites) for site, is_open in enumerate(choice.shelters))
            found[label] = choice._replace(shelters=shelters)
    return {label: other for label, other in found.items() if allowed(other)}


def _shelter_changes(instance: Instance, choice: Choice) -> Iterator[Iterator[tuple[str, set[int]]]]:
    """Each kind of change, the likeliest to pay first: near sites are opened, and far ones closed."""
    ids = [shelter.id for shelter in instance.shelters]

    def remoteness(site: int) -> tuple[int, float]:
        km = [instance.road_km.get(area.id, {}).get(ids[site]) for area in instance.areas]
        return km.count(None), sum(length or 0.0 for length in km)

    nearest_first = sorted(range(len(ids)), key=remoteness)
    closed = [site for site in nearest_first if not choice.shelters[site]]
    opened = [site for site in nearest_first[::-1] if choice.shelters[site]]
    yield ((f"open {ids[site]}", {site}) for site in closed)
    yield ((f"close {ids[site]}", {site}) for site in opened)
    yield ((f"{ids[new]} in place of {ids[old]}", {old, new}) for old in opened for new in closed)
