"""The dispatch that a case holds."""

import numpy as np

from opfsdr.grid.network import Network


def holds_solution(network: Network) -> bool:
    """Whether the case's voltages come from some solve: a flat start has one angle throughout."""
    angles = network.buses.va[~network.buses.reference]
    return bool(np.any(angles != 0) and np.ptp(network.buses.va) > 0)
