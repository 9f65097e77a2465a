"""What any multipliers prove about the points in one box. See docs/explanation/proof.md.

At such a point the cost is at least the sum of three parts, each of which is minimized alone:
one in the outputs, a Hermitian form in the voltages, and one in the quantities of the box.
"""

from dataclasses import dataclass, fields

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats, offsets, ragged
from opfsdr.certificate.ball import Ball, down, grow, modulus, sum_below, turn
from opfsdr.certificate.form import hermitian, least_form
from opfsdr.certificate.model import Model
from opfsdr.certificate.outputs import OutputPart
from opfsdr.certificate.quantities import list_quantities
from opfsdr.certificate.voltages import Terms, collect


@dataclass(frozen=True)
class LeafMultipliers:
    """With S = P + jQ and W = v_first·conj(v_second), the Lagrangian has the terms below."""

    balance: Complexes
    """Of each bus: Re(conj(balance)·(S + load − outputs)), which is zero."""
    flow: Complexes
    """Of each end with a limit on |S|: Re(conj(flow)·S) − |flow|·rate ≤ 0."""
    power: Complexes
    """Of each port: Re(conj(power)·S) is taken from the form, and given to the box."""
    across: Complexes
    """Of each pair: so is Re(conj(across)·W)."""
    coupling: Floats
    rating: Floats
    """Of each end: rating·(|I|² − rate²/w) ≤ 0, or rating·(|I|² − rate²) for a limit on |I|."""
    current: Floats
    """Of each port: current·(|I|² − |S|²/w), which is zero."""
    first: Floats
    second: Floats
    """Of each pair: first·w_first + second·w_second is taken from the buses, and given to it."""
    square: Floats
    """Of each bus: square·w is taken from the form, and given to the box."""

    def vector(self) -> Floats:
        """The fields in order, each complex number as two real ones."""
        return np.concatenate([getattr(self, field.name).view(float) for field in fields(self)])


