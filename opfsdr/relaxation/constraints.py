"""The relaxation's constraints, one function for each family.

A constraint that is left out only weakens the bound. One that the case does not have would make
it false.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid.network import Network
from opfsdr.relaxation.variables import Ends, Variables, end_current, times_entry

# Limits beyond this many per unit stand for none, and would only harm the scaling.
HUGE = 1e5


@dataclass(frozen=True)
class ConeRows:
    """matrix·x = side, or side − matrix·x in a cone.

    Row k is `weight[k]` times a constraint of `element[k]`, so that is also the factor from the
    row's multiplier to the constraint's.
    """

    matrix: sp.csr_array
    side: Floats
    element: Ints
    weight: Floats


def _weighted(matrix: sp.csr_array, side: Floats, element: Ints, weight: Floats) -> ConeRows:
    chosen = matrix[element]
    chosen.data *= np.repeat(weight, np.diff(chosen.indptr))
    return ConeRows(chosen, side * weight, element, weight)


def equal(matrix: sp.csr_array, side: Floats, where: Bools) -> ConeRows:
    element = np.flatnonzero(where)
    return _weighted(matrix, side[element], element, np.ones(len(element)))


def between(
    matrix: sp.csr_array, lower: Floats, upper: Floats, weight: Floats | None = None
) -> ConeRows:
    """lower ≤ matrix·x ≤ upper, for the finite limits that differ."""
    above, below = (np.flatnonzero(np.isfinite(v) & (lower != upper)) for v in (upper, lower))
    element = np.concatenate([above, below])
    sign = np.repeat([1.0, -1.0], [len(above), len(below)])
    side = np.concatenate([upper[above], lower[below]])
    return _weighted(matrix, side, element, sign if weight is None else sign * weight[element])


def output_limits(network: Network) -> tuple[Floats, Floats]:
    lower, upper = network.units.lower, network.units.upper
    return np.where(lower < -HUGE, -np.inf, lower), np.where(upper > HUGE, np.inf, upper)


def output_rows(network: Network) -> Ints:
    """The row of the power balance in which each output lies."""
    return np.concatenate([network.units.bus, network.units.bus + len(network.buses)])


def power_balance(network: Network, x: Variables, ends: Ends, power: sp.csr_array) -> ConeRows:
    """Σ ends S + conj(shunt)·W_ii − Σ units (p + jq) = −load: real parts, then imaginary parts."""
    buses, n = network.buses, len(network.buses)
    bus = np.concatenate([np.repeat(ends.near, np.diff(power.indptr)), np.arange(n)])
    column = np.concatenate([power.indices, x.diagonal])
    value = np.concatenate([power.data, buses.shunt.conj()])
    row = output_rows(network)
    matrix = sp.csr_array(
        (
            np.concatenate([value.real, value.imag, np.full(len(x.free), -1.0)]),
            (
                np.concatenate([bus, bus + n, row[x.free]]),
                np.concatenate([column, column, np.arange(len(x.free))]),
            ),
        ),
        shape=(2 * n, x.size),
    )
    return ConeRows(matrix, balance_side(network, x), np.arange(2 * n), np.ones(2 * n))


def balance_side(network: Network, x: Variables) -> Floats:
    """The fixed outputs less the load."""
    load = np.concatenate([network.buses.load.real, network.buses.load.imag])
    return np.bincount(output_rows(network), x.fixed, len(load)) - load


def voltage_limits(network: Network, x: Variables) -> tuple[ConeRows, ConeRows]:
    """Vmin² ≤ W_ii ≤ Vmax²: the equalities, and the inequalities."""
    buses = network.buses
    squares = x.rows([x.diagonal], [np.ones(len(buses))])
    lower, upper = np.where(buses.vmin > 0, buses.vmin**2, -np.inf), buses.vmax**2
    return equal(squares, upper, lower == upper), between(squares, lower, upper)


def couplings(network: Network, x: Variables) -> tuple[ConeRows, ConeRows]:
    """lower ≤ C·u ≤ upper: the equalities, and the inequalities."""
    c = network.couplings
    matrix, constant = sp.csr_array(c.matrix @ x.outputs), c.matrix @ x.fixed
    # A row on fixed outputs alone constrains nothing, and rounding could make it seem violated.
    empty = np.diff(matrix.indptr) == 0
    lower = np.where(empty, -np.inf, c.lower - constant)
    upper = np.where(empty, np.inf, c.upper - constant)
    return equal(matrix, upper, lower == upper), between(matrix, lower, upper)


def cost_segments(network: Network, x: Variables, scale: float) -> ConeRows:
    """slope·u + intercept ≤ scale·t, for every segment of a piecewise-linear cost t."""
    costs = network.costs
    output, count = costs.segment_output, len(costs.segment_output)
    value = x.rows([len(x.free) + np.searchsorted(x.piecewise, output)], [np.ones(count)])
    slope = costs.segment_slope / scale
    matrix = sp.csr_array(sp.diags_array(slope) @ x.outputs[output] - value)
    side = -costs.segment_intercept / scale - slope * x.fixed[output]
    return ConeRows(matrix, side, np.arange(count), np.ones(count))


def convex_angle_limits(network: Network) -> Bools:
    """Limits that are one-sided, or span more than 180°, bound no convex set of W[from, to]."""
    return network.branches.angle_max - network.branches.angle_min <= np.pi


def angle_limits(network: Network, x: Variables) -> tuple[ConeRows, ConeRows]:
    """−Im(W[from, to]·exp(−j·min)) ≤ 0, and Im(W[from, to]·exp(−j·max)) ≤ 0."""
    branch = np.flatnonzero(convex_angle_limits(network))

    def half_plane(factor: np.ndarray) -> ConeRows:
        values = [v.imag for v in times_entry(factor)]
        matrix = x.rows([x.forward[branch], x.backward[branch]], values)
        return ConeRows(matrix, np.zeros(len(branch)), branch, np.ones(len(branch)))

    low, high = network.branches.angle_min[branch], network.branches.angle_max[branch]
    return half_plane(-np.exp(-1j * low)), half_plane(np.exp(-1j * high))


def linear_flow_limits(network: Network, x: Variables, ends: Ends, power: sp.csr_array) -> ConeRows:
    """|Re S|/rate ≤ 1 or |I|²/rate² ≤ 1 at each limited end, if the limits are of those kinds."""
    rate = np.where((ends.rate <= HUGE) & (network.flow_limit != "S"), ends.rate, np.inf)
    if network.flow_limit == "I":
        return between(end_current(x, ends), np.full(len(rate), -np.inf), rate**2, rate**-2)
    return between(sp.csr_array(power.real), -rate, rate, 1 / rate)


def apparent_power_limits(network: Network, ends: Ends, power: sp.csr_array) -> ConeRows:
    """(1, Re S/rate, Im S/rate) in the second-order cone: three rows for each limited end."""
    end = np.flatnonzero((ends.rate <= HUGE) & (network.flow_limit == "S"))
    chosen, count = power[end], len(end)
    values = -chosen.data.reshape(count, 3) / ends.rate[end, None]
    matrix = sp.csr_array(
        (
            np.hstack([values.real, values.imag]).ravel(),
            np.tile(chosen.indices.reshape(count, 3), 2).ravel(),
            np.concatenate([[0], np.cumsum(np.tile([0, 3, 3], count))]),
        ),
        shape=(3 * count, power.shape[1]),
    )
    return ConeRows(matrix, np.tile([1.0, 0.0, 0.0], count), end, -1 / ends.rate[end])
