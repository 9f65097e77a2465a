"""Nodal prices, split into energy, losses and congestion against the reference bus."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid.jacobian import injection_jacobian
from opfsdr.grid.network import Network, OperatingPoint

ROOM = 1e-5
"""A unit holds its bus's voltage if its reactive power is this far from both limits, in p.u."""


def split_prices(
    network: Network, point: OperatingPoint, prices: Floats
) -> tuple[Floats, Floats, Floats]:
    """Three parts that add up to the price of active power at each bus.

    Energy is the price at the island's reference bus. Losses are that price times the further
    losses of serving one more unit from there. Congestion is the rest, which only limits cause.
    """
    if not np.isfinite(prices).all():
        return prices, prices, prices
    reference = _references(network)
    energy = prices[reference]
    loss = energy * (_delivery_factors(network, point, reference) - 1)
    return energy, loss, prices - energy - loss


def _references(network: Network) -> Ints:
    """For each bus, the first reference bus of its island."""
    size, branches = len(network.buses), network.branches
    ends = branches.from_bus, branches.to_bus
    _, island = connected_components(
        sp.csr_array((np.ones(len(branches)), ends), (size, size)), False
    )
    candidates = np.flatnonzero(network.buses.reference)
    return candidates[np.unique(island[candidates], return_index=True)[1]][island]


def _delivery_factors(network: Network, point: OperatingPoint, reference: Ints) -> Floats:
    """What the reference bus must give for one more unit of load at each bus, in a power flow.

    With J the power flow's Jacobian and g the gradient of the reference buses' active power,
    those factors f solve Jᵀf = −g.
    """
    slack = reference == np.arange(len(reference))
    held = _voltage_held(network, point)
    held |= slack & ~np.isin(reference, reference[held])
    by_angle, by_magnitude = injection_jacobian(network, point)
    columns = sp.hstack([by_angle[:, ~slack], by_magnitude[:, ~held]], format="csr")
    jacobian = sp.vstack([columns[~slack].real, columns[~held].imag], format="csr")
    factors = np.ones(len(slack))
    if jacobian.shape[0]:
        try:
            solved = splu(jacobian.T).solve(-columns[slack].real.sum(axis=0))
        except RuntimeError:  # singular, at the point of voltage collapse
            return np.where(slack, 1.0, np.nan)
        factors[~slack] = solved[: np.count_nonzero(~slack)]
    return factors


def _voltage_held(network: Network, point: OperatingPoint) -> Bools:
    units, couplings = network.units, network.couplings
    free = np.minimum(point.output - units.lower, units.upper - point.output) > ROOM
    level = couplings.matrix @ point.output
    binding = np.minimum(level - couplings.lower, couplings.upper - level) <= ROOM
    free[couplings.matrix[binding].indices] = False
    return np.isin(np.arange(len(network.buses)), units.bus[free[len(units) :]])
