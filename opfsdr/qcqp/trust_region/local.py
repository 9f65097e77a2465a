"""Feasible points by local search. The region here has R near 1."""

import numpy as np
from scipy.optimize import minimize

from opfsdr.arrays import Floats
from opfsdr.qcqp.trust_region.region import Region, affine

FEASIBLE = 1e-8
"""The largest violation of a feasible point, as a share of R."""


def starts_from(Y: Floats) -> Floats:
    """x, and its neighbours along the main axis of X − xxᵀ: Y of rank two mixes such points."""
    x = Y[0, 1:]
    values, vectors = np.linalg.eigh(Y[1:, 1:] - np.outer(x, x))
    step = np.sqrt(max(values[-1], 0.0)) * vectors[:, -1]
    return np.array([x, x + step, x - step])


def best_point(region: Region, objective: Floats, starts: Floats) -> Floats | None:
    """The cheapest feasible point among the starts and their local minima."""
    objective = objective / (np.abs(objective).max() or 1.0)

    def cost(x: Floats) -> tuple[float, Floats]:
        slope = objective @ affine(1.0, x)
        return float(slope @ affine(1.0, x)), 2 * slope[1:]

    def normals(x: Floats) -> Floats:
        outward, away = (v / (np.linalg.norm(v) or 1.0) for v in (x, x - region.c))
        return np.array([outward, -outward, region.b - away])

    limits = {"type": "ineq", "fun": region.margins, "jac": normals}
    options = {"ftol": 1e-12, "maxiter": 50}
    with np.errstate(all="ignore"):
        minima = [
            minimize(cost, x, jac=True, method="SLSQP", constraints=limits, options=options).x
            for x in starts
        ]
        points = [x for x in (*minima, *starts) if region.margins(x).min() >= -FEASIBLE * region.R]
    return min(points, key=lambda x: cost(x)[0], default=None)
