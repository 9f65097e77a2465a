"""The quantities that a tightened proof splits on, and the limits that the case puts on them.

A port is a bus's voltage v with a current I that is linear in the voltages: all that the bus
injects, or what enters a branch there. Its power is P + jQ = v·conj(I), and w = |v|².
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Floats, Ints
from opfsdr.certificate.ball import Ball, down, grow, least, sum_above
from opfsdr.certificate.model import Model

WIDEST = 3.2
"""In radians. Angle limits that span more say nothing convex. Any value below 2π is sound."""


@dataclass(frozen=True)
class Ports:
    """Every bus, then every from end, then every to end.

    Entry k, in order of `port`, adds admittance[k]·v[source[k]] to the current of port[k].
    """

    bus: Ints
    port: Ints
    source: Ints
    admittance: Ball
    reach: Floats
    """An upper bound on |I|."""

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True)
class Quantities:
    """Numbered as w of each bus, P of each port, Q of each port, then θ_first − θ_second of each
    pair of buses that has angle limits, in radians.

    A box is an array of shape (2, quantities): the lower limits, then the upper. `limits` is one
    that holds every feasible point.
    """

    buses: int
    ports: Ports
    first: Ints
    second: Ints
    limits: Floats

    @property
    def first_angle(self) -> int:
        return self.buses + 2 * len(self.ports)

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """Views of w, P, Q and θ along the last axis."""
        a, b, c = self.buses, self.buses + len(self.ports), self.first_angle
        return [values[..., :a], values[..., a:b], values[..., b:c], values[..., c:]]


def list_quantities(model: Model) -> Quantities:
    ports = _ports(model)
    first, second, angles = _angle_limits(model)
    squares = np.maximum(down(model.vmin * model.vmin), 0), grow(model.vmax * model.vmax)
    lower, upper = np.hstack([squares, *_power_limits(model, ports), angles])
    # Limits that cross hold no point, so any others will do.
    limits = np.array([lower, np.maximum(lower, upper)])
    return Quantities(len(model.vmin), ports, first, second, limits)


def _ports(model: Model) -> Ports:
    n, near, far = len(model.vmin), model.near, model.far
    bus, end = np.arange(n), n + np.arange(len(near))
    port = np.concatenate([bus, near, near, end, end])
    source = np.concatenate([bus, near, far, near, far])
    keys, entry = np.unique(port * n + source, return_inverse=True)
    admittance = Ball.join([model.shunt, *[model.own, model.other] * 2]).sum_by(entry, len(keys))
    port, source = np.divmod(keys, n)
    reach = sum_above(port, grow(admittance.largest * model.vmax[source]), n + len(near))
    return Ports(np.concatenate([bus, near]), port, source, admittance, reach)


def _power_limits(model: Model, ports: Ports) -> list[Floats]:
    """Of P and of Q: from the units and the load at a bus, and from the rating at a branch end."""
    n, rows = len(model.vmin), model.rows
    load = Ball.join([model.load.real, model.load.imag])

    def lowest(sign: float) -> Floats:
        each = least(rows.coefficient * sign, model.lower[rows.output], model.upper[rows.output])
        return (Ball(each).sum_by(rows.row, len(rows.upper))[: 2 * n] - load * sign).lower

    injections = np.split(np.array([lowest(1.0), -lowest(-1.0)]), 2, axis=1)
    vmax = model.vmax[ports.bus]
    rate = grow(model.rate * vmax[n:]) if model.flow_limit == "I" else model.rate
    rates = rate, np.where(model.flow_limit == "P", np.inf, rate)
    most = grow(vmax * ports.reach)
    limits = [np.hstack([at_bus, [-r, r]]) for at_bus, r in zip(injections, rates, strict=True)]
    return [np.array([np.fmax(lower, -most), np.fmin(upper, most)]) for lower, upper in limits]


def _angle_limits(model: Model) -> tuple[Ints, Ints, Floats]:
    """Parallel branches, in either direction, all limit the same difference."""
    n, radian = len(model.vmin), Ball.read(np.pi / 180)
    forward = model.near < model.far
    keys, pair = np.unique((model.near * n + model.far)[forward], return_inverse=True)
    # θ_near − θ_far at each end. An absent limit gives NaN, which fmax and fmin pass over.
    below = (Ball.join([model.angle_min, -model.angle_max]) * radian).lower
    above = (Ball.join([model.angle_max, -model.angle_min]) * radian).upper
    low, high = np.full(len(keys), -np.inf), np.full(len(keys), np.inf)
    np.fmax.at(low, pair, below[forward])
    np.fmin.at(high, pair, above[forward])
    kept = high - low < WIDEST
    return keys[kept] // n, keys[kept] % n, np.array([low[kept], high[kept]])
