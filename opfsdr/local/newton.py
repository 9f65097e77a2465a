"""The Newton matrix of a nonlinear program, on the native block factorization."""

import numpy as np

from opfsdr.arrays import Floats, Ints, as_ints
from opfsdr.local.problem import Problem
from opfsdr.runtime.kernels import compiled

SINGLE = -1
"""In place of a group: a variable or row that is eliminated first. No entry joins two of them."""
_ABSENT = -2
_ACCURATE = 1e-6
"""A solution is refined until its residual is this share of the right-hand side."""


class NewtonMatrix:
    """[H Jᵀ; J 0] plus a diagonal, over the variables and then the rows. It is ordered once.

    `groups` numbers the sets of up to four variables and rows within which pivots are chosen.
    Each row of `late` has a variable that is eliminated last, and the variable or row that it
    belongs with. Fixed variables are left out, and get zero in every solution and product.
    """

    def __init__(self, problem: Problem, groups: Ints, late: Ints | None = None) -> None:
        size, groups = len(problem.lower), groups.copy()
        groups[:size][problem.lower == problem.upper] = _ABSENT
        grouped = groups > SINGLE
        groups[grouped] = np.cumsum(np.bincount(groups[grouped]) > 0)[groups[grouped]] - 1
        hessian, jacobian = problem.hessian_pattern, problem.jacobian_pattern
        diagonal = np.arange(len(groups))
        rows = np.concatenate([diagonal, hessian[0], size + jacobian[0]])
        columns = np.concatenate([diagonal, hessian[1], jacobian[1]])
        last = groups[:0] if late is None else groups[late[groups[late[:, 0]] > SINGLE]].ravel()
        self._factor = compiled.BlockLdl(*map(as_ints, (groups, last, rows, columns)))
        self._values = np.zeros(len(rows))
        parts = np.split(self._values, np.cumsum([len(diagonal), len(hessian[0])]))
        self.diagonal, self.hessian, self.jacobian = parts

    def factorize(self) -> int:
        """The number of negative eigenvalues, or −1 if the matrix is singular."""
        return self._factor.factorize(self._values)

    def times(self, vector: Floats, jacobian_only: bool = False) -> Floats:
        product = np.empty(len(vector))
        first = len(self._values) - len(self.jacobian) if jacobian_only else 0
        self._factor.multiply(self._values, first, vector, product)
        return product

    def estimate(self, right: Floats) -> Floats:
        """The solution, without refinement."""
        solution = np.empty(len(right))
        self._factor.solve(right, solution)
        return solution

    def solve(self, right: Floats) -> Floats:
        best = solution = self.estimate(right)
        least, enough = np.inf, _ACCURATE * np.abs(right).max()
        for _ in range(6):
            residual = right - self.times(solution)
            error = np.abs(residual).max()
            if error <= enough:
                return solution
            if not error < least:
                break
            best, least = solution, error
            solution = solution + self.estimate(residual)
        return best
