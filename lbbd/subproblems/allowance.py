"""How much work a bounding task may do."""

import math
import time
from typing import NamedTuple


class Allowance(NamedTuple):
    """When to start no more work: after so many LP solves, or seconds."""

    rounds: float = math.inf
    seconds: float = math.inf

    def share_spent(self, rounds: int, began: float) -> float:
        return max(rounds / self.rounds, (time.monotonic() - began) / self.seconds)
