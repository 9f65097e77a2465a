"""A locally optimal, checked operating point, from Ipopt."""

from opfsdr.local.solution import LimitPrices, LocalSolution

__all__ = ["LimitPrices", "LocalSolution"]
