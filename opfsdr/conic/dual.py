"""The Lagrange dual of a cone program, as a cone program in standard form."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.conic.stage import Stage, require_converted, selection, standard_problem

_OPPOSITE = {"infeasible": "unbounded", "unbounded": "infeasible"}


def dual_form(problem: ConeLP) -> Stage:
    """Minimize ½wᵀPw + bᵀy + hᵀz subject to −Pw − Aᵀy − Gᵀz = c, with z in the cones.

    w copies the variables that have a quadratic cost. The multipliers of the equalities are x,
    and `scale` changes its sign, so that the optimal cost is the same.
    """
    require_converted(problem)
    p, curved = problem, np.flatnonzero(problem.quadratic)
    A = -sp.vstack([selection(curved, len(p.c), p.quadratic[curved]), p.A, p.G]).T
    c = np.concatenate([np.zeros(len(curved)), p.b, p.h])
    quadratic = np.pad(p.quadratic[curved], (0, len(p.b) + len(p.h)))
    ends = [len(curved), len(curved) + len(p.b)]

    def restore(s: ConeSolution) -> ConeSolution:
        _, y, z = np.split(s.x, ends)
        return replace(s, x=s.y, y=y, z=z, status=_OPPOSITE.get(s.status, s.status))

    return Stage(standard_problem(c, quadratic, A, p.c, p.cones, -p.scale, p.constant), restore)
