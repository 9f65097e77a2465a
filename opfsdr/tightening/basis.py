"""Other coordinates for the voltages, v = T·u, in which cuts on currents are well conditioned.

Across a branch of tiny impedance, |I|² is a huge multiple of a tiny difference of entries of W, and
the solver loses its pivots. So buses that such branches join form a group. One keeps its voltage,
and the others have their differences from it. The relaxation is the same in any coordinates.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.conic.chordal import block_entries, block_variables, projected_inverse
from opfsdr.conic.problem import CliqueTree, ConeLP
from opfsdr.grid.network import Network
from opfsdr.relaxation.start import LAPLACIAN_WEIGHT

STIFF = 200.0
"""An admittance, in per unit."""
LARGEST_GROUP = 6
"""A group's first bus joins the cliques of all the others."""


def stiff_basis(network: Network) -> sp.csr_array | None:
    """T = I + N, or None for I. Row i of N has the turns ratio from its group's first bus."""
    branches, n = network.branches, len(network.buses)
    size = np.abs(branches.yft)
    first, ratio, groups = np.arange(n), np.ones(n), {bus: [bus] for bus in range(n)}
    for k in np.argsort(-size)[: np.count_nonzero(size > STIFF)]:
        i, j = branches.from_bus[k], branches.to_bus[k]
        kept, joined = groups[first[i]], groups[first[j]]
        if kept is not joined and len(kept) + len(joined) <= LARGEST_GROUP:
            ratio[joined] *= ratio[i] / (ratio[j] * abs(branches.tap[k]))
            first[joined] = first[i]
            kept += joined
    others = np.flatnonzero(first != np.arange(n))
    steps = sp.csr_array((ratio[others], (others, first[others])), shape=(n, n))
    return sp.csr_array(sp.eye_array(n) + steps) if len(others) else None


def inverse(basis: sp.csr_array) -> sp.csr_array:
    """I − N, since N² = 0."""
    return sp.csr_array(2 * sp.eye_array(basis.shape[0]) - basis)


def rebased(converted: ConeLP, plain: sp.csr_array, reach: Floats) -> ConeLP:
    """The problem in uuᴴ. `plain` gives the first variables from the new ones, and |u| ≤ reach."""
    matrix, known = converted.matrix, plain.shape[0]
    assert matrix is not None
    general = converted.G.shape[0] - len(block_variables(converted))
    A, G = (sp.csr_array(rows[:, :known] @ plain) for rows in (converted.A, converted.G[:general]))
    A.sort_indices()
    G.sort_indices()
    lower, upper = converted.lower.copy(), converted.upper.copy()
    upper[matrix.variable] = np.sqrt(2) * reach[matrix.row] * reach[matrix.column]
    lower[matrix.variable] = np.where(matrix.row == matrix.column, 0, -upper[matrix.variable])
    G = sp.vstack([G, converted.G[general:]], format="csr")
    return replace(converted, A=A, G=G, lower=lower, upper=upper)


def rebased_start(network: Network, basis: sp.csr_array, converted: ConeLP, x: Floats) -> Floats:
    """x from `interior_start`, with its matrix in these coordinates."""
    branches, n = network.branches, len(network.buses)
    unit = sp.eye_array(n, format="csr")
    across = (unit[branches.from_bus] - unit[branches.to_bus]) @ basis
    weight = sp.diags_array(LAPLACIAN_WEIGHT * np.abs(branches.series))
    precision = sp.csr_array(across.T @ weight @ across + basis.T @ basis)
    tree = converted.cliques
    assert isinstance(tree, CliqueTree)
    row, column = block_entries(tree)
    flat, x = inverse(basis) @ np.ones(n), x.copy()
    entries = flat[row] * flat[column] + projected_inverse(tree, precision[row, column])
    x[block_variables(converted)] = entries
    return x
