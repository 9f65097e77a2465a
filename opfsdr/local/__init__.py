"""A locally optimal, checked operating point, from Ipopt."""

from opfsdr.local.model import LocalModel, solve_local
from opfsdr.local.solution import LimitPrices, LocalSolution

__all__ = ["LimitPrices", "LocalModel", "LocalSolution", "solve_local"]
