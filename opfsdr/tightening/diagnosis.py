"""Where a relaxed solution is furthest from an operating point, and which limits allow that."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.conic.problem import CliqueTree, ConeSolution
from opfsdr.tightening.completion import sample_voltages
from opfsdr.tightening.model import LEAK, LEAST_SQUARE, CutModel, Strengthened, entries

# Closing one way to cheat only moves the solution to the next, whose cuts have no price yet. So
# all excess counts too, in total by this share of the priced excess.
UNPRICED = 0.3
TINY = 1e-30


@dataclass(frozen=True)
class Excess:
    """Powers are in per unit, and their worth in the units of the problem's objective."""

    values: Floats
    """The quantities at the solution."""
    promise: Floats
    """For each quantity, an estimate of what closing its limits would add to the bound."""
    violation: Floats
    """For each bus, the power by which the solution breaks the cuts on its current."""
    fictitious: float
    """The power that the excess stands for, over all ports. Zero if W has rank one."""


def diagnose(
    model: CutModel, strengthened: Strengthened, limits: Floats, solution: ConeSolution
) -> Excess:
    """A port's excess is |I|² − (P² + Q²)/w.

    A cut leaves room for excess in proportion to (value − lower)·(upper − value) of each of its
    quantities. A quantity's promise is its part of the excess, at the price of the port's cuts.
    """
    q, ports = model.quantities, model.quantities.ports
    values = np.clip(model.values(solution.x, limits), *limits)
    on_tree = isinstance(strengthened.problem.cliques, CliqueTree)
    excess = (_sampled_excess if on_tree else _known_excess)(model, solution.x)

    w, active, reactive, _ = q.split(values)
    w = np.maximum(w, LEAST_SQUARE)
    room_w, room_p, room_q, room_angle = q.split((values - limits[0]) * (limits[1] - values))
    room_w = room_w / w**2
    room = np.array([(active**2 + reactive**2) * room_w[ports.bus], room_p, room_q]) / w[ports.bus]
    allowed = room.sum(axis=0) + (LEAK * ports.reach) ** 2 + TINY
    reach = ports.reach + TINY
    violation = np.maximum(np.sqrt(excess) - np.sqrt(allowed), 0.0) ** 2 / reach

    price, pair_price = model.prices(strengthened, solution.z)
    fictitious, pair_worth = excess / reach, pair_price * room_angle
    priced = price @ excess + pair_worth.sum() + TINY
    worth = price * excess + UNPRICED * priced * fictitious / (fictitious.sum() + TINY)
    parts = worth * room / np.maximum(allowed, excess)
    by_voltage = np.bincount(ports.bus, parts[0], q.buses)
    for end in (q.first, q.second):
        by_voltage += np.bincount(end, pair_price, q.buses) * room_w / 4
    # No cut on a current at a bus can be had until its voltage is known to stay away from zero.
    blocked = q.split(limits)[0][0] <= LEAST_SQUARE
    by_voltage += blocked * np.bincount(ports.bus, worth, q.buses)
    by_power = [np.bincount(_proxies(model), part, len(ports)) for part in parts[1:]]
    return Excess(
        values=values,
        promise=np.concatenate([by_voltage, *by_power, pair_worth]),
        violation=violation[: q.buses] * ~blocked,
        fictitious=float(fictitious.sum()),
    )


def _sampled_excess(model: CutModel, x: Floats) -> Floats:
    """The variance of a port's current that its voltage does not explain."""
    voltages = sample_voltages(model.converted, x)
    v, current = (model.basis @ voltages)[model.quantities.ports.bus], model.admittance @ voltages
    ratio = (current * v.conj()).sum(axis=1) / (np.abs(v) ** 2).sum(axis=1)
    return np.asarray((np.abs(current - ratio[:, None] * v) ** 2).sum(axis=1))


def _known_excess(model: CutModel, x: Floats) -> Floats:
    """The same where W has no completion. Neighbours that share no block count as independent."""
    matrix, bus = model.converted.matrix, model.quantities.ports.bus
    assert matrix is not None
    port, a, b, weight = entries(model.admittance, model.admittance)
    known = matrix.find(a, b) >= 0
    port, a, b, weight = port[known], a[known], b[known], weight[known]

    def entry(i: Ints, j: Ints) -> Complexes:
        return (0.5 + 0.5j) * x[matrix.find(i, j)] + (0.5 - 0.5j) * x[matrix.find(j, i)]

    i = bus[port]
    covariance = entry(a, b) - entry(a, i) * entry(i, b) / np.maximum(entry(i, i).real, TINY)
    return np.maximum(np.bincount(port, (weight * covariance).real, len(bus)), 0)


def _proxies(model: CutModel) -> Ints:
    """All the ends between two buses say much the same, so one port stands for them."""
    n, near, far = model.quantities.buses, model.prover.model.near, model.prover.model.far
    keys = np.minimum(near, far) * n + np.maximum(near, far)
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    return np.concatenate([np.arange(n), n + first[pair]])
