"""A real standard form split into scalar and matrix variables, as MOSEK and files state it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.embedding import ROOT_HALF, triangle_entries
from opfsdr.conic.problem import ConeLP


class Triplets(NamedTuple):
    """Entries (i, j), with i ≥ j, of the symmetric matrices M in the terms ⟨M, X_block⟩ of rows."""

    row: Ints
    block: Ints
    i: Ints
    j: Ints
    value: Floats


def scalar_count(problem: ConeLP) -> int:
    return len(problem.c) - problem.cones.sizes[2]


def unpacking(orders: Ints) -> Floats:
    """The factors from the stored rows of real PSD cones to the matrices' entries."""
    _, i, j = triangle_entries(orders)
    return np.where(i == j, 1.0, ROOT_HALF)


def split_columns(problem: ConeLP, rows: sp.sparray | Floats) -> tuple[sp.coo_array, Triplets]:
    """The scalar and the matrix terms of linear functions, such as the problem's A or its c."""
    matrix = sp.csr_array(rows[None, :] if rows.ndim == 1 else rows)
    first, orders = scalar_count(problem), problem.cones.symmetric
    terms = matrix[:, first:].tocoo()
    block, i, j = (index[terms.col] for index in triangle_entries(orders))
    value = terms.data * unpacking(orders)[terms.col]
    return matrix[:, :first].tocoo(), Triplets(terms.row, block, i, j, value)
