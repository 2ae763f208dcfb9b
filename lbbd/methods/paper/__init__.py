"""`method=paper`: Algorithm 1 of the paper."""

from lbbd.methods.paper.loop import search

__all__ = ["search"]
