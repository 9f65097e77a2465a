"""The feasible set, and the notation of this package.

With Y = [1; x][1; x]ᵀ, a quadratic function is a symmetric matrix M with value M•Y, and an affine
function is a vector with its constant first. A relaxation's Y is [[1, xᵀ], [x, X]].
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.bound import EPSILON


@dataclass(frozen=True)
class Region:
    """r ≤ ‖x‖ ≤ R and ‖x − c‖ ≤ bᵀx − a."""

    r: float
    R: float
    a: float
    b: Floats
    c: Floats

    @property
    def n(self) -> int:
        return len(self.b)

    @property
    def one(self) -> Floats:
        """The affine function 1."""
        return np.eye(self.n + 1)[0]

    @property
    def constant(self) -> Floats:
        """The quadratic function 1."""
        return np.diag(self.one)

    @property
    def square(self) -> Floats:
        """The quadratic function ‖x‖²."""
        return np.diag(1 - self.one)

    @property
    def cone(self) -> Floats:
        """By rows, the affine functions bᵀx − a and x − c."""
        return np.vstack([affine(-self.a, self.b), np.column_stack([-self.c, np.eye(self.n)])])

    def shrunk(self, length: float) -> "Region":
        """The set of x/length."""
        return Region(self.r / length, self.R / length, self.a / length, self.b, self.c / length)

    def margins(self, x: Floats) -> Floats:
        """The three constraints, each nonnegative where it holds."""
        norm = np.linalg.norm(x)
        inside = self.b @ x - self.a - np.linalg.norm(x - self.c)
        return np.array([norm - self.r, self.R - norm, inside])

    def rounding(self, magnitude: Floats, operations: int = 0) -> float:
        """More than rounding changes a quadratic on the set, given the size of its terms."""
        reach = affine(1.0, np.full(self.n, self.R))
        return (operations + 8 * self.n + 64) * EPSILON * float(reach @ magnitude @ reach)

    def rounded_up(self, quadratic: Floats, magnitude: Floats) -> Floats:
        """A quadratic that is nonnegative on the set if `quadratic` was before rounding."""
        return quadratic + self.rounding(magnitude) * self.constant


def affine(constant: float, slope: Floats) -> Floats:
    return np.concatenate([[constant], slope])


def product(u: Floats, v: Floats) -> Floats:
    """The products of affine functions, which lie along the last axis."""
    outer = u[..., :, None] * v[..., None, :]
    return (outer + np.swapaxes(outer, -1, -2)) / 2


def bordered(corner: float, border: Floats, block: Floats) -> Floats:
    """[[corner, borderᵀ], [border, block]]."""
    return np.vstack([affine(corner, border), np.column_stack([border, block])])


def stretched(quadratic: Floats, length: float) -> Floats:
    """The function x ↦ quadratic(length·x). Applied to a Y, the Y of length·x."""
    factor = affine(1.0, np.full(len(quadratic) - 1, length))
    return quadratic * np.outer(factor, factor)
