"""A nonlinear program as both interior-point methods take it, and what a run of either returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from opfsdr.arrays import Floats, Ints

Monitor = Callable[[int, Floats, float], bool]
"""Takes the iteration, its x and its infeasibility. Returns False to stop."""


class Problem(Protocol):
    """minimize f(x) subject to lower ≤ x ≤ upper and row_lower ≤ g(x) ≤ row_upper.

    A pattern lists rows and columns. Repeated entries are summed, and the Hessian's pattern has
    one of each symmetric pair.
    """

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    jacobian_pattern: tuple[Ints, Ints]
    hessian_pattern: tuple[Ints, Ints]

    def objective(self, x: Floats) -> float: ...
    def gradient(self, x: Floats) -> Floats: ...
    def constraints(self, x: Floats) -> Floats: ...
    def jacobian(self, x: Floats) -> Floats: ...
    def hessian(self, x: Floats, weight: float, multipliers: Floats) -> Floats: ...


@dataclass(frozen=True)
class PrimalDual:
    """x and its multipliers, with ∇f + Jᵀ·rows − lower + upper = 0 at a solution."""

    x: Floats
    rows: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Outcome:
    converged: bool
    iterations: int
    iterate: PrimalDual
    nonconvex: bool = False
    """Whether the run met negative curvature, a sign that there may be other local optima."""
