"""How the power that each bus sends into the network changes with the voltages."""

import numpy as np
import scipy.sparse as sp

from opfsdr.grid.flows import voltages
from opfsdr.grid.network import Network, OperatingPoint


def admittance_matrix(network: Network) -> sp.csr_array:
    """Y, such that the currents into the branches and shunts are Y·v."""
    branches, bus = network.branches, np.arange(len(network.buses))
    near, far = branches.from_bus, branches.to_bus
    values = [branches.yff, branches.yft, branches.ytf, branches.ytt, network.buses.shunt]
    row, column = [near, near, far, far, bus], [near, far, near, far, bus]
    places = np.concatenate(row), np.concatenate(column)
    return sp.csr_array((np.concatenate(values), places), shape=(len(bus), len(bus)))


def injection_jacobian(
    network: Network, point: OperatingPoint
) -> tuple[sp.csr_array, sp.csr_array]:
    """∂S/∂θ and ∂S/∂|v| of S = v·conj(Y·v), which is `flows.injections`. Both are complex."""
    admittance, v = admittance_matrix(network), voltages(point)
    current = admittance @ v

    def along(step: np.ndarray) -> sp.csr_array:
        """Column k is the change of S when v[k] moves by step[k]."""
        others = sp.diags_array(v) @ (admittance @ sp.diags_array(step)).conj()
        return sp.csr_array(others + sp.diags_array(step * current.conj()))

    return along(1j * v), along(np.exp(1j * point.va))
