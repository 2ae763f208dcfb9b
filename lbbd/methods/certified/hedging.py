"""The terms on which each scenario's link LP may hold vehicles and shelters.

Any terms give valid cuts. These make them tight where the master needs it: prices that add up to the costs,
and that rise for a scenario which holds more than the others, as in progressive hedging (Rockafellar and
Wets, 1991).
"""

from collections.abc import Mapping

import numpy as np

from lbbd.methods.certified.subsolver import LEAST_WEIGHT
from lbbd.problem.arrays import Floats, Problem
from lbbd.problem.choice import Choice, Limits
from lbbd.subproblems.link_lp.first_stage import FirstStagePrices, stepped_prices

# Steps end this many widths from the centre, and their prices differ by this many costs.
_ENDS = np.array([-np.inf, -1, -0.5, -0.15, 0.15, 0.5, 1, np.inf])[:, None]
_RISES = np.array([-2.6, -1.5, -0.6, 0, 0.6, 1.5, 2.6])[:, None]
_FLEET_WIDTH, _SHELTER_WIDTH = 0.12, 0.5
# No scenario's price of a vehicle falls below this share of its cost, so that it can rise again.
_LEAST_PRICE = 1e-3
# Beyond a choice, a scenario pays this many times the whole cost. Less would leave the choice's bound low,
# and more would make the cut too steep to say anything of other choices.
_SURCHARGE, _FLEET_SURCHARGE = 2.0, 10.0
_MOST_WEIGHTED = 1e3
# Shelters are first tried this far towards the centre, where cuts are balanced between opening and closing.
_INWARD = 0.6


class Hedging:
    def __init__(self, problem: Problem, limits: Limits, saved: Mapping[str, np.ndarray]) -> None:
        self._costs = np.append(problem.activation_cost, problem.opening_cost)
        self._vehicles = np.arange(len(self._costs)) < len(problem.available)
        self._box = np.stack((limits.least.vector, limits.most.vector))
        self._weights, self.centre, self.rounds = problem.probability, self._box[1], 0
        self._prices = np.tile(self._costs, (problem.num_scenarios, 1))
        self._held = np.zeros_like(self._prices)
        if len(saved.get("hedging_weights", ())) == problem.num_scenarios:
            self._weights, self.centre = saved["hedging_weights"], saved["hedging_centre"].clip(*self._box)
            (self._prices, self._held) = saved["hedging_terms"].copy()
            self.rounds = int(saved["hedging_rounds"])

    def snapshot(self) -> dict[str, np.ndarray]:
        return {
            "hedging_weights": self._weights,
            "hedging_centre": self.centre,
            "hedging_terms": np.stack((self._prices, self._held)),
            "hedging_rounds": np.array(self.rounds),
        }

    def prices(self, scenario: int, near: Choice | None = None, *, short: bool = False) -> FirstStagePrices:
        """At the prices so far, or with shelters `near` a choice's; if `short`, with its fleet too."""
        if not self.rounds:
            return stepped_prices(self._box, self._costs[None])
        width = np.where(self._vehicles, np.maximum(1, _FLEET_WIDTH * self.centre), _SHELTER_WIDTH)
        ends = np.clip(self.centre + _ENDS * width, *self._box)
        prices = np.clip(self._prices[scenario] + _RISES * self._costs, 0, self._whole_costs(scenario))
        if near is not None:
            held = ~self._vehicles | short
            # The master's first fleets are wild, and a cut made there says little of any other.
            fleet, shelters = (
                near.vector.clip(*ends[[1, -2]]),
                near.vector + _INWARD * (self.centre - near.vector),
            )
            ends[:-1, held] = np.where(self._vehicles, fleet, shelters)[held]
            prices[:, held] = _SURCHARGE * self._whole_costs(scenario)[held]
        return stepped_prices(np.clip(ends, *self._box), prices)

    def prices_at(self, scenario: int, choice: Choice) -> FirstStagePrices:
        surcharge = np.where(self._vehicles, _FLEET_SURCHARGE, _SURCHARGE)
        ends = np.stack((choice.vector, self._box[1]))
        return stepped_prices(ends, surcharge * self._whole_costs(scenario)[None])

    def _whole_costs(self, scenario: int) -> Floats:
        """The prices at which a scenario would pay for everything alone."""
        return self._costs * min(_MOST_WEIGHTED, 1 / max(self._weights[scenario], LEAST_WEIGHT))

    def note(self, scenario: int, held: Floats, slopes: Floats) -> None:
        """What a scenario took at its `prices`, and its cut's slopes."""
        self._held[scenario], self._prices[scenario] = held, -slopes

    def settle(self, weights: Floats) -> None:
        """Make the prices add up to the costs again. The scenarios that hold most pay for vehicles."""
        vehicles, held, costs = self._vehicles, self._held, self._costs
        shares = np.divide(self._prices, costs, out=np.zeros_like(held), where=costs > 0)
        if not self.rounds:
            most = held.max(axis=0)
            shares = np.where(vehicles, np.exp((held - most) / np.maximum(0.5, _FLEET_WIDTH / 2 * most)), 1.0)
        paying = np.where(vehicles, np.maximum(shares, _LEAST_PRICE), 1.0)
        paying /= weights @ paying
        self._prices = costs * np.where(vehicles, paying, shares + 1 - weights @ shares)
        self._weights, self.centre, self.rounds = weights, weights @ (paying * held), self.rounds + 1
