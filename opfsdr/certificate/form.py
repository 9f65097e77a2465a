"""The least value of a sparse Hermitian form that is positive semidefinite, or nearly so."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from opfsdr.arrays import Complexes, Floats, Ints, offsets
from opfsdr.certificate.ball import UNIT, grow, modulus, sum_above, sum_below


def hermitian(i: Ints, j: Ints, c: Complexes, n: int) -> sp.csc_array:
    """H with vᴴHv = Σ Re(c·conj(v_i)·v_j), for pairs i ≤ j that differ. Halving is exact."""
    apart = i != j
    row, column = np.append(i, j[apart]), np.append(j, i[apart])
    entries = np.append(np.where(apart, c / 2, c.real), c[apart].conj() / 2)
    order, start = np.argsort(column * n + row), offsets(np.bincount(column, minlength=n))
    return sp.csc_array(
        (entries[order], row[order].astype(np.int32), start.astype(np.int32)), (n, n)
    )


def least_form(matrix: sp.csc_array, vmax: Floats) -> float:
    """A lower bound on vᴴ·matrix·v, for |v| ≤ vmax.

    With any F at all, vᴴFFᴴv ≥ 0. What the matrix differs by from FFᴴ is charged in full. If row
    i of F has k_i entries, entry (i, j) of the product errs by less than 3·√(k_i·k_j) roundings
    of (|F|·|F|ᵀ)_ij. Over all entries that is 3 roundings of ‖|F|ᵀ·(√k·vmax)‖².
    """
    n, factor = len(vmax), cholesky(matrix)
    if factor is None:
        return -np.inf
    adjoint = sp.csr_array((factor.data.conj(), factor.indices, factor.indptr), shape=(n, n))
    rest = matrix - factor @ adjoint
    left = grow(modulus(rest.data) * vmax[rest.indices] * vmax[_columns(rest)])
    weight = grow(np.sqrt(np.bincount(factor.indices, minlength=n)) * vmax)
    sums = sum_above(_columns(factor), grow(modulus(factor.data) * weight[factor.indices]), n)
    return sum_below(-left, -grow(3 * UNIT * sums * sums))


def _columns(matrix: sp.csc_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def cholesky(matrix: sp.csc_array) -> sp.csc_array | None:
    """F with FFᴴ near the matrix, or None if that seems indefinite. No proof rests on either."""
    if not np.isfinite(matrix.data).all():
        return None
    # A bus that no multiplier touches has a row of zeros, and gets a column of zeros.
    idle = matrix.diagonal() == 0
    if idle.any():
        matrix = sp.csc_array(matrix + sp.diags_array(idle * 1.0))
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    lower, pivots, bus = lu.L, lu.U.diagonal().real, np.argsort(lu.perm_c)
    if not (pivots > 0).all() or not np.array_equal(lu.perm_r, lu.perm_c):
        return None
    entries = lower.data * np.repeat(np.sqrt(pivots) * ~idle[bus], np.diff(lower.indptr))
    return sp.csc_array(
        (entries, bus.astype(np.int32)[lower.indices], lower.indptr), shape=matrix.shape
    )
