"""The row and objective scaling of Eltved, Dahl and Andersen."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, ragged
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.stage import Stage, require_converted


def scale_rows(problem: ConeLP) -> Stage:
    """Divide row i by max(maxⱼ |Aᵢⱼ|, |bᵢ|, 1), and the objective by max(‖c‖₂, 1).

    Outside the standard form, inequalities are scaled as the equalities that they would become.
    The rows of a second-order cone share their largest divisor, and PSD blocks are left alone.
    """
    require_converted(problem)
    p, cones = problem, problem.cones
    equality, inequality = 1 / _divisors(p.A, p.b), 1 / _divisors(p.G, p.h)
    _, second, blocks = np.split(inequality, np.cumsum(cones.sizes[:2]))
    cone, _ = ragged(cones.second_order)
    shared = np.ones(len(cones.second_order))
    np.minimum.at(shared, cone, second)
    second[:], blocks[:] = shared[cone], 1.0
    norm = max(float(np.linalg.norm(p.c)), 1.0)
    scaled = replace(
        p,
        c=p.c / norm,
        quadratic=p.quadratic / norm,
        A=_times(equality, p.A),
        b=equality * p.b,
        G=_times(inequality, p.G),
        h=inequality * p.h,
        scale=p.scale * norm,
    )
    return Stage(scaled, lambda s: replace(s, y=norm * equality * s.y, z=norm * inequality * s.z))


def _divisors(matrix: sp.csr_array, side: Floats) -> Floats:
    largest = np.maximum(np.abs(side), 1.0)
    np.maximum.at(largest, ragged(np.diff(matrix.indptr))[0], np.abs(matrix.data))
    return largest


def _times(factor: Floats, matrix: sp.csr_array) -> sp.csr_array:
    scaled = matrix.astype(float)
    scaled.data *= np.repeat(factor, np.diff(matrix.indptr))
    return scaled
