"""A point that sheds the least load, with room to spare and without crumbs.

The exact least leaves one operating point and no room around it. Solvers fail there, and rounding
can make the case infeasible. So the point is sought within slightly narrower limits.
"""

from dataclasses import replace

import numpy as np

from opfsdr.arrays import Bools, Floats
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import solve_local
from opfsdr.runtime.control import Control

ROOM = 3e-7
"""Each limit is narrowed by this share of itself, and by at least this many per unit."""
CRUMB = 1e-8
"""An interior-point method leaves a little of what should be zero. Up to this is dropped."""
CRUMBS_SHARE = 2e-5
"""The smallest amounts count as crumbs too, up to this share of the total."""


def least_shedding(
    network: Network, start: OperatingPoint | None, control: Control
) -> tuple[OperatingPoint | None, int]:
    """A local optimum of a network that `with_shedding` made, and the iterations."""
    network, count = _narrowed(network), int(np.count_nonzero(network.units.row < 0))
    first = solve_local(network, start, control)
    if first.point is None:
        return None, first.iterations
    shed = first.point.output[:count]
    ordered = np.sort(shed)
    crumbs = shed <= ordered[np.cumsum(ordered) < CRUMBS_SHARE * shed.sum()].max(initial=CRUMB)
    # Where a crumb relieves a limit, leaving it out would use up the room, so others take it over.
    worth = 1.0 if first.prices is None else abs(first.prices[network.units.bus[:count]].real)
    if shed.max(initial=0) < ROOM or (shed * worth)[crumbs].sum() < ROOM / 4 * network.base_mva:
        return _rounded(network, first.point, shed < ROOM / 4), first.iterations
    second = solve_local(_not_shedding(network, crumbs), first.point, control)
    point = second.point if second.point and second.status == "solved" else first.point
    iterations = first.iterations + second.iterations
    return _rounded(network, point, point.output[:count] < CRUMB), iterations


def _narrowed(network: Network) -> Network:
    """A limit of zero stays, since a unit that is alone in its island must sit on it."""

    def inside(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        low, high = (ROOM * np.clip(abs(limit), 1, 1e6) * (limit != 0) for limit in (lower, upper))
        wide = lower + low < upper - high
        return lower + low * wide, upper - high * wide

    buses, branches, units = network.buses, network.branches, network.units
    vmin, vmax = inside(buses.vmin, buses.vmax)
    low, high = inside(branches.angle_min, branches.angle_max)
    own = np.tile(units.row >= 0, 2)
    lower, upper = np.where(own, inside(units.lower, units.upper), [units.lower, units.upper])
    _, rate = inside(np.zeros(len(branches)), branches.rate)
    return replace(
        network,
        buses=replace(buses, vmin=vmin, vmax=vmax),
        branches=replace(branches, rate=rate, angle_min=low, angle_max=high),
        units=replace(units, lower=lower, upper=upper),
    )


def _not_shedding(network: Network, loads: Bools) -> Network:
    upper = network.units.upper.copy()
    upper[np.flatnonzero(loads)] = 0.0
    return replace(network, units=replace(network.units, upper=upper))


def _rounded(network: Network, point: OperatingPoint, none: Bools) -> OperatingPoint:
    """Each Q follows its P exactly, and a load that is all but gone goes whole."""
    shedding = np.arange(len(none))
    load, output = network.buses.load[network.units.bus[shedding]], point.output.copy()
    share = np.where(load.real - output[shedding] < CRUMB, 1.0, output[shedding] / load.real)
    shed = load * np.where(none, 0.0, share)
    output[shedding], output[len(network.units) + shedding] = shed.real, shed.imag
    return replace(point, output=output)
