"""The rules of a plan, as one plain replay. It shares no code with the solvers."""

from lbbd.problem.replay.results import TOLERANCE, Replay, ScenarioReplay, Stranded, Violation, Visit
from lbbd.problem.replay.whole import finishing_minute, join_replays, replay, replay_scenario

__all__ = [
    "TOLERANCE",
    "Replay",
    "ScenarioReplay",
    "Stranded",
    "Violation",
    "Visit",
    "finishing_minute",
    "join_replays",
    "replay",
    "replay_scenario",
]
