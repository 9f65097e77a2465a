"""Values at the buses that best fit given differences across the branches."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from opfsdr.arrays import Floats
from opfsdr.grid.network import Network


def fit_differences(network: Network, drop: Floats, target: Floats, stiffness: Floats) -> Floats:
    """The x that minimizes Σ |series|·(x_from − x_to − drop)² + Σ stiffness·(x − target)²."""
    branches = network.branches
    identity = sp.eye_array(len(target), format="csr")
    incidence = identity[branches.from_bus] - identity[branches.to_bus]
    weighted = incidence.T @ sp.diags_array(np.abs(branches.series))
    free = np.flatnonzero(np.isfinite(stiffness))
    x = np.where(np.isfinite(stiffness), 0.0, target)
    if len(free):
        matrix = (weighted @ incidence).tocsr()[free][:, free] + sp.diags_array(stiffness[free])
        right = (weighted @ (drop - incidence @ x))[free] + stiffness[free] * target[free]
        x[free] = spsolve(matrix.tocsc(), right)
    return x
