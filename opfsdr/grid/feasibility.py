"""The check of every AC constraint that a point must pass before its cost is an upper bound.

It works in complex arithmetic from the network alone, and shares no code with the local solve.
"""

import math
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid import flows
from opfsdr.grid.network import Network, OperatingPoint

TOLERANCE = 1e-6
"""The largest violation of a feasible point, in per unit or radians."""


@dataclass(frozen=True)
class Constraint:
    """One constraint: its kind, and its place in the network's `table`."""

    kind: str
    table: str
    """buses, branches, units or couplings."""
    index: int


@dataclass(frozen=True)
class PointCheck:
    max_violation: float
    """Infinite if the point holds NaN or infinity, or has the wrong shape."""
    worst: Constraint | None
    """The constraint with that violation. None if there is no violation or no usable point."""
    cost: float
    """NaN if there is no usable point."""

    @property
    def feasible(self) -> bool:
        return self.max_violation <= TOLERANCE


def check_point(network: Network, point: OperatingPoint) -> PointCheck:
    """The largest violation of any of the network's constraints at `point`, and its cost."""
    unusable = PointCheck(math.inf, None, math.nan)
    sizes = len(network.buses), len(network.buses), 2 * len(network.units)
    for values, size in zip((point.vm, point.va, point.output), sizes, strict=True):
        if values.shape != (size,) or values.dtype != np.float64 or not np.isfinite(values).all():
            return unusable
    # Overflow is not an error here: it ends as an infinite violation.
    with np.errstate(over="ignore", invalid="ignore"):
        cost = flows.total_cost(network.costs, point.output)
        found = violations(network, point)
    if not math.isfinite(cost):
        return unusable
    largest, worst = 0.0, None
    for (kind, table), excess in found.items():
        excess = np.where(np.isnan(excess), np.inf, excess)
        if excess.max(initial=0.0) > largest:
            largest, worst = float(excess.max()), Constraint(kind, table, int(excess.argmax()))
    return PointCheck(largest, worst, cost)


def violations(network: Network, point: OperatingPoint) -> dict[tuple[str, str], Floats]:
    """By how much each constraint is exceeded, by kind and table. Negative where there is room."""
    buses, branches, units = network.buses, network.branches, network.units
    mismatch = flows.mismatch(network, point)
    flow_from, flow_to = flows.branch_flows(network, point).limited(network.flow_limit)
    difference = flows.angle_differences(network, point)
    p_below, q_below = np.split(units.lower - point.output, 2)
    p_above, q_above = np.split(point.output - units.upper, 2)
    coupled = network.couplings.matrix @ point.output
    return {
        ("P balance", "buses"): np.abs(mismatch.real),
        ("Q balance", "buses"): np.abs(mismatch.imag),
        ("Vmin", "buses"): np.maximum(buses.vmin, 0.0) - point.vm,
        ("Vmax", "buses"): point.vm - buses.vmax,
        ("reference angle", "buses"): np.where(buses.reference, np.abs(point.va - buses.va), 0.0),
        ("Pmin", "units"): p_below,
        ("Pmax", "units"): p_above,
        ("Qmin", "units"): q_below,
        ("Qmax", "units"): q_above,
        ("rating at the from end", "branches"): flow_from - branches.rate,
        ("rating at the to end", "branches"): flow_to - branches.rate,
        ("angle minimum", "branches"): branches.angle_min - difference,
        ("angle maximum", "branches"): difference - branches.angle_max,
        ("lower limit", "couplings"): network.couplings.lower - coupled,
        ("upper limit", "couplings"): coupled - network.couplings.upper,
    }
