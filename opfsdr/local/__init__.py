"""A locally optimal, checked operating point."""

from opfsdr.local.model import LocalSearch, solve_from, solve_local
from opfsdr.local.solution import LimitPrices, LocalSolution

__all__ = ["LimitPrices", "LocalSearch", "LocalSolution", "solve_from", "solve_local"]
