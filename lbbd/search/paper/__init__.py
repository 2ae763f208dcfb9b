"""`method=paper`: Algorithm 1 of the paper."""

from lbbd.search.paper.loop import search

__all__ = ["search"]
