"""`method=certified`: Benders decomposition that proves how near the best its plan is."""

from lbbd.methods.certified.loop import search

__all__ = ["search"]
