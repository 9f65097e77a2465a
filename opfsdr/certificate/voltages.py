"""The part of the Lagrangian that depends on the voltages, and its least value.

It is a constant plus terms Re(c·conj(v_i)·v_j). Good multipliers make the coefficients of each
pair of buses cancel, and what is left is moved onto each |v|² and charged at the voltage limits.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints, offsets
from opfsdr.certificate.ball import UNIT, Ball, down, grow, least, modulus, sum_above, turn
from opfsdr.certificate.model import Model
from opfsdr.grid.multipliers import Multipliers


class Terms(NamedTuple):
    """Σ Re(coefficient·conj(v[first])·v[second])."""

    first: Ints
    second: Ints
    coefficient: Ball


class VoltagePart(NamedTuple):
    lower: Floats
    """Numbers whose sum the part cannot fall below."""
    square: Floats
    """The coefficient of each |v|², which is the price of the bus's voltage limits."""


def voltage_part(model: Model, multipliers: Multipliers) -> VoltagePart:
    """Bound everything in the Lagrangian but the cost, the outputs and their couplings."""
    price, buses = Ball(multipliers.balance), np.arange(len(model.vmin))
    flows, flow_constant = _branch_ends(model, multipliers)
    angles = _angle_limits(model, multipliers)
    terms = [Terms(buses, buses, price * model.shunt), *flows, angles, *_blocks(multipliers)]

    i, j, total = collect(terms, len(buses))

    # 2·|v_i|·|v_j| ≤ |v_i|²·s_j/s_i + |v_j|²·s_i/s_j for any s > 0, with equality at |v| = s.
    scale, apart = np.clip(model.vmax, 0.5, 2), i != j
    here, there = np.concatenate([i[apart], j[apart]]), np.concatenate([j[apart], i[apart]])
    shares = grow(np.tile(total[apart].largest, 2) * scale[there] / (2 * scale[here]))
    square = total[~apart].real - sum_above(here, shares, len(buses))
    squares = least(square, down(model.vmin * model.vmin), grow(model.vmax * model.vmax))
    loads = (price.conj() * model.load).real.lower
    parts = [squares, loads, flow_constant]
    return VoltagePart(np.concatenate(parts), square.mid)


