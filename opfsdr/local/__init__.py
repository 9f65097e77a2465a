"""A locally optimal, checked operating point."""

from opfsdr.local.model import LocalModel, LocalSearch, solve_from, solve_local
from opfsdr.local.solution import LimitPrices, LocalSolution

__all__ = ["LimitPrices", "LocalModel", "LocalSearch", "LocalSolution", "solve_from", "solve_local"]
