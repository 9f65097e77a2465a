"""A box that holds every feasible point of the relaxation."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid.network import Network
from opfsdr.relaxation.constraints import ConeRows, output_limits, output_rows
from opfsdr.relaxation.variables import Variables

OUTWARD = 1 + 1e-12


def feasible_box(
    network: Network, x: Variables, balance: ConeRows, scale: float
) -> tuple[Floats, Floats]:
    """|W_ij| ≤ Vmax_i·Vmax_j, so a stored Re + Im reaches √2 times that."""
    buses, entries = network.buses, x.matrix
    lower, upper = np.zeros(x.size), np.zeros(x.size)
    reach = buses.vmax[entries.row] * buses.vmax[entries.column] * np.sqrt(2) * OUTWARD
    lower[entries.variable], upper[entries.variable] = -reach, reach
    lower[x.diagonal], upper[x.diagonal] = np.maximum(buses.vmin, 0) ** 2, buses.vmax**2

    low, high = _output_box(network, x, balance, upper)
    count = len(x.free)
    lower[:count], upper[:count] = low[x.free], high[x.free]

    # A piecewise-linear cost lies above each of its lines, and at an optimum on one of them.
    costs = network.costs
    output, slope = costs.segment_output, costs.segment_slope
    with np.errstate(invalid="ignore"):
        rise = np.where(slope == 0, 0.0, slope * np.array([low[output], high[output]]))
    room = (OUTWARD - 1) * (np.abs(costs.segment_intercept) + np.abs(rise))
    values = count + np.searchsorted(x.piecewise, output)
    lower[values] = upper[values] = -np.inf
    with np.errstate(invalid="ignore"):
        np.fmax.at(lower, values, (np.fmin(*(rise - room)) + costs.segment_intercept) / scale)
        np.fmax.at(upper, values, (np.fmax(*(rise + room)) + costs.segment_intercept) / scale)
    return lower, upper


def _output_box(
    network: Network, x: Variables, balance: ConeRows, entry_reach: Floats
) -> tuple[Floats, Floats]:
    """Where an output has no limit, its bus's balance and the other units there may imply one."""
    lower, upper = output_limits(network)
    row, count = output_rows(network), len(balance.side)
    exchange = np.nan_to_num(abs(balance.matrix) @ entry_reach, nan=np.inf, posinf=np.inf)
    exchange += np.abs(balance.side)
    free = np.zeros(len(row), dtype=bool)
    free[x.free] = True

    def implied(opposite: Floats) -> Floats:
        unlimited = free & np.isinf(opposite)
        others = np.bincount(row, np.where(free & ~unlimited, np.abs(opposite), 0.0), count)
        blocked = np.bincount(row, unlimited, count)[row] > unlimited
        return np.where(blocked, np.inf, (exchange + others)[row] * OUTWARD)

    return (
        np.where(np.isinf(lower), -implied(upper), lower),
        np.where(np.isinf(upper), implied(lower), upper),
    )
