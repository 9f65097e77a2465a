"""Better coordinates for 2×2 blocks whose entries are nearly equal.

Across a branch of admittance y, W_ii + W_jj − 2·Re W_ij is of order 1/y² and Im W_ij of order 1/y.
A solver that works in the entries of W must find these by cancellation, on the very edge of the
cone, and stalls on large grids. So they become the variables:

    d = k²·(W_ii + W_jj − 2·Re W_ij),   e = k·Im W_ij,

and the block X becomes MXMᴴ with M = [½, ½; k, −k], which is PSD exactly if X is. With k = y the
primal would be of order one and the dual badly scaled instead, so k = √y.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints, offsets
from opfsdr.conic.chordal import block_variables
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.stage import Stage, tidy


def balance_pairs(problem: ConeLP) -> Stage:
    """y is read from the equalities. A problem with larger cliques is left as it is."""
    p = problem
    if p.cliques is None or p.cliques.orders.max(initial=0) != 2 or not len(p.b):
        return Stage(p)
    variable, orders = block_variables(p), p.cliques.orders
    at = offsets(orders**2)[:-1][orders == 2, None] + np.arange(4)
    entries, rows = variable[at], len(p.h) - len(variable) + at
    if p.quadratic[entries[:, 1:3]].any():
        return Stage(p)
    largest = abs(p.A).max(axis=0).toarray()
    k = np.sqrt(np.maximum(largest[entries[:, 1:3]].max(axis=1), 1.0))
    one, half = np.ones(len(k)), np.full(len(k), 0.5)
    zero = 0 * k
    # (U_ii, U_ij, U_ji, U_jj) from (U_ii, d, e, U_jj)
    across = [[half, -0.5 / k**2, sign / k, half] for sign in (1, -1)]
    basis = _blockwise(len(p.c), entries[:, 1:3], entries, across)
    # MXMᴴ, stored, from the stored X
    congruence = [
        [one / 4, one / 4, one / 4, one / 4],
        [k / 2, -k / 2, k / 2, -k / 2],
        [k / 2, k / 2, -k / 2, -k / 2],
        [k**2, -(k**2), -(k**2), k**2],
    ]
    T = _blockwise(len(p.h), rows, rows, congruence)
    lower, upper = p.lower.copy(), p.upper.copy()
    lower[entries[:, 1:3]], upper[entries[:, 1:3]] = -np.inf, np.inf
    # The blocks' rows are written out, since the product would leave rounding errors of k²·ε.
    blocks = [
        [half, -0.25 / k**2, zero, half],
        [k / 2, zero, -one, -k / 2],
        [k / 2, zero, one, -k / 2],
        [zero, one, zero, zero],
    ]
    kept = np.ones(len(p.h))
    kept[rows] = 0.0
    G = sp.diags_array(kept) @ p.G @ basis - _scatter(p.G.shape, rows, entries, blocks)
    balanced = replace(
        p,
        c=basis.T @ p.c,
        A=tidy(p.A @ basis),
        G=tidy(G),
        lower=lower,
        upper=upper,
        matrix=None,
        cliques=None,
    )
    return Stage(balanced, lambda s: replace(s, x=basis @ s.x, z=T.T @ s.z))


def _scatter(
    shape: tuple[int, int], rows: Ints, columns: Ints, table: list[list[Floats]]
) -> sp.csr_array:
    """Entry (rows[n, a], columns[n, b]) is table[a][b][n]."""
    i, j, values = np.broadcast_arrays(rows.T[:, None], columns.T[None], np.array(table))
    return sp.csr_array((values.ravel(), (i.ravel(), j.ravel())), shape=shape)


def _blockwise(size: int, rows: Ints, columns: Ints, table: list[list[Floats]]) -> sp.csr_array:
    """The identity, with these rows replaced."""
    others = np.ones(size)
    others[rows] = 0.0
    return tidy(sp.diags_array(others) + _scatter((size, size), rows, columns, table))
