"""A MATLAB file with the arguments of `sedumi(A, b, c, K)`."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.io import savemat

from opfsdr.arrays import Floats, offsets
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.triplets import split_columns


def write_sedumi(path: Path, problem: ConeLP) -> None:
    p, cones = problem, problem.cones
    K = {
        "f": float(len(p.c) - len(p.h)),
        "l": float(cones.nonnegative),
        "q": cones.second_order[None, :].astype(float),
        "s": cones.symmetric[None, :].astype(float),
    }
    content = {"A": _full(p, p.A), "b": p.b[:, None], "c": _full(p, p.c).toarray().T, "K": K}
    with open(path, "wb") as file:
        savemat(file, content | {"scale": p.scale, "constant": p.constant}, do_compression=True)


def _full(problem: ConeLP, rows: sp.sparray | Floats) -> sp.csc_matrix:
    """SeDuMi stores both triangles of a block."""
    scalars, t = split_columns(problem, rows)
    orders = problem.cones.symmetric
    start, below = offsets(orders**2), t.i > t.j
    first, r = start[t.block], orders[t.block]
    row = np.concatenate([t.row, t.row[below]])
    column = np.concatenate([first + t.j * r + t.i, (first + t.i * r + t.j)[below]])
    values = np.concatenate([t.value, t.value[below]])
    blocks = sp.coo_array((values, (row, column)), shape=(scalars.shape[0], start[-1]))
    return sp.csc_matrix(sp.hstack([scalars, blocks]))
