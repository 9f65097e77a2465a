"""Random voltages whose covariance is a completion of W, to see W outside its pattern."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular

from opfsdr.arrays import Complexes, Floats, ragged
from opfsdr.conic.chordal import block_variables, blocks_by_order
from opfsdr.conic.problem import CliqueTree, ConeLP, to_hermitian

SAMPLES = 48
# Eigenvalues are raised to this share of a block's largest, so that it can be inverted.
FLOOR = 1e-12


def sample_voltages(converted: ConeLP, x: Floats) -> Complexes:
    """V, of shape (buses, SAMPLES). The mean of V·Vᴴ is W's completion of largest determinant.

    With a block factored as R·Rᴴ, R upper triangular, the rows of R⁻¹ that belong to the clique's
    own buses turn v into independent noise of unit variance. Together they are a sparse
    triangular system.
    """
    tree = converted.cliques
    assert isinstance(tree, CliqueTree)
    clique, place = ragged(tree.orders)
    eliminated = tree.members[place < tree.own[clique]]
    rank, n = np.argsort(eliminated), len(eliminated)
    stored, parts = x[block_variables(converted)], []
    for which, at in blocks_by_order(tree.orders):
        values, vectors = np.linalg.eigh(to_hermitian(stored[at]))
        values = np.maximum(values, FLOOR * np.maximum(values[:, -1:], 1.0))
        root = vectors.conj().swapaxes(1, 2) / np.sqrt(values)[:, :, None]
        inverse = np.asarray(np.linalg.qr(root, mode="r"))
        down, across = np.indices(at.shape[1:])
        block, i, j = np.nonzero((down <= across) & (down < tree.own[which, None, None]))
        members = tree.start[which[block]] + np.array([i, j])
        parts.append((inverse[block, i, j], *rank[tree.members[members]]))
    value, row, column = (np.concatenate(part) for part in zip(*parts, strict=True))
    noise = np.random.default_rng(0).normal(size=(n, 2 * SAMPLES)).view(complex)
    # SciPy 1.15 to 1.17.0 take only 32-bit indices here.
    system = sp.csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape=(n, n))
    return spsolve_triangular(system, noise / np.sqrt(2 * SAMPLES), lower=False)[rank]
