"""A feasible point near a given one, by Gauss-Newton steps: far cheaper than an optimum.

With F the violated or nearly binding constraints and J their Jacobian in x = (θ, |v|, u), a step is
W·Jᵀ·y, where (J·W·Jᵀ + R)·y = −F. The diagonals W and R hold the squared room that each variable
and each inequality has left, so whatever has room does the moving. A failure proves nothing.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from opfsdr.arrays import Floats, Ints
from opfsdr.grid import flows
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.jacobian import injection_jacobian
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

    def jacobian(self, point: OperatingPoint, rows: Ints) -> sp.csr_array:
        network, branches = self.network, self.network.branches
        n, m = len(network.buses), len(branches)
        ends, angles, ties = np.split(rows, np.searchsorted(rows, [2 * m, 3 * m]))
        identity = sp.eye_array(2 * n, format="csr")
        across = (
            identity[branches.from_bus[angles - 2 * m]] - identity[branches.to_bus[angles - 2 * m]]
        )
        voltages = sp.vstack([self._flow_rows(point, ends), across])
        return sp.block_diag([voltages, network.couplings.matrix[ties - 3 * m]], format="csr")

    def _flow_rows(self, point: OperatingPoint, ends: Ints) -> sp.csr_array:
        """The derivative of |z| is Re(conj(z)·dz)/|z|, where z is S, P or I."""
        b, n, kind = self.network.branches, len(point.vm), self.network.flow_limit
        pairs = (b.from_bus, b.to_bus), (b.to_bus, b.from_bus), (b.yff, b.ytt), (b.yft, b.ytf)
        near, far, own, other = (np.concatenate(pair)[ends] for pair in pairs)
        v, turn, zero = flows.voltages(point), np.exp(1j * point.va), np.zeros(len(ends))
        at_near = np.array([1j * v[near], turn[near], zero, zero])
        at_far = np.array([zero, zero, 1j * v[far], turn[far]])
        z, dz = own * v[near] + other * v[far], own * at_near + other * at_far
        if kind != "I":
            z, dz = v[near] * z.conj(), at_near * z.conj() + v[near] * dz.conj()
        z = z.real if kind == "P" else z
        values = (z.conj() * dz).real / np.maximum(np.abs(z), 1e-12)
        places = np.tile(np.arange(len(ends)), 4), np.concatenate([near, n + near, far, n + far])
        return sp.csr_array((values.ravel(), places), shape=(len(ends), 2 * n))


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
        bus, n = network.units.bus, len(network.buses)
        places = np.concatenate([bus, n + bus]), np.arange(2 * len(bus))
        given = sp.csr_array((-np.ones(2 * len(bus)), places), shape=(2 * n, 2 * len(bus)))
        sent = sp.hstack(injection_jacobian(network, point), format="csr")
        balance = sp.hstack([sp.vstack([sent.real, sent.imag], format="csr"), given], format="csr")
        jacobian = sp.vstack([balance, limits.jacobian(point, self.rows)], format="csr")
        self._spread = sp.csr_array(sp.diags_array(weight) @ jacobian.T)
        slack = np.concatenate([np.zeros(2 * n), np.maximum(room[self.rows], 0) ** 2]) + 1e-14
        normal = (jacobian @ self._spread + sp.diags_array(slack)).tocsc()
        symmetric = {"SymmetricMode": True}
        self._factor = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=symmetric)

    def solve(self, residual: Floats) -> Floats:
        return self._spread @ self._factor.solve(residual)
