"""A real standard form as a task of MOSEK's Optimizer API, and the task's solution.

Every call passes whole arrays. None of this needs a licence.
"""

from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.optional import load
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.triplets import scalar_count, split_columns, unpacking


def build_task(problem: ConeLP) -> Any:
    """`problem` is linear, real and standard. The caller closes the task."""
    mosek, p, cones = load("mosek"), problem, problem.cones
    task, scalars, rows = mosek.Task(), scalar_count(problem), len(problem.b)
    free, key = len(p.c) - len(p.h), mosek.boundkey
    conic = free + cones.nonnegative
    task.putobjsense(mosek.objsense.minimize)
    task.appendvars(scalars)
    task.appendcons(rows)
    task.appendbarvars(_narrow(cones.symmetric))
    task.putvarboundsliceconst(0, scalars, key.fr, -np.inf, np.inf)
    task.putvarboundsliceconst(free, conic, key.lo, 0.0, np.inf)
    task.putconboundslice(0, rows, np.full(rows, int(key.fx), dtype=np.int32), p.b, p.b)

    task.putcslice(0, scalars, p.c[:scalars])
    _, (_, *places, values) = split_columns(p, p.c)
    task.putbarcblocktriplet(*map(_narrow, places), values)
    A, (*places, values) = split_columns(p, p.A)
    task.putaijlist(_narrow(A.row), _narrow(A.col), A.data)
    task.putbarablocktriplet(*map(_narrow, places), values)

    if count := scalars - conic:
        task.appendafes(count)
        task.putafefentrylist(np.arange(count), _narrow(np.arange(conic, scalars)), np.ones(count))
        dimensions, kind = np.unique(cones.second_order, return_inverse=True)
        domains = np.array([task.appendquadraticconedomain(d) for d in dimensions.tolist()])
        task.appendaccsseq(domains[kind], count, 0, None)
    return task


def read_solution(task: Any, problem: ConeLP) -> tuple[Floats, Floats, Floats]:
    """x, y and z. MOSEK's dual equation is c = Aᵀy + z, so its y has the opposite sign."""
    which, cones = load("mosek").soltype.itr, problem.cones
    free, factor = len(problem.c) - len(problem.h), unpacking(cones.symmetric)
    x = [task.getxx(which)]
    z = [task.getslx(which)[free : free + cones.nonnegative]]
    if len(cones.second_order):
        z.append(task.getaccdotys(which))
    if len(factor):
        blocks = which, 0, len(cones.symmetric), len(factor)
        x.append(np.asarray(task.getbarxslice(*blocks)) / factor)
        z.append(np.asarray(task.getbarsslice(*blocks)) / factor)
    return np.concatenate(x), -np.asarray(task.gety(which), dtype=float), np.concatenate(z)


def _narrow(indices: Any) -> np.ndarray:
    """MOSEK warns about an array of any other type, and copies it entry by entry."""
    return np.ascontiguousarray(indices, dtype=np.int32)