class LeafProver:
    """The three parts, for one model. Call its methods with floating-point warnings off."""

    def __init__(self, model: Model) -> None:
        self.model, self.quantities = model, list_quantities(model)
        q, ports = self.quantities, self.quantities.ports
        n, ends, pairs = q.buses, len(model.near), len(q.first)
        couplings = len(model.rows.upper) - 2 * n
        sizes = [2 * n, 2 * ends, 2 * len(ports), 2 * pairs, couplings, ends, len(ports)]
        self._start = offsets(np.array([*sizes, pairs, pairs, n]))
        self.size = int(self._start[-1])
        """The length of a vector of multipliers."""

    def multipliers(self, vector: Floats) -> LeafMultipliers:
        """Moved into their valid range, and zero on limits that the model does not have."""
        parts = [vector[a:b] for a, b in zip(self._start, self._start[1:], strict=False)]
        balance, flow, power, across = (part.view(complex) for part in parts[:4])
        coupling, rating, current, *rest = parts[4:]
        kind, rated = self.model.flow_limit, np.isfinite(self.model.rate)
        flow = np.where(rated & (kind == "S"), flow, 0)
        rating = np.where(rated & (kind != "P"), np.maximum(rating, 0), 0)
        current = np.maximum(current, 0)
        return LeafMultipliers(balance, flow, power, across, coupling, rating, current, *rest)

    def beside_box(self, m: LeafMultipliers, priced: bool) -> float:
        """The least of all that does not depend on the box, with the cost or without it."""
        model, used = self.model, m.flow != 0
        outputs = OutputPart(model, m).bound(model.cost if priced else model.no_cost)
        loads = (Ball(m.balance).conj() * model.load).real.lower
        flows = -grow(modulus(m.flow[used]) * model.rate[used])
        form, errors = self.form(m)
        return sum_below(np.array([outputs, least_form(form, model.vmax)]), loads, flows, -errors)

    def form(self, m: LeafMultipliers) -> tuple[sp.csc_array, Floats]:
        """A Hermitian H, and errors such that the form is at least vᴴHv − Σ errors."""
        q, ports = self.quantities, self.quantities.ports
        port, source, y, n = ports.port, ports.source, ports.admittance, q.buses
        price = Ball(np.concatenate([m.balance, m.flow])) - m.power
        weight = Ball(m.current) + np.concatenate([np.zeros(n), m.rating])
        # |I|² is a sum over each two entries a ≤ b of the port, in which a < b counts twice.
        after = np.searchsorted(port, port, side="right") - np.arange(len(port))
        a, step = ragged(after * (weight.mid[port] > 0))
        b, buses = a + step, np.arange(n)
        squared = (weight[port] * y.conj())[a] * y[b] * np.where(step, 2.0, 1.0)
        terms = [
            Terms(ports.bus[port], source, price[port] * y),
            Terms(source[a], source[b], squared),
            Terms(q.first, q.second, Ball(-m.across)),
            Terms(buses, buses, Ball(-m.square)),
        ]
        i, j, c = collect(terms, n)
        return hermitian(i, j, c.mid, n), grow(c.radius * self.model.vmax[i] * self.model.vmax[j])

    def in_box(self, m: LeafMultipliers, box: Floats) -> float:
        """The least of the part in the quantities."""
        w, active, reactive, angles = self.quantities.split(box)
        # A limit of −0 would change the sign of a quotient.
        w = np.abs(w)
        return sum_below(self._buses(m, w, active, reactive), self._pairs(m, w, angles))

    def _buses(self, m: LeafMultipliers, w: Floats, active: Floats, reactive: Floats) -> Floats:
        """A bus's terms are concave in P, in Q and in w, so each is at one of its limits."""
        q, model = self.quantities, self.model
        bus, n = q.ports.bus, q.buses
        at_port = w[:, bus]

        def port_part(price: Floats, limits: Floats) -> Floats:
            """price·P − current·P²/w, at the worse limit of P, for each limit of w."""
            loss = _quotient(m.current, modulus(limits[:, None]), at_port)
            return down(down(price * limits)[:, None] - loss).min(axis=0)

        ports = down(port_part(m.power.real, active) + port_part(m.power.imag, reactive))
        rated = _quotient(m.rating, model.rate, 1.0 if model.flow_limit == "I" else at_port[:, n:])
        owner = np.concatenate([np.arange(n), q.first, q.second])
        linear = down(np.concatenate([m.square, -m.first, -m.second]) * w[:, owner])
        values = np.hstack([ports, np.broadcast_to(-rated, (2, len(model.near))), linear])
        group = np.concatenate([bus, model.near, owner]) + np.array([[0], [n]])
        return Ball(values.ravel()).sum_by(group.ravel(), 2 * n).lower.reshape(2, n).min(axis=0)

    def _pairs(self, m: LeafMultipliers, w: Floats, angles: Floats) -> Floats:
        """r·√(w_i·w_j) + first·w_i + second·w_j is concave if r ≥ 0, and so least at a corner."""
        q = self.quantities
        if not len(q.first):
            return np.zeros(0)
        r, here, there = _least_on_arc(m.across, angles), w[:, None, q.first], w[:, q.second]
        product = down(np.sqrt(np.maximum(down(here * there), 0)))
        linear = down(down(m.first * here) + down(m.second * there))
        corners = down(down(np.maximum(r, 0) * product) + linear).min(axis=(0, 1))
        return down(corners - grow(np.maximum(-r, 0) * np.sqrt(grow(here[1, 0] * there[1]))))


def _quotient(weight: Floats, value: Floats, w: Floats | float) -> Floats:
    """An upper bound on weight·value²/w, none of which is negative."""
    return np.where(weight > 0, grow(grow(weight * grow(value * value)) / w), 0.0)


def _least_on_arc(c: Complexes, angles: Floats) -> Floats:
    """A lower bound on f(θ) = Re(conj(c)·exp(jθ)) between two angles.

    Each half of the arc spans less than π. So f is least at an end of it if it rises at the
    first end, or falls at the second, or is positive at both. Nowhere is it below −|c|.
    """
    points = np.array([angles[0], np.clip(angles.mean(axis=0), *angles), angles[1]])
    z = turn(Ball(points) * Ball.read(180 / np.pi)) * c.conj()
    value, fall = z.real.lower, z.imag
    at_ends = (fall.upper[:2] <= 0) | (fall.lower[1:] >= 0) | ((value[:2] > 0) & (value[1:] > 0))
    return np.where(at_ends.all(axis=0), value.min(axis=0), -modulus(c))
