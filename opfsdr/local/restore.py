"""A feasible point near a given one, by Gauss-Newton steps: far cheaper than an optimum.

With F the violated or nearly binding constraints and J their Jacobian in x = (θ, |v|, u), a step is
W·Jᵀ·y, where (J·W·Jᵀ + R)·y = −F. The diagonals W and R hold the squared room that each variable
and each inequality has left, so whatever has room does the moving. A failure proves nothing.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from opfsdr.arrays import Floats, Ints
from opfsdr.grid import flows
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.network import Network, OperatingPoint

STEPS, FACTORIZATIONS = 40, 10
ROOM = 0.1, 0.05, 1.0
"""The most room that counts for an angle, a magnitude and an output."""
NEAR = 0.9
"""A rating takes part once this share of it is used."""
MARGIN = 1e-3
"""A violated limit is aimed at from this share of its range inside."""


def restore(network: Network, start: OperatingPoint) -> OperatingPoint | None:
    """A point that meets the constraints to a tenth of the tolerance, if the steps reach one."""
    buses, units, n = network.buses, network.units, len(network.buses)
    lower = np.concatenate([np.where(buses.reference, buses.va, -np.inf), buses.vmin, units.lower])
    upper = np.concatenate([np.where(buses.reference, buses.va, np.inf), buses.vmax, units.upper])
    most = np.repeat(ROOM, [n, n, 2 * len(units)])
    x = np.clip(np.concatenate([start.va, start.vm, start.output]), lower, upper)
    limits, step, left, previous = _Limits(network), None, FACTORIZATIONS, np.inf
    for _ in range(STEPS):
        point = OperatingPoint(x[n : 2 * n], x[:n], x[2 * n :])
        mismatch, value = flows.mismatch(network, point), limits.values(point)
        excess = value - np.clip(value, limits.lower, limits.upper)
        error = max(np.abs(mismatch).max(), np.abs(excess).max(initial=0.0))
        if error <= TOLERANCE / 10:
            return point
        if step is None or not error < previous / 3 or np.delete(excess, step.rows).any():
            if not (left and error < 1e4):
                return None
            room = np.minimum(np.minimum(x - lower, upper - x), most)
            # A variable at a limit keeps a little weight, so that it can leave the limit again.
            weight = (room + MARGIN * np.minimum(upper - lower, most)) ** 2
            try:
                step, left = _Step(network, point, weight, limits, value), left - 1
            except RuntimeError:  # singular
                return None
        aim = value - np.clip(value, limits.lower + limits.margin, limits.upper - limits.margin)
        residual = np.concatenate([mismatch.real, mismatch.imag, aim[step.rows]])
        x, previous = np.clip(x - step.solve(residual), lower, upper), error
    return None


class _Limits:
    """The flows at the from ends and the to ends, the angle differences, and the couplings."""

    def __init__(self, network: Network) -> None:
        self.network, branches, ties = network, network.branches, network.couplings
        rate = np.tile(branches.rate, 2)
        self.lower = np.concatenate([-rate, branches.angle_min, ties.lower])
        self.upper = np.concatenate([rate, branches.angle_max, ties.upper])
        span = (self.upper - self.lower) / 2
        self.span = np.where(np.isfinite(span), span, 1.0)
        self.margin = MARGIN * self.span

    def values(self, point: OperatingPoint) -> Floats:
        network = self.network
        flow = flows.branch_flows(network, point).limited(network.flow_limit)
        others = flows.angle_differences(network, point), network.couplings.matrix @ point.output
        return np.concatenate([*flow, *others])


class _Step:
    """One factorization, which serves for as long as its steps converge quickly."""

    def __init__(
        self,
        network: Network,
        point: OperatingPoint,
        weight: Floats,
        limits: _Limits,
        value: Floats,
    ) -> None:
        room = np.minimum(value - limits.lower, limits.upper - value)
        self.rows = np.flatnonzero(room <= (1 - NEAR) * limits.span)
        row, column, entry = _jacobian(network, point, self.rows)
        # With √R as further columns, the matrix to factor is one product.
        slack = np.concatenate([np.zeros(2 * len(point.vm)), np.maximum(room[self.rows], 0)]) + 1e-7
        each, self._root = np.arange(len(slack)), np.sqrt(weight)
        entries = np.concatenate([entry * self._root[column], slack])
        places = np.concatenate([row, each]), np.concatenate([column, len(weight) + each])
        scaled = sp.csc_array((entries, places), shape=(len(slack), len(weight) + len(slack)))
        self._back, symmetric = scaled.T, {"SymmetricMode": True}
        self._factor = splu(scaled @ self._back, "MMD_AT_PLUS_A", 0.0, 1, 1, options=symmetric)

    def solve(self, residual: Floats) -> Floats:
        return self._root * (self._back @ self._factor.solve(residual))[: len(self._root)]


def _jacobian(network: Network, point: OperatingPoint, rows: Ints) -> list[np.ndarray]:
    """The rows, columns and entries of J: the balances, and then these of the limits."""
    b, n, m = network.branches, len(point.vm), len(network.branches)
    near, far = np.concatenate([b.from_bus, b.to_bus]), np.concatenate([b.to_bus, b.from_bus])
    own, other = np.concatenate([b.yff, b.ytt]), np.concatenate([b.yft, b.ytf])
    v, turn, zero = flows.voltages(point), np.exp(1j * point.va), np.zeros(2 * m)
    # Each end's current and power, and their derivatives by these four variables.
    by = np.array([near, n + near, far, n + far])
    d_near = np.array([1j * v[near], turn[near], zero, zero])
    current = own * v[near] + other * v[far]
    d_current = own * d_near + other * np.array([zero, zero, 1j * v[far], turn[far]])
    power, d_power = v[near] * current.conj(), d_near * current.conj() + v[near] * d_current.conj()
    bus, shunt, unit = np.arange(n), 2 * network.buses.shunt.conj() * point.vm, network.units.bus

    ends, angles, ties = np.split(rows, np.searchsorted(rows, [2 * m, 3 * m]))
    at_end, at_angle, at_tie = np.split(
        2 * n + np.arange(len(rows)), np.cumsum([len(ends), len(angles)])
    )
    z, dz = (current, d_current) if network.flow_limit == "I" else (power, d_power)
    z = z[ends].real + 0j if network.flow_limit == "P" else z[ends]
    tied = network.couplings.matrix[ties - 3 * m].tocoo() if len(ties) else None
    terms: list[tuple[Any, Any, Any]] = [
        (near, by, d_power.real),
        (n + near, by, d_power.imag),
        (bus, n + bus, shunt.real),
        (n + bus, n + bus, shunt.imag),
        (np.concatenate([unit, n + unit]), 2 * n + np.arange(2 * len(unit)), -1.0),
        (at_end, by[:, ends], (z.conj() * dz[:, ends]).real / np.maximum(np.abs(z), 1e-12)),
        (at_angle, b.from_bus[angles - 2 * m], 1.0),
        (at_angle, b.to_bus[angles - 2 * m], -1.0),
        *([] if tied is None else [(at_tie[tied.row], 2 * n + tied.col, tied.data)]),
    ]
    parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    return [np.concatenate(part, axis=None) for part in parts]
