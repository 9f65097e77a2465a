"""An interior starting point, from the network alone."""

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.chordal import block_entries, block_variables, projected_inverse
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import BoundedCliques, CliqueTree, ConeLP
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.constraints import output_limits

LAPLACIAN_WEIGHT = 2.0


def interior_start(relaxation: Relaxation, converted: ConeLP) -> Floats:
    """W = 11ᵀ + (2L + I)⁻¹, with L the Laplacian weighted by |series admittance|.

    That is a flat profile, with a spread that is small across strong branches, so that the power
    which it implies is of order one everywhere. Outputs start midway between their limits.
    """
    network, x = relaxation.network, relaxation.variables
    branches, size = network.branches, len(converted.c)
    weight = LAPLACIAN_WEIGHT * np.abs(branches.series)
    ends = x.diagonal[np.concatenate([branches.from_bus, branches.to_bus])]
    laplacian = np.bincount(ends, np.tile(weight, 2), size).astype(float)
    laplacian -= np.bincount(np.concatenate([x.forward, x.backward]), np.tile(weight, 2), size)
    laplacian[x.diagonal] += 1

    # The inverse is found on a clique tree, whose entries that are no variables go to a spare one.
    tree, entries = _covering_tree(converted)
    start = np.zeros(size + 1)
    start[entries] = 1 + projected_inverse(tree, np.append(laplacian, 0.0)[entries])

    lower, upper = (limit[x.free] for limit in output_limits(network))
    lower, upper = np.clip(-1e2, lower, upper), np.clip(1e2, lower, upper)
    start[: len(x.free)] = (lower + upper) / 2
    return start[:size]


def _covering_tree(converted: ConeLP) -> tuple[CliqueTree, Ints]:
    """A tree whose cliques hold all blocks, and its entries' variables, with −1 for none."""
    cliques, matrix = converted.cliques, converted.matrix
    assert matrix is not None
    if isinstance(cliques, CliqueTree):
        return cliques, block_variables(converted)
    tree = (
        cliques.tree if isinstance(cliques, BoundedCliques) else clique_tree(matrix, search=False)
    )
    return tree, matrix.find(*block_entries(tree))
