"""The Newton system, in the space that the Nesterov-Todd scaling gives.

With F̂ the scaled F, a direction satisfies

    P·dx + Aᵀ·dy − F̂ᵀ·dz = −dual residual,    A·dx = −primal residual,
    ds = F̂·dx + scaled slack residual,         ds + dz = target.

Eliminating ds and dz leaves [P + F̂ᵀF̂, Aᵀ; A, 0], which the kernels factor front by front.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cython_blas

from opfsdr.arrays import Floats, as_ints
from opfsdr.runtime.kernels import compiled
from opfsdr.solvers.native.elimination import Elimination
from opfsdr.solvers.native.form import BlockForm, narrow

PRIMAL_REGULARIZATION = 1e-12
EMPTY_ROW_PIVOT = -1e-8
REFINEMENT_STEPS = 40
# Near a solution of rank one, the last pivots of a clique are as small as their rounding errors.
# Regularization then costs refinement steps, so it starts below one rounding and rises on failure.
PIVOT_REGULARIZATIONS = (6e-17, 2.5e-16, 1e-15)


@dataclass(frozen=True)
class Direction:
    dx: Floats
    dy: Floats
    ds: Floats
    dz: Floats


@dataclass(frozen=True)
class Residuals:
    dual: Floats
    primal: Floats
    slack: Floats | None
    """Scaled. None once it has vanished."""


class NewtonSystem:
    """The analysis of one sparsity structure. `load` gives it a problem of that structure."""

    def __init__(self, form: BlockForm, elimination: Elimination, threads: int) -> None:
        pool = compiled.Pool(threads)
        A, F, size = form.A, form.F, len(form.c)
        self.form = form
        self.cones = compiled.Cones(
            pool, size, form.orders, form.cliques, as_ints(F.indptr), as_ints(F.indices)
        )
        self.layout = self.cones.places().astype(np.int32)
        self.empty_rows = np.flatnonzero(np.diff(A.indptr) == 0)
        diagonal = np.concatenate([np.arange(size), size + self.empty_rows])
        rows, columns = self.cones.hessian_pattern()
        equality = size + np.repeat(np.arange(len(form.b)), np.diff(A.indptr))
        self.factor = compiled.Factor(
            pool,
            elimination.place,
            elimination.start,
            elimination.positive,
            elimination.parent,
            np.concatenate([diagonal, equality, rows]),
            np.concatenate([diagonal, A.indices, columns]),
            form.orders[len(form.orders) - form.cliques :],
            as_ints(F.indices[F.indptr[form.general_rows] :]),
            elimination.on_cliques,
            cython_blas.__pyx_capi__["dgemm"],
        )
        self.refinements = 0

    def load(self, form: BlockForm) -> None:
        self.form, self.A_transposed = form, form.A.T.tocsr()
        back = form.embedding.T.tocsr()
        self.unembedding = narrow(
            sp.csr_array(
                (back.data, self.layout[back.indices], back.indptr),
                (back.shape[0], self.cones.size),
            )
        )
        self.cones.set_coefficients(form.F.data[: form.F.indptr[form.general_rows]])
        empty = np.full(len(self.empty_rows), EMPTY_ROW_PIVOT)
        self._regularizations = list(PIVOT_REGULARIZATIONS)
        self.fixed = np.concatenate([form.quadratic + PRIMAL_REGULARIZATION, empty, form.A.data])

    def factorize(self, stop: Callable[[], bool]) -> bool:
        """At the cones' current scaling. False if `stop` ended it."""
        values, metrics = self.cones.hessian()
        values = np.concatenate([self.fixed, values])
        while self.factor.factorize(values, metrics, self._regularizations[0], stop):
            if not (self.factor.lost_pivots and self.regularize()):
                return True
        return False

    @property
    def strained(self) -> bool:
        """Whether this solve has needed more regularization than it began with."""
        return len(self._regularizations) < len(PIVOT_REGULARIZATIONS)

    def regularize(self) -> bool:
        """Use more regularization for the rest of this solve. False if it is at its most."""
        if len(self._regularizations) == 1:
            return False
        del self._regularizations[0]
        return True

    def direction(self, target: Floats, residuals: Residuals) -> Direction:
        reduced = self.cones.backward(target, residuals.slack)
        reduced -= residuals.dual
        dx, dy = self._solve(reduced, -residuals.primal)
        return Direction(dx, dy, *self.cones.split(dx, target, residuals.slack))

    def correction(self, change: Floats) -> Direction:
        """What a change of the target adds to a direction."""
        dx, dy = self._solve(self.cones.backward(change), np.zeros(len(self.form.b)))
        return Direction(dx, dy, *self.cones.split(dx, change))

    def add(self, d: Direction, other: Direction, primal: float, dual: float) -> None:
        """To `d`, in place, with one weight for the primal part and one for the dual."""
        self.cones.add(d.ds, other.ds, primal)
        self.cones.add(d.dz, other.dz, dual)
        np.add(d.dx, primal * other.dx, out=d.dx)
        np.add(d.dy, dual * other.dy, out=d.dy)

    def refine(
        self, d: Direction, residuals: Residuals, good: Callable[[Floats, Floats], bool]
    ) -> Direction:
        """Generalized conjugate residuals on the unreduced equations, until their error is `good`.

        dz is accumulated from each correction. Computing it anew from the total dx would bring
        back the rounding errors that the corrections remove.
        """
        size = len(d.dx)
        error = -np.concatenate([residuals.dual, residuals.primal]) - self._apply(d.dx, d.dy, d.dz)
        basis: list[tuple[Floats, Floats]] = []
        total = np.zeros(0)
        for _ in range(REFINEMENT_STEPS):
            if good(error[:size], error[size:]):
                break
            self.refinements += 1
            dx, dy = self._solve(error[:size], error[size:])
            dz = -self.cones.forward(dx)
            step, image = np.concatenate([dx, dy, dz]), self._apply(dx, dy, dz)
            for old_step, old_image in basis:
                overlap = old_image @ image
                step -= overlap * old_step
                image -= overlap * old_image
            length = np.linalg.norm(image)
            if not 0 < length < np.inf:
                break
            step /= length
            image /= length
            weight = image @ error
            error -= weight * image
            total = total + weight * step if basis else weight * step
            basis.append((step, image))
        if not basis:
            return d
        dx, dy, dz = np.split(total, [size, len(error)])
        return Direction(d.dx + dx, d.dy + dy, d.ds - dz, d.dz + dz)

    def _solve(self, dual: Floats, primal: Floats) -> tuple[Floats, Floats]:
        solution = self.factor.solve(np.concatenate([dual, primal]))
        return solution[: len(dual)], solution[len(dual) :]

    def _apply(self, dx: Floats, dy: Floats, dz: Floats) -> Floats:
        dual = self.form.quadratic * dx + self.A_transposed @ dy - self.cones.backward(dz)
        return np.concatenate([dual, self.form.A @ dx])
