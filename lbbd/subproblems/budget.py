"""How much work a bounding task may do."""

import math
from typing import NamedTuple


class Budget(NamedTuple):
    """When to start no more work: after so many LP solves, or seconds."""

    rounds: float = math.inf
    seconds: float = math.inf
