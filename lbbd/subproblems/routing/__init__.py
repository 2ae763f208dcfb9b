"""Plans for one scenario, by compiled local search."""

from lbbd.subproblems.routing.improve import Halt, Rents, Routing, improve_routes

__all__ = ["Halt", "Rents", "Routing", "improve_routes"]
