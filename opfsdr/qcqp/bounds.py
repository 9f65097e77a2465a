"""What the solutions of both kinds of problem have in common."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

# Two bounds meet if they differ by GAP of the upper one. For costs near zero, NOISE of the size
# of the objective's terms is added.
GAP = 1e-5
NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class Bounds:
    status: str
    """`optimal` (the bounds meet), `feasible`, `bound_only`, `infeasible` (proven) or `failed`."""
    lower_bound: float | None
    """Proven from checked multipliers, and never a solver's objective. None if there is none."""
    upper_bound: float | None
    """The objective at x."""
    x: NDArray[Any] | None
    """A point that passed a check of every constraint, or None."""

    @property
    def exact(self) -> bool:
        """Whether x attains the relaxation's bound, and so is a global minimum."""
        return self.status == "optimal"


def status_of(lower: float | None, upper: float | None, size: float) -> str:
    if upper is None:
        return "failed" if lower is None else "bound_only"
    meet = lower is not None and upper - lower <= GAP * abs(upper) + NOISE * size
    return "optimal" if meet else "feasible"
