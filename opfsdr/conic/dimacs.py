"""The DIMACS error measures (Mittelmann, 2003) of a solution, on the problem before any scaling."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.bound import least_eigenvalues
from opfsdr.conic.problem import ConeLP, ConeSolution

MEASURES = (
    "primal_residual",
    "primal_cone",
    "dual_residual",
    "dual_cone",
    "gap",
    "complementarity",
)


def dimacs_errors(problem: ConeLP, solution: ConeSolution) -> dict[str, float]:
    """With the slack taken as h − Gx. All are NaN for a solution that is not finite."""
    p, x, y, z = problem, solution.x, solution.y, solution.z
    if not all(np.isfinite(v).all() for v in (x, y, z)):
        return dict.fromkeys(MEASURES, np.nan)

    def violation(v: Floats) -> float:
        return -float(least_eigenvalues(p.cones, v).min(initial=0.0)) + 0.0

    slack = p.h - p.G @ x
    curvature = 0.5 * float(p.quadratic @ x**2)
    primal, dual = curvature + p.c @ x, -curvature - p.b @ y - p.h @ z
    primal_size = 1 + max(np.abs(p.b).max(initial=0.0), np.abs(p.h).max(initial=0.0))
    dual_size = 1 + np.abs(p.c).max(initial=0.0)
    values = (
        np.linalg.norm(p.A @ x - p.b) / primal_size,
        violation(slack) / primal_size,
        np.linalg.norm(p.quadratic * x + p.c + p.A.T @ y + p.G.T @ z) / dual_size,
        violation(z) / dual_size,
        (primal - dual) / (1 + abs(primal) + abs(dual)),
        slack @ z / (1 + abs(primal) + abs(dual)),
    )
    return {name: float(value) for name, value in zip(MEASURES, values, strict=True)}
