"""Lower bounds on a cone program from any multipliers.

For z in the cones and any y, every feasible x costs at least the Lagrangian
½xᵀPx + cᵀx + yᵀ(Ax − b) + zᵀ(Gx − h). It is separable, so one pass minimizes it over the box that
holds all feasible points. A dual residual is charged in full, and never assumed to vanish.
"""

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, offsets, ragged
from opfsdr.conic.chordal import blocks_by_order
from opfsdr.conic.problem import ConeLP, Cones, from_hermitian, to_hermitian

EPSILON = float(np.finfo(float).eps)


class Lagrangian:
    """Values are in the units of the problem's objective, before `scale` and `constant`."""

    def __init__(self, problem: ConeLP) -> None:
        self.problem = problem
        G, count = problem.G, problem.cones.nonnegative
        # A limit on one variable belongs in the box, which finds its best multiplier.
        rows = np.flatnonzero(np.diff(G.indptr[: count + 1]) == 1)
        rows = rows[np.abs(G.data[G.indptr[rows]]) == 1]
        variable, sign = G.indices[G.indptr[rows]], G.data[G.indptr[rows]]
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        np.maximum.at(self.lower, variable[sign < 0], -problem.h[rows[sign < 0]])
        np.minimum.at(self.upper, variable[sign > 0], problem.h[rows[sign > 0]])
        G, self.h = sp.csr_array((G.data.copy(), G.indices, G.indptr), G.shape), problem.h.copy()
        G.data[G.indptr[rows]] = self.h[rows] = 0.0
        self.curved = np.flatnonzero(problem.quadratic)
        self.A_transposed, self.G_transposed = problem.A.T, G.T
        self.unbounded = np.flatnonzero(np.isinf(self.lower) | np.isinf(self.upper))

        # An unbounded variable that lies in one equality alone limits that row's multiplier.
        columns = problem.A[:, self.unbounded].tocsc()
        in_cones = np.bincount(G.indices, minlength=G.shape[1])
        in_cones -= np.bincount(variable, minlength=G.shape[1])
        alone = (np.diff(columns.indptr) == 1) & (in_cones[self.unbounded] == 0)
        self.free = self.unbounded[alone]
        self.free_row = columns.indices[columns.indptr[:-1][alone]]
        self.free_coefficient = columns.data[columns.indptr[:-1][alone]]

    def minimum(self, y: Floats, z: Floats) -> tuple[float, float]:
        """The bound, and the same without the cost: if that is positive, nothing is feasible."""
        p = self.problem
        from_cones, offset = self.G_transposed @ z, float(self.h @ z)
        values, residual = [], None
        for weight in (1.0, 0.0):
            moved = self._moved(y, weight)
            if residual is None or len(self.free):
                residual = self.A_transposed @ moved + from_cones
            values.append(self._over_box(residual, weight) - float(p.b @ moved) - offset)
        return values[0], values[1]

    def rounding(self, y: Floats, z: Floats) -> tuple[float, float]:
        """Allowances for the two values of `minimum`.

        They cover its arithmetic, and an error in each row of the data of 64 roundings relative
        to the row's magnitude over the box. Coefficients of unbounded variables are taken as exact.
        """
        p = self.problem
        reach = np.maximum(*np.nan_to_num(np.abs([self.lower, self.upper]), posinf=0.0))
        prices = np.maximum(np.abs(self._moved(y, 1.0)), np.abs(self._moved(y, 0.0)))
        z = np.abs(z)
        terms = np.bincount(p.A.indices, minlength=len(reach)) + 64.0
        terms += np.bincount(p.G.indices, minlength=len(reach))
        constraints = (terms * reach) @ (abs(self.A_transposed) @ prices)
        constraints += (terms * reach) @ (abs(self.G_transposed) @ z)
        constraints += (64 + len(y)) * (np.abs(p.b) @ prices) + (64 + len(z)) * (np.abs(self.h) @ z)
        cost = (terms * reach) @ (np.abs(p.c) + p.quadratic * reach)
        return EPSILON * float(constraints + cost), EPSILON * float(constraints)

    def _moved(self, y: Floats, weight: float) -> Floats:
        """y, moved until no free variable can lower the Lagrangian without end."""
        if not len(self.free):
            return y
        linear = weight * self.problem.quadratic[self.free] == 0
        neutral = -weight * self.problem.c[self.free] / self.free_coefficient
        rises, falls = np.isinf(self.upper[self.free]), np.isinf(self.lower[self.free])
        floor = linear & np.where(self.free_coefficient > 0, rises, falls)
        ceiling = linear & np.where(self.free_coefficient > 0, falls, rises)
        y = y.copy()
        np.maximum.at(y, self.free_row[floor], neutral[floor])
        np.minimum.at(y, self.free_row[ceiling], neutral[ceiling])
        return y

    def _over_box(self, residual: Floats, weight: float) -> float:
        slope = residual + self.problem.c if weight else residual
        with np.errstate(invalid="ignore", over="ignore"):
            least = np.minimum(slope * self.lower, slope * self.upper)
        least[self.unbounded[slope[self.unbounded] == 0]] = 0.0
        if weight and len(self.curved):
            k, curvature = self.curved, self.problem.quadratic[self.curved]
            x = np.clip(-slope[k] / curvature, self.lower[k], self.upper[k])
            least[k] = (0.5 * curvature * x + slope[k]) * x
        return float(least.sum())


