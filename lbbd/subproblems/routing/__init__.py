"""Plans for one scenario, by compiled local search."""

from lbbd.subproblems.routing.improve import Rents, Routing, improve_routes

__all__ = ["Rents", "Routing", "improve_routes"]
