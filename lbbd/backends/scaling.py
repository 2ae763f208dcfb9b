"""Units of cost that suit a solver's absolute tolerances."""

import math
import sys

# The relative error of one floating-point operation is at most half of this.
EPSILON = sys.float_info.epsilon


def power_of_two(size: float) -> float:
    """A unit near `size`, or 1 for nothing. Dividing by a power of two rounds nothing."""
    return math.ldexp(1.0, math.frexp(size)[1]) if sys.float_info.min <= size < math.inf else 1.0
