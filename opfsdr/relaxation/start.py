"""An interior starting point, from the network alone."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.chordal import block_variables, projected_inverse
from opfsdr.conic.problem import CliqueTree, ConeLP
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

    start, entries = np.zeros(size), block_variables(converted)
    if isinstance(converted.cliques, CliqueTree):
        start[entries] = 1 + projected_inverse(converted.cliques, laplacian[entries])
    else:
        start[entries] = 1.0
        start[x.diagonal] += 1 / laplacian[x.diagonal]

    lower, upper = (limit[x.free] for limit in output_limits(network))
    lower, upper = np.clip(-1e2, lower, upper), np.clip(1e2, lower, upper)
    start[: len(x.free)] = (lower + upper) / 2
    return start
