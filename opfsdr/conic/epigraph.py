"""A linear objective in place of a quadratic one."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.conic.chordal import widen
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.stage import Stage, require_converted


def epigraph(problem: ConeLP) -> Stage:
    """Each term ½qx² becomes q·t, with t ≥ ½x² written as ½ + t ≥ ‖(½ − t, x)‖.

    The weight q stays in the objective, so the cone's entries have the size of x whatever the
    units of the cost.
    """
    require_converted(problem)
    p, curved = problem, np.flatnonzero(problem.quadratic)
    if not (count := len(curved)):
        return Stage(p)
    known, size, at = len(p.c), len(p.c) + count, sum(p.cones.sizes[:2])
    t = np.arange(known, size)
    columns = np.column_stack([t, t, curved]).ravel()
    rows = sp.csr_array(
        (np.tile([-1.0, 1.0, -1.0], count), columns, np.arange(3 * count + 1)), (3 * count, size)
    )
    G = widen(p.G, size)
    linear = replace(
        p,
        c=np.concatenate([p.c, p.quadratic[curved]]),
        quadratic=np.zeros(size),
        A=widen(p.A, size),
        G=sp.vstack([G[:at], rows, G[at:]], format="csr"),
        h=np.concatenate([p.h[:at], np.tile([0.5, 0.5, 0.0], count), p.h[at:]]),
        cones=replace(p.cones, second_order=np.append(p.cones.second_order, np.full(count, 3))),
        lower=np.concatenate([p.lower, np.zeros(count)]),
        upper=np.concatenate([p.upper, np.full(count, np.inf)]),
    )
    added = slice(at, at + 3 * count)
    return Stage(linear, lambda s: replace(s, x=s.x[:known], z=np.delete(s.z, added)))
