"""A quadratically constrained quadratic program as users see it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.qcqp import inputs
from opfsdr.qcqp.forest import CycleError, find_cycle
from opfsdr.qcqp.forms import Entries, Forms, Graph
from opfsdr.qcqp.guarantee import Exactness, exactness
from opfsdr.qcqp.radii import Perturbations, Radii, restricted_radius, robust_radii
from opfsdr.qcqp.shor import QCQPSolution, solve_shor
from opfsdr.qcqp.units import variable_units


class QCQP:
    """Minimize q₀(x) subject to qₖ(x) + alpha[k − 1] ≤ 0, where qₖ(x) = xᴴAₖx + 2·Re(bₖᴴx).

    `matrices` lists A₀, A₁, …, dense or sparse. `linear` lists b₀, b₁, …, with None for zero.
    In place of `alpha`, `lower` and `upper` give intervals lower ≤ qₖ(x) ≤ upper.
    x is complex if any of the data has a complex type, unless `field` is "real" or "complex".
    """

    def __init__(
        self,
        matrices: Sequence[inputs.Matrix],
        alpha: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        linear: Sequence[ArrayLike | None] | None = None,
        field: str | None = None,
    ) -> None:
        given = _listed("matrices", matrices, "the matrices [A0, A1, ...]", 3)
        if not given:
            raise InputError("matrices must hold at least the objective's matrix A0")
        self._n = n = inputs.hermitian("matrices[0]", given[0]).shape[0]
        self._count = len(given) - 1
        parts = [
            Entries.of([inputs.hermitian(f"matrices[{k}]", A, n) for k, A in enumerate(given)])
        ]
        low, high = _limits(self._count, alpha, lower, upper)
        if linear is not None:
            parts.append(_homogenizing(linear, n, self._count))
            low, high = np.append(low, 1.0), np.append(high, 1.0)
        self._entries = Entries.joined(parts)
        real = self._entries.value.dtype.kind != "c"
        if field is not None:
            real = inputs.choice("field", field, ("real", "complex")) == "real"
        if real:
            # The imaginary parts of Hermitian forms vanish at real points.
            self._entries = replace(self._entries, value=self._entries.value.real)
        order = n + (linear is not None)
        self._units = variable_units(order, self._entries)
        self._entries = self._entries.in_units(self._units)
        self._forms = Forms.of(order, self._entries, low, high, real, 0.0)

    def solve(self, *, solver: str = "native") -> QCQPSolution:
        """Solve the Shor relaxation, prove a bound from its multipliers, and recover a point."""
        found = solve_shor(self._forms, solver)
        if found.x is None:
            return found
        x = found.x * self._units
        return replace(found, x=x[:-1] / x[-1] if len(x) > self._n else x)

    def exactness(self, *, separability: bool = True, solver: str = "native") -> Exactness:
        """Test the essential systems. With `separability`, the test of Bose et al. is first."""
        return exactness(self._forest(self._forms), solver, separability)

    def robust_radii(
        self, perturbations: Sequence[tuple[int, inputs.Matrix]], *, solver: str = "native"
    ) -> Radii:
        """The largest ρ that keeps the guarantee when each (k, P) adds η·P to Aₖ, with |η| ≤ ρ."""
        forms, order = self._forms, self._forms.graph.order
        pairs = _listed("perturbations", perturbations, "pairs (k, matrix)")
        if not pairs or any(not isinstance(p, tuple | list) or len(p) != 2 for p in pairs):
            raise InputError("perturbations must be a list of one or more pairs (k, matrix)")
        form = np.array([inputs.count("a perturbation's k", k, 0) for k, _ in pairs])
        if form.max() > self._count:
            raise InputError(f"there is no matrices[{form.max()}] to perturb")
        matrices = [inputs.hermitian(f"perturbations[{p}]", P) for p, (_, P) in enumerate(pairs)]
        for p, P in enumerate(matrices):
            # With linear terms, a matrix of order n + 1 also perturbs them.
            if P.shape[0] not in (self._n, order):
                raise InputError(f"perturbations[{p}] has order {P.shape[0]}, not {self._n}")
        changes = Entries.of(matrices).in_units(self._units)
        if forms.real:
            changes = replace(changes, value=changes.value.real)
        # A perturbation may add edges, so long as the graph stays a forest.
        graph = Graph.of(order, Entries.joined([self._entries, changes]))
        rows = graph.rows(self._entries, len(forms.lower) + 1)
        wider = replace(forms, graph=graph, objective=rows[[0]].toarray()[0], rows=rows[1:])
        moves = Perturbations(form, graph.rows(changes, len(form)))
        return robust_radii(self._forest(wider), moves, solver)

    def restricted_radii(
        self, multipliers: ArrayLike | None = None, *, solver: str = "native"
    ) -> Radii:
        """For each system, a distance from `multipliers` within which no λ solves it.

        The default is this problem's own multipliers. Any limits whose optimal multipliers lie
        strictly within the least radius give an exact relaxation.
        """
        forms = self._forest(self._forms)
        if multipliers is None and (multipliers := self.solve(solver=solver).multipliers) is None:
            raise InputError("the relaxation has no solution, so it gives no multipliers")
        centre = inputs.numbers("multipliers", multipliers, forms.lower.shape)
        return Radii(
            {
                system.entry: np.inf
                if system.status in ("separable", "infeasible")
                else restricted_radius(forms, centre, edge, solver)
                for edge, system in enumerate(exactness(forms, solver).systems)
            }
        )

    def _forest(self, forms: Forms) -> Forms:
        if cycle := find_cycle(forms.graph):
            path = " - ".join(map(str, (*cycle, cycle[0])))
            note = f" ({self._n} stands for the linear terms)" if self._n in cycle else ""
            raise CycleError(
                f"the test needs a forest, but the matrices' graph has the cycle {path}{note}",
                cycle,
            )
        return forms


def _listed(name: str, values: Any, what: str, axes: int = 2) -> list[Any]:
    if (not isinstance(values, list | tuple) and np.ndim(values) != axes) or sp.issparse(values):
        raise InputError(f"{name} must be a list of {what}")
    return list(values)


def _limits(
    count: int, alpha: ArrayLike | None, lower: ArrayLike | None, upper: ArrayLike | None
) -> tuple[Floats, Floats]:
    def vector(name: str, value: ArrayLike | None, absent: float) -> NDArray[Any]:
        if value is None:
            return np.full(count, absent)
        array = np.atleast_1d(inputs.numbers(name, value, infinite=name != "alpha"))
        if array.shape != (count,):
            raise InputError(
                f"{name} needs one number for each matrix after the objective's, "
                f"so shape ({count},), but has shape {array.shape}"
            )
        return array

    if lower is None and upper is None:
        if alpha is None and count:
            raise InputError("the constraints need alpha, or lower and upper")
        return np.full(count, -np.inf), -vector("alpha", alpha, 0.0)
    if alpha is not None:
        raise InputError("give either alpha, or lower and upper, but not both")
    low, high = vector("lower", lower, -np.inf), vector("upper", upper, np.inf)
    if (empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        k = empty.argmax()
        raise InputError(
            f"no number lies between lower[{k}] = {low[k]:g} and upper[{k}] = {high[k]:g}"
        )
    return low, high


def _homogenizing(linear: Sequence[ArrayLike | None], n: int, count: int) -> Entries:
    """The terms 2·Re(t̄·bₖᴴx) with a new variable t = x[n], and the new constraint's form |t|²."""
    vectors = _listed("linear", linear, "the vectors [b0, b1, ...]")
    if len(vectors) != count + 1:
        raise InputError(f"linear needs {count + 1} vectors, one a matrix, but has {len(vectors)}")
    parts = [Entries(np.array([count + 1]), np.array([n]), np.array([n]), np.ones(1))]
    for k, vector in enumerate(vectors):
        if vector is not None:
            b = inputs.numbers(f"linear[{k}]", vector, (n,), real=False)
            at = np.flatnonzero(b)
            parts.append(Entries(0 * at + k, at, 0 * at + n, 2 * b[at]))
    return Entries.joined(parts)
