"""Units for the variables, so that tolerances mean the same for each."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from opfsdr.arrays import Floats
from opfsdr.qcqp.forms import Entries

REWEIGHTINGS = 6
LEAST_SPREAD = 5
"""Units that span fewer powers of two are left alone."""


def variable_units(order: int, entries: Entries) -> Floats:
    """Powers of two sᵢ that bring the entries Aₖ[i, j]·sᵢ·sⱼ of each form to one size.

    It is a fit of their logarithms in the 1-norm, which a few stray entries do not move.
    """
    kept = entries.value != 0
    if not kept.any():
        return np.ones(order)
    columns = np.concatenate([entries.row[kept], entries.column[kept], order + entries.form[kept]])
    sizes = np.log2(np.abs(entries.value[kept]))
    design = sp.csr_array((np.ones(len(columns)), (np.tile(np.arange(len(sizes)), 3), columns)))
    weight = np.ones(len(sizes))
    for _ in range(REWEIGHTINGS):
        fit = lsqr(sp.diags_array(weight) @ design, -weight * sizes, iter_lim=200)[0]
        weight = np.maximum(np.abs(design @ fit + sizes), 1.0) ** -0.5
    exponent = fit[:order]
    if np.ptp(exponent) < LEAST_SPREAD:
        return np.ones(order)
    return np.ldexp(1.0, np.clip(np.round(exponent - np.median(exponent)), -60, 60).astype(int))
