"""How far apart two bounds on a network's cost are."""

import numpy as np

from opfsdr.grid.network import Network

NEAR_ZERO = 1e-3
"""A cost below this share of the network's scale of cost is too small to divide by."""
FREE_SCALE = 10.0
"""The scale of a network in which no output costs anything."""


def cost_scale(network: Network) -> float:
    """What the load would cost at the lowest marginal cost that is not zero.

    The lowest, so that a penalty price on one unit cannot make an ordinary cost look like zero.
    """
    costs, units = network.costs, network.units
    reach = np.maximum(np.abs(units.lower), np.abs(units.upper))
    load = float(np.abs(network.buses.load).sum()) or 1.0
    slopes = np.abs(costs.linear) + 2 * costs.quadratic * np.minimum(reach, load)
    slopes = np.concatenate([slopes, np.abs(costs.segment_slope)])
    return load * float(slopes[slopes > 0].min()) if np.any(slopes > 0) else FREE_SCALE


def gap_base(network: Network, upper: float) -> float:
    """The cost that a gap is a percentage of: `upper`, unless that is nearly zero."""
    return max(abs(upper), NEAR_ZERO * cost_scale(network))


def gap_percent(network: Network, lower: float | None, upper: float | None) -> float | None:
    """None without both bounds, and for a point that costs exactly nothing."""
    if lower is None or not upper:
        return None
    return 100 * (upper - lower) / gap_base(network, upper)


def sufficient_bound(network: Network, upper: float, gap: float) -> float:
    """The least lower bound that brings `upper` within `gap` percent."""
    return upper - gap / 100 * gap_base(network, upper)
