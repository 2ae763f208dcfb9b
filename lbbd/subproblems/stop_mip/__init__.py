"""The paper's stop-indexed MIP, Model 1 (1)-(32) and Model 2 (50)-(58), for any set of vehicles."""

from lbbd.subproblems.stop_mip.scenario import Routed, count_binaries, solve_scenario

__all__ = ["Routed", "count_binaries", "solve_scenario"]
