"""A cone program restated in another form, with the way back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.problem import ConeLP, Cones, ConeSolution
from opfsdr.errors import InputError


@dataclass(frozen=True)
class Stage:
    """`problem` has the same optimal cost as the program that it came from.

    `restore` carries a solution of `problem`, or a ray, back to that program.
    """

    problem: ConeLP
    restore: Callable[[ConeSolution], ConeSolution] = lambda solution: solution

    def then(self, *steps: Callable[[ConeLP], "Stage"]) -> "Stage":
        """Apply further stages in turn. The result restores through all of them."""
        if not steps:
            return self
        following = steps[0](self.problem).then(*steps[1:])
        # The closure must not hold `self`, and with it every intermediate problem.
        outer, inner = self.restore, following.restore
        return Stage(following.problem, lambda solution: outer(inner(solution)))


def require_converted(problem: ConeLP) -> None:
    if problem.matrix is not None and problem.cliques is None:
        raise InputError("the problem is unconverted: apply `convert` or `pairwise` first")


def selection(chosen: Ints, size: int, values: Floats | float = 1.0) -> sp.csr_array:
    """The matrix that takes v to values·v[chosen]."""
    count = len(chosen)
    return sp.csr_array((np.ones(count) * values, chosen, np.arange(count + 1)), (count, size))


def standard_problem(
    c: Floats,
    quadratic: Floats,
    A: sp.sparray,
    b: Floats,
    cones: Cones,
    scale: float,
    constant: float,
) -> ConeLP:
    """Ax = b, where the last variables lie in `cones` and those before them are free."""
    size, rows = len(c), sum(cones.sizes)
    G = selection(np.arange(size - rows, size), size, -1.0)
    box = np.full(size, -np.inf), np.full(size, np.inf)
    return ConeLP(c, quadratic, tidy(A), b, G, np.zeros(rows), cones, *box, scale, constant)


def is_standard(problem: ConeLP) -> bool:
    """Whether the cones hold the last variables themselves: G = [0, −I] and h = 0."""
    G, size = problem.G, len(problem.c)
    return (
        np.array_equal(G.indptr, np.arange(len(problem.h) + 1))
        and np.array_equal(G.indices, np.arange(size - len(problem.h), size))
        and bool((G.data == -1).all())
        and not problem.h.any()
    )


def tidy(matrix: sp.sparray) -> sp.csr_array:
    """A copy with sorted rows, and no repeated or zero entries."""
    matrix = sp.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
