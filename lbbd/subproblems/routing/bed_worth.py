"""What a scarce bed is worth, by sending people to beds without routes.

Where people differ in the seats that they take, near beds should go to those who are dearest to carry. Loads
then differ in their beds too, so trips can seldom just swap facilities, and a search finds this out slowly.
"""

import numpy as np

from lbbd.problem.arrays import HIGH, LOW, Flags, Floats, Ints, Network

# People spread over places whose costs differ by this share of a typical ride's, so that scaling converges.
_BLUR, _SCALINGS = 0.1, 60
_TINY = 1e-100


def bed_worth(network: Network, out: Floats, sites: Ints, serves: Flags) -> Floats:
    """[place, kind], beside the least wanted bed. `out` has the minutes by type, area and one of `sites`."""
    worth = np.zeros(network.beds.shape)
    if len(network.priority) == 2:
        return worth
    a_seat = 2 * network.cost_per_minute / network.capacity
    rides = np.full((len(network.priority), *out.shape[1:]), np.inf)
    for vehicle_type, kind in np.argwhere(serves.any(axis=1)).tolist():
        usable = serves[vehicle_type, :, kind, None] & np.isfinite(out[vehicle_type])
        minutes = np.where(usable, out[vehicle_type], 0.0) * network.seats[vehicle_type, kind]
        np.minimum(rides[kind], a_seat[vehicle_type] * minutes, out=rides[kind], where=usable)
    for priority in (HIGH, LOW):
        kinds = np.flatnonzero(network.priority == priority)
        people, beds = network.people[: network.num_areas, kinds].T, network.beds[sites][:, kinds].T
        worth[np.ix_(sites, kinds)] = _prices(rides[kinds], people, beds).T
    return np.minimum(worth, network.penalty / 2)


def _prices(rides: Floats, people: Ints, beds: Ints) -> Floats:
    """[kind, site], by Sinkhorn's scaling. All these kinds share the beds of the first."""
    rides = np.where(np.minimum(beds, beds[0])[:, None] > 0, rides, np.inf)
    nearest = rides.min(axis=2, keepdims=True)
    people = people * np.isfinite(nearest[..., 0])
    if not (blur := _BLUR * float(np.median(rides[np.isfinite(rides)])) if people.any() else 0.0):
        return np.zeros(beds.shape)
    appeal = np.exp((np.where(nearest < np.inf, nearest, 0.0) - rides) / blur)
    own, shared = np.ones(beds.shape), np.ones(beds.shape[1])
    for _ in range(_SCALINGS):
        sent = people / (np.einsum("kas,ks->ka", appeal, own * shared) + _TINY)
        wanted = np.einsum("ka,kas->ks", sent, appeal) + _TINY
        own[1:] = (beds[1:] / (wanted[1:] * shared)).clip(_TINY, 1.0)
        shared = (beds[0] / (own * wanted).sum(axis=0)).clip(_TINY, 1.0)
    prices = -blur * np.log(own * shared)
    return (prices - prices.min(axis=1, keepdims=True)) * appeal.any(axis=1)
