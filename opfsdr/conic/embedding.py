"""The Hermitian-to-symmetric map, for solvers and formats that have only real cones.

X is PSD exactly if [Re X, −Im X; Im X, Re X] is. Order 1 needs only a sign, and order 2 only a
second-order cone: X₀₀ + X₁₁ ≥ ‖(X₀₀ − X₁₁, 2·Re X₀₁, 2·Im X₀₁)‖. Each map is scaled to be an
isometry T. It takes the Hermitian cone into the real one, and Tᵀ takes the real cone back onto it.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Ints, offsets, ragged
from opfsdr.conic.problem import ConeLP, Cones
from opfsdr.conic.stage import (
    Stage,
    is_standard,
    require_converted,
    selection,
    standard_problem,
    tidy,
)

ROOT_HALF = np.sqrt(0.5)
_LORENTZ = np.array(
    [[ROOT_HALF, 0, 0, ROOT_HALF], [ROOT_HALF, 0, 0, -ROOT_HALF], [0, 1, 0, 0], [0, 0, 1, 0]]
)


def real_embedding(problem: ConeLP) -> Stage:
    """Replace every Hermitian cone by a real one. A standard form stays a standard form."""
    require_converted(problem)
    p = problem
    T, cones = _isometry(p.cones)
    free = len(p.c) - len(p.h)
    if is_standard(p) and not p.quadratic[len(p.c) - p.cones.sizes[3] :].any():
        # A real block Y stands for TᵀY, so it needs no equalities to give it the block structure.
        lift = sp.csr_array(sp.block_diag([sp.eye_array(free), T]))
        c, quadratic, A = lift @ p.c, lift @ p.quadratic, p.A @ lift.T
        return Stage(
            standard_problem(c, quadratic, A, p.b, cones, p.scale, p.constant),
            lambda s: replace(s, x=lift.T @ s.x, z=T.T @ s.z),
        )
    real = replace(p, G=tidy(T @ p.G), h=T @ p.h, cones=cones, matrix=None, cliques=None)
    return Stage(real, lambda s: replace(s, z=T.T @ s.z))


def triangle_entries(orders: Ints) -> tuple[Ints, Ints, Ints]:
    """The cone, row and column of each stored entry of real PSD cones."""
    cone, column = ragged(orders)
    which, below = ragged(orders[cone] - column)
    return cone[which], column[which] + below, column[which]


def _isometry(cones: Cones) -> tuple[sp.csr_array, Cones]:
    first, orders = offsets(np.array(cones.sizes)), cones.hermitian
    size, start = int(first[4]), first[3] + offsets(orders**2)[:-1]
    pairs = selection((start[orders == 2, None] + np.arange(4)).ravel(), size)
    count = pairs.shape[0] // 4
    parts = [
        selection(np.concatenate([np.arange(first[1]), start[orders == 1]]), size),
        selection(np.arange(first[1], first[2]), size),
        sp.kron(sp.eye_array(count), sp.csr_array(_LORENTZ), format="csr") @ pairs,
        selection(np.arange(first[2], first[3]), size),
        _doubled(orders[orders > 2], start[orders > 2], size),
    ]
    real = Cones(
        cones.nonnegative + int(np.count_nonzero(orders == 1)),
        np.concatenate([cones.second_order, np.full(count, 4)]),
        np.concatenate([cones.symmetric, 2 * orders[orders > 2]]),
    )
    return tidy(sp.vstack(parts)), real


def _doubled(orders: Ints, start: Ints, size: int) -> sp.csr_array:
    """[Re X, −Im X; Im X, Re X]/√2, where Re X = (U + Uᵀ)/2 and Im X = (U − Uᵀ)/2."""
    cone, row, column = triangle_entries(2 * orders)
    r, first = orders[cone], start[cone]
    i, j = row % r, column % r
    weight = np.where(row == column, ROOT_HALF, 1.0) / 2
    sign = np.where((row >= r) & (column < r), -1.0, 1.0)
    direct = selection(first + i * r + j, size, weight)
    return direct + selection(first + j * r + i, size, sign * weight)
