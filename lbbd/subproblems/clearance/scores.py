"""How routes are compared in clearance."""

from typing import NamedTuple

from lbbd.problem.arrays import Routes

# Minutes closer than this are not told apart by the search. It is well clear of the solvers' tolerances.
RESOLUTION = 1e-3
# Routes that keep a limit may pass it by the rules' tolerance.
_SAME_MINUTE = 2e-6


class Score(NamedTuple):
    """What counts in clearance, the most important first."""

    left: int
    minute: float
    cost: float

    def is_sooner(self, other: "Score") -> bool:
        return (self.left, self.minute + _SAME_MINUTE) < (other.left, other.minute)

    def beats(self, other: "Score") -> bool:
        return self.is_sooner(other) or (not other.is_sooner(self) and self.cost < other.cost)


class Timed(NamedTuple):
    routes: Routes
    score: Score
