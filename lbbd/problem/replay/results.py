"""What a replay finds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from lbbd.problem.counts import Priority

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Violation:
    """A broken rule. Vehicles count from 1 in the order of a scenario's routes; stop 0 is the base."""

    rule: str
    message: str
    scenario: str | None = None
    vehicle: int | None = None
    stop: int | None = None

    def __str__(self) -> str:
        parts = (("scenario", self.scenario), ("vehicle", self.vehicle), ("stop", self.stop))
        where = ", ".join(f"{name} {value}" for name, value in parts if value is not None)
        return f"{where or 'plan'}: {self.message} [{self.rule}]"


@dataclass(frozen=True, slots=True)
class Visit:
    """A replayed stop. `km`, `minutes`, `slowed`, `detour` and `road_slack` describe the move that led to it.

    `high` and `low` count everyone of that priority who boards or alights, and `counts` each kind that does.
    The two slacks are the minutes to spare before the limit less the margin; None where there is no limit.
    """

    vehicle: int
    type: str
    stop: int
    at: str
    arrive: float
    leave: float
    high: int
    low: int
    aboard: int
    km: float
    minutes: float
    slowed: bool
    detour: int = 0  # counted from 1 among the road's detours; 0 is the road itself
    waited: float = 0.0  # for the people to be ready
    deadline_slack: float | None = None
    road_slack: float | None = None
    counts: tuple[tuple[str, int], ...] = ()
    brought: tuple[tuple[str, int], ...] = ()  # at its start, those aboard a vehicle under way


class Stranded(NamedTuple):
    """A vehicle under way that has no route, though it is at an area or has people aboard."""

    type: str
    at: str
    aboard: tuple[tuple[str, int], ...]


@dataclass
class ScenarioReplay:
    """Those aboard a stranded vehicle are `left` where it stands. Its crew counts only in the `penalty`."""

    id: str
    probability: float
    penalty: float = 0.0
    travel: float = 0.0
    delay: float = 0.0
    waiting: float = 0.0
    left: dict[tuple[str, Priority], int] = field(default_factory=dict)
    left_by_kind: dict[tuple[str, str], int] = field(default_factory=dict)
    visits: list[Visit] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    stranded: list[Stranded] = field(default_factory=list)
    named: frozenset[str] = frozenset()  # the types that stand for one vehicle under way

    @property
    def cost(self) -> float:
        return self.penalty + self.travel + self.delay + self.waiting

    @property
    def left_with_crews(self) -> int:
        return sum(self.left.values()) + len(self.stranded)


@dataclass(frozen=True)
class Replay:
    """What a plan really costs, and every rule that it breaks."""

    opening: float
    activation: float
    scenarios: tuple[ScenarioReplay, ...]
    violations: tuple[Violation, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        """Equation (1), or (58) under Model 2."""
        return self.opening + self.activation + sum(s.probability * s.cost for s in self.scenarios)
