"""The quantities that are bounded and branched on, and the limits that the case puts on them.

A port is a bus's voltage v with a current I that is linear in the voltages: all that the bus
injects, or what enters a branch there. Then w = |v|², P + jQ = v·conj(I) and |I|² are linear in W.
The relaxation keeps only w·|I|² ≥ P² + Q² of their identity; limits on w, P and Q restore the rest.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.bound import EPSILON
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.constraints import output_rows
from opfsdr.relaxation.variables import branch_ends

ROUNDING = 256 * EPSILON
"""Every limit and cut is moved outward by this share of the magnitudes that went into it."""


@dataclass(frozen=True)
class Ports:
    """Every bus, then every from end, then every to end."""

    bus: Ints
    current: sp.csr_array
    """I = current·v."""
    reach: Floats
    """The sum of the magnitudes of the terms of I, at the highest voltages."""
    rate: Floats
    """The limit on |P + jQ|."""
    proxy: Ints
    """All the ends between two buses say much the same, so one stands for them in tightening."""

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True)
class Quantities:
    """Numbered as w of each bus, P of each port, Q of each port, then θ_first − θ_second of each
    pair of buses whose angle limits span less than 180°.

    Limits are arrays of shape (2, quantities), the lower first. `limits` are the case's own.
    """

    buses: int
    ports: Ports
    first: Ints
    second: Ints
    limits: Floats

    @property
    def first_angle(self) -> int:
        return self.buses + 2 * len(self.ports)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Views of w, P, Q and θ along the last axis."""
        return np.split(values, self.buses + len(self.ports) * np.arange(3), axis=-1)


def list_quantities(relaxation: Relaxation) -> Quantities:
    """Every bus must have an upper voltage limit."""
    buses = relaxation.network.buses
    ports = _ports(relaxation)
    first, second, angles = _angle_limits(relaxation)
    squares = np.array([np.maximum(buses.vmin, 0.0), buses.vmax]) ** 2
    limits = np.hstack([squares, *_power_limits(relaxation, ports), angles])
    return Quantities(len(buses), ports, first, second, outward(limits, np.abs(limits)))


def outward(limits: Floats, magnitude: Floats) -> Floats:
    return limits + np.array([[-ROUNDING], [ROUNDING]]) * magnitude


def _ports(relaxation: Relaxation) -> Ports:
    network = relaxation.network
    buses, ends = network.buses, branch_ends(network, relaxation.variables)
    n, end = len(buses), np.arange(len(ends.near))
    bus = np.arange(n)
    row = np.concatenate([bus, ends.near, ends.near, n + end, n + end])
    column = np.concatenate([bus, *[ends.near, ends.far] * 2])
    value = np.concatenate([buses.shunt, *[ends.own, ends.other] * 2])
    keys = np.minimum(ends.near, ends.far) * n + np.maximum(ends.near, ends.far)
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    return Ports(
        bus=np.concatenate([bus, ends.near]),
        current=sp.csr_array((value, (row, column)), shape=(n + len(end), n)),
        reach=np.bincount(row, np.abs(value) * buses.vmax[column]).astype(float),
        rate=np.concatenate(
            [np.full(n, np.inf), np.where(network.flow_limit == "S", ends.rate, np.inf)]
        ),
        proxy=np.concatenate([bus, n + first[pair]]),
    )


def _power_limits(relaxation: Relaxation, ports: Ports) -> list[Floats]:
    """Of P and of Q: from the units and the load at a bus, and from the rating at a branch end."""
    network = relaxation.network
    buses, units, n = network.buses, network.units, len(network.buses)
    row, load = output_rows(network), np.concatenate([buses.load.real, buses.load.imag])

    def total(values: Floats) -> Floats:
        return np.array([np.bincount(row, side, 2 * n) for side in values])

    outputs = np.array([units.lower, units.upper])
    injections = outward(total(outputs) - load, total(np.abs(outputs)) + np.abs(load))
    vmax = buses.vmax[ports.bus]
    rate = np.tile(network.branches.rate, 2) * (vmax[n:] if network.flow_limit == "I" else 1.0)
    rates = rate, np.where(network.flow_limit == "P", np.inf, rate)
    most = vmax * ports.reach
    return [
        np.clip(np.hstack([injection, [-limit, limit]]), -most, most)
        for injection, limit in zip(np.split(injections, 2, axis=1), rates, strict=True)
    ]


def _angle_limits(relaxation: Relaxation) -> tuple[Ints, Ints, Floats]:
    """Parallel branches, in either direction, all limit the same difference."""
    branches, n = relaxation.network.branches, len(relaxation.network.buses)
    ends = np.sort([branches.from_bus, branches.to_bus], axis=0)
    keys, pair = np.unique(ends[0] * n + ends[1], return_inverse=True)
    along = branches.from_bus < branches.to_bus
    low, high = np.full(len(keys), -np.inf), np.full(len(keys), np.inf)
    np.maximum.at(low, pair, np.where(along, branches.angle_min, -branches.angle_max))
    np.minimum.at(high, pair, np.where(along, branches.angle_max, -branches.angle_min))
    # Near 180° the cuts divide by a cosine near zero, and say next to nothing.
    kept = (low <= high) & (high - low < 0.99 * np.pi)
    return keys[kept] // n, keys[kept] % n, np.array([low[kept], high[kept]])
