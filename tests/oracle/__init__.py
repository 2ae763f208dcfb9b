"""Exact answers for tiny instances, by enumeration that shares no code with the solvers."""

from tests.oracle.enumeration import (
    best_by,
    choice_costs,
    fewest_left,
    first_stage_cost,
    optimum,
    scenario_optimum,
)
from tests.oracle.histories import seat_histories
from tests.oracle.tiny import random_kinds, random_timed, random_tiny, random_under_way

__all__ = [
    "best_by",
    "choice_costs",
    "fewest_left",
    "first_stage_cost",
    "optimum",
    "random_kinds",
    "random_timed",
    "random_tiny",
    "random_under_way",
    "scenario_optimum",
    "seat_histories",
]
