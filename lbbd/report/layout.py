"""Where to draw each place: by its coordinates, or else so that the distances are roughly kept."""

import numpy as np

from lbbd.analysis.distances import rough_km
from lbbd.problem.arrays import Floats
from lbbd.problem.instance import Instance, Place

_KM_A_DEGREE = 111.195
_SMOOTHING_ROUNDS = 40
# A power below 1 spreads out close neighbours, so that their labels and flows can be told apart.
_SPREAD = 0.6
# A schematic has no scale to keep, so it is stretched towards this width for its height.
_PAGE_SHAPE = 1.8


def has_coordinates(instance: Instance) -> bool:
    return bool(instance.places) and all(p.lat is not None and p.lon is not None for p in instance.places)


def positions(instance: Instance) -> Floats:
    """[place, 2]: kilometres east and north, or a schematic's own units."""
    if len(instance.places) < 2:
        return np.zeros((len(instance.places), 2))
    if not has_coordinates(instance):
        return _schematic(instance)
    return project(origin_of(instance), np.array([(place.lon, place.lat) for place in instance.places]))


def origin_of(instance: Instance) -> Place:
    """The last place is no home, whose position all the others would give away."""
    return instance.places[-1]


def project(origin: Place, points: Floats) -> Floats:
    """From longitude and latitude to kilometres east and north of `origin`."""
    lon, lat = origin.lon or 0.0, origin.lat or 0.0
    east = (points[:, 0] - lon + 180) % 360 - 180  # continuous across the date line
    return _KM_A_DEGREE * np.column_stack([east * np.cos(np.radians(lat)), points[:, 1] - lat])


def _schematic(instance: Instance) -> Floats:
    km = rough_km(instance)
    if not np.isfinite(km).all():
        km = np.where(np.isfinite(km), km, rough_km(instance, flies=True))
    km = np.minimum(km, km.T)
    longest = km[np.isfinite(km)].max() or 1.0
    apart = np.clip(km / longest, 0.02, 1.2) ** _SPREAD
    np.fill_diagonal(apart, 0.0)
    points = _smoothed(_classical_scaling(apart), apart)
    width, height = np.ptp(points, axis=0)
    return points * [np.clip(_PAGE_SHAPE * height / max(width, 1e-9), 1.0, _PAGE_SHAPE), 1.0]


def _classical_scaling(apart: Floats) -> Floats:
    """The two main axes, the longer one across the page."""
    squares = apart**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    sizes, axes = np.linalg.eigh(-centred / 2)
    points = axes[:, [-1, -2]] * np.sqrt(np.maximum(sizes[[-1, -2]], 0.0))
    # Places that the two axes cannot tell apart need a nudge, or smoothing would never part them.
    angles = np.arange(len(apart))
    return points + 0.01 * np.column_stack([np.cos(angles), np.sin(angles)])


def _smoothed(points: Floats, apart: Floats) -> Floats:
    """Stress majorisation: each round brings the drawn distances closer to the wanted ones."""
    for _ in range(_SMOOTHING_ROUNDS):
        drawn = np.hypot(*(axis[:, None] - axis for axis in points.T))
        pull = apart / np.maximum(drawn, 1e-9)
        points = (pull.sum(axis=1, keepdims=True) * points - pull @ points) / len(points)
    return points
