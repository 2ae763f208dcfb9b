"""Which of a file's features are one fire, and which of a fire's times are one survey of it."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import label

from lbbd.formats.maps.features import Features, Shapes
from lbbd.formats.maps.graph import Flags, Floats
from lbbd.formats.maps.projections import Box
from lbbd.formats.maps.settings import MapSettings, key

_INCIDENT_COLUMNS = (
    "poly_incidentname attr_incidentname incident_name incident incidentna poly_incid fire_name inc_name "
    "event_name poly_irwinid irwin_id unique_fire_identifier incident_id fire_number fire_num fire_no "
    "fire_id fire"
)
# Patches are joined on a grid over the region, whose cells are then about 3 km.
_CELLS_ACROSS = 40
# One survey's patches follow each other within a minute, or far sooner than surveys do, and not for long.
_PATCH_MINUTES, _PATCH_SHARE, _SURVEY_MINUTES = 1.0, 0.1, 15.0


class Steps(NamedTuple):
    """Land that is first `seen` burnt in some minute was still unburnt in the minute `before`. Both rise."""

    seen: Floats
    before: Floats

    def back(self, minutes: np.ndarray) -> Floats:
        """Each of `minutes` is infinite, or one of `seen` to a grid's precision."""
        return np.append(self.before, np.inf)[
            np.searchsorted(self.seen.astype(np.float32), minutes.astype(np.float32))
        ]


def incidents(found: Features, settings: MapSettings) -> np.ndarray:
    """Each feature's fire, by name; empty if it has none."""
    column = found.column(_INCIDENT_COLUMNS.split(), settings)
    names = found.columns[column] if column else [None] * len(found.shapes)
    return np.array(["" if name is None else key(name) for name in names], dtype=object)


def joined(parts: Shapes, near: Flags, region: Box) -> Flags:
    """The parts that a chain of others links to those that are `near`."""
    low, high = np.reshape(region, (2, 2))
    corners = (shapely.bounds(parts).reshape(-1, 2, 2) - low) / (high - low) * _CELLS_ACROSS
    cells = corners.clip(0, _CELLS_ACROSS - 1).astype(int).reshape(-1, 4)
    covered = np.zeros((_CELLS_ACROSS, _CELLS_ACROSS), dtype=bool)
    for west, south, east, north in np.unique(cells, axis=0):
        covered[west : east + 1, south : north + 1] = True
    group = label(covered, np.ones((3, 3)))[0][cells[:, 0], cells[:, 1]]
    return np.isin(group, group[near])


def steps_back(minutes: Floats, fires: np.ndarray | None = None) -> Steps:
    """Each time goes back to the survey before its own, of the same fire. The first goes to the start."""
    seen = np.unique(minutes)
    before = seen.copy()
    for own in [seen] if fires is None else [np.unique(minutes[fires == fire]) for fire in set(fires)]:
        previous, began, last, earlier = min(0.0, own[0]), own[0], own[0], []
        for minute in own.tolist():
            is_patch = minute - last < _PATCH_MINUTES or minute - began <= _PATCH_SHARE * (began - previous)
            if not is_patch or minute - began >= _SURVEY_MINUTES:
                previous, began = began, minute
            earlier.append(previous)
            last = minute
        np.minimum.at(before, np.searchsorted(seen, own), earlier)
    return Steps(seen, np.minimum.accumulate(before[::-1])[::-1])