def collect(terms: list[Terms], buses: int) -> Terms:
    """The same sum with one term for each pair, in order, and first ≤ second."""
    first = np.concatenate([t.first for t in terms])
    second = np.concatenate([t.second for t in terms])
    c = Ball.join([t.coefficient for t in terms])
    c = Ball(np.where(first <= second, c.mid, c.mid.conj()), c.radius)
    key = np.minimum(first, second) * buses + np.maximum(first, second)
    pairs, pair = np.unique(key, return_inverse=True)
    return Terms(pairs // buses, pairs % buses, c.sum_by(pair, len(pairs)))


def flow_multipliers(model: Model, multipliers: Multipliers) -> Complexes:
    """The multipliers of the from ends, then the to ends, moved into their valid range."""
    flow = np.concatenate([multipliers.flow_from, multipliers.flow_to])
    if model.flow_limit != "S":
        flow = (np.maximum(flow.real, 0) if model.flow_limit == "I" else flow.real) + 0j
    return np.where(np.isfinite(model.rate), flow, 0)


def _branch_ends(model: Model, multipliers: Multipliers) -> tuple[list[Terms], Floats]:
    """An end carries i = own·v_near + other·v_far, and Re(conj(m)·S) = Re(m·conj(v_near)·i)."""
    near, far, own, other = model.near, model.far, model.own, model.other
    flow = flow_multipliers(model, multipliers)
    price = Ball(multipliers.balance[near])
    used = flow != 0
    rate = model.rate[used]
    if model.flow_limit != "I":
        price = price + flow
        terms = [Terms(near, near, price * own), Terms(near, far, price * other)]
        return terms, -grow(modulus(flow[used]) * rate)
    weight = flow.real
    weighted = weight * own.conj()
    terms = [
        Terms(near, near, (price + weighted) * own),
        Terms(near, far, (price + 2.0 * weighted) * other),
        Terms(far, far, weight * other.conj() * other),
    ]
    return terms, -grow(weight[used] * rate * rate)


def angle_multipliers(model: Model, multipliers: Multipliers) -> Floats:
    """Those of the lower and the upper limits, as two rows: zero unless the pair is convex."""
    convex = model.angle_max.mid - model.angle_min.mid < 180.000001
    return np.where(convex, np.maximum([multipliers.angle_min, multipliers.angle_max], 0), 0)


def _angle_limits(model: Model, multipliers: Multipliers) -> Terms:
    """For min ≤ θ ≤ max, both sin(θ − min) and sin(max − θ) are at least −excess.

    The excess is what max − min has beyond π. It joins the coefficient's radius, which is charged
    in full at |v_from|·|v_to|, so limits of exactly ±90° need no special care.
    """
    weights = angle_multipliers(model, multipliers)
    used = np.flatnonzero(weights.any(axis=0))
    below, above = weights[:, used]
    low, high = model.angle_min[used], model.angle_max[used]
    near, far = model.near[used], model.far[used]
    # Most cases repeat a few limits. Those that exist are the case's own doubles.
    distinct, which = np.unique([low.mid, high.mid], return_inverse=True)
    turned = turn(Ball.read(distinct))[which.reshape(2, -1)]
    c = turned[1] * (1j * above) - turned[0] * (1j * below)
    # A degree is less than a radian, so the excess in degrees is on the safe side.
    excess = np.maximum((high - low - 180.0).upper, 0)
    return Terms(near, far, Ball(c.mid, grow(c.radius + (below + above) * excess)))


def _blocks(multipliers: Multipliers) -> Iterator[Terms]:
    """−‖Lᴴ·v[clique]‖², which is never positive, whatever the matrix L and the members are.

    L is a factor of the clique's Z, and needs no accuracy. Only the product LLᴴ does. Its entries
    are real sums of 2r products, so entry (i, j) errs by 2√2·r roundings of ‖L_i‖·‖L_j‖ at most.
    Taking 3r leaves room for reading those norms off the rounded diagonal.
    """
    orders = np.diff(multipliers.clique_start)
    start = offsets(orders**2)
    for order in np.unique(orders[orders > 0]):
        cliques = np.flatnonzero(orders == order)
        members = multipliers.clique_bus[multipliers.clique_start[cliques, None] + np.arange(order)]
        stored = multipliers.blocks[start[cliques, None] + np.arange(order**2)]
        factor = _factor(stored.reshape(-1, order, order))
        gram = factor @ factor.conj().swapaxes(1, 2)
        norm = np.sqrt(grow(gram.real.diagonal(axis1=1, axis2=2)))
        i, j, count = _triangle(int(order))
        radius = grow(count * (3 * order * UNIT) * norm[:, i] * norm[:, j])
        c = Ball((gram[:, i, j] * -count).ravel(), radius.ravel())
        yield Terms(members[:, i].ravel(), members[:, j].ravel(), c)


@cache
def _triangle(order: int) -> tuple[Ints, Ints, Floats]:
    """The upper triangle's places, and how many entries of a Hermitian matrix each stands for."""
    i, j = np.triu_indices(order)
    return i, j, np.where(i == j, 1.0, 2.0)


def _factor(stored: Floats) -> Complexes:
    """L with LLᴴ near each Hermitian Z, given as Re Z + Im Z, or near its semidefinite part."""
    half, mirrored = stored / 2, stored.swapaxes(1, 2) / 2
    z: Complexes = half + mirrored + 1j * (half - mirrored)
    try:
        return np.asarray(np.linalg.cholesky(z), complex)
    except np.linalg.LinAlgError:
        # A unit diagonal keeps small rows accurate beside large ones.
        scale = np.sqrt(np.abs(np.diagonal(stored, axis1=1, axis2=2)))[:, :, None]
        scale = np.maximum(scale, 1e-4 * scale.max(axis=1, keepdims=True) + 1e-100)
        values, vectors = np.linalg.eigh(z / (scale * scale.swapaxes(1, 2)))
        return scale * vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