def symmetric_blocks(z: Floats, orders: np.ndarray) -> Floats:
    """Real PSD cones' rows, as full matrices by rows."""
    start = offsets(orders * (orders + 1) // 2)
    cone, place = ragged(orders**2)
    i, j = np.divmod(place, orders[cone])
    low, high = np.minimum(i, j), np.maximum(i, j)
    at = start[cone] + low * orders[cone] - low * (low - 1) // 2 + high - low
    return z[at] * np.where(i == j, 1.0, np.sqrt(0.5))


def least_eigenvalues(cones: Cones, z: Floats) -> Floats:
    """For each cone, its part of z's least eigenvalue: z₀ − ‖z₁‖ in a second-order cone."""
    linear, second, symmetric, hermitian = np.split(z, np.cumsum(cones.sizes)[:-1])
    cone, place = ragged(cones.second_order)
    tails = np.bincount(cone, np.where(place > 0, second**2, 0.0), len(cones.second_order))
    parts = [linear, second[place == 0] - np.sqrt(tails)]
    for stored, orders in (
        (symmetric_blocks(symmetric, cones.symmetric), cones.symmetric),
        (hermitian, cones.hermitian),
    ):
        parts.append(np.empty(len(orders)))
        for which, at in blocks_by_order(orders):
            parts[-1][which] = np.linalg.eigvalsh(to_hermitian(stored[at]))[:, 0]
    return np.concatenate(parts)


def inside_cones(cones: Cones, z: Floats) -> Floats:
    """A point near z that lies in the cones, with room for the rounding of this computation."""
    z = z.copy()
    linear, second, symmetric, hermitian = np.split(z, np.cumsum(cones.sizes)[:-1])
    np.maximum(linear, 0.0, out=linear)
    cone, place = ragged(cones.second_order)
    tails = np.bincount(cone, np.where(place > 0, second**2, 0.0), len(cones.second_order))
    room = 1 + (cones.second_order + 4) * EPSILON
    second[place == 0] = np.maximum(second[place == 0], np.sqrt(tails) * room)
    full = symmetric_blocks(symmetric, cones.symmetric)
    start = offsets(cones.symmetric * (cones.symmetric + 1) // 2)
    for which, at in blocks_by_order(cones.symmetric):
        j, i = np.triu_indices(at.shape[1])
        packed = _nearest_definite(full[at])[:, i, j] * np.where(i == j, 1.0, np.sqrt(2))
        symmetric[start[which, None] + np.arange(len(i))] = packed
    for _, at in blocks_by_order(cones.hermitian):
        hermitian[at] = _nearest_definite(hermitian[at])
    return z


def _nearest_definite(stored: Floats) -> Floats:
    """A Gram matrix is PSD whatever its factor; the shift covers the rounding in forming it."""
    r = stored.shape[-1]
    values, vectors = np.linalg.eigh(to_hermitian(stored))
    values = np.maximum(values, 0.0)
    factor = vectors * np.sqrt(values)[:, None, :]
    shift = 4 * (r + 4) * EPSILON * values.sum(axis=1)
    gram = from_hermitian(factor @ factor.conj().swapaxes(1, 2))
    return gram + shift[:, None, None] * np.eye(r)


def proven_bound(problem: ConeLP, y: Floats, z: Floats) -> float:
    """A bound on the caller's cost from any y and z: −∞ for none, +∞ if nothing is feasible."""
    if not (np.isfinite(y).all() and np.isfinite(z).all()):
        return -np.inf
    z = inside_cones(problem.cones, z)
    lagrangian = Lagrangian(problem)
    (bound, excess), (allowance, excess_allowance) = (
        lagrangian.minimum(y, z),
        lagrangian.rounding(y, z),
    )
    if excess > excess_allowance:
        return np.inf
    cost = problem.scale * (bound - allowance)
    cost += problem.constant - 64 * EPSILON * (abs(cost) + abs(problem.constant))
    return cost if cost < np.inf else -np.inf
