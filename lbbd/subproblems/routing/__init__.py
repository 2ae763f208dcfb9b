"""Plans for one scenario, by compiled local search."""

from lbbd.subproblems.routing.annealing import Routing, improve_routes

__all__ = ["Routing", "improve_routes"]
