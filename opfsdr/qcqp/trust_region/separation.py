"""[c]max, and the search for the q and l whose cut is most violated."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.bound import EPSILON
from opfsdr.qcqp.trust_region.cuts import cofactor, theorem_cut
from opfsdr.qcqp.trust_region.nonnegative import (
    Constraints,
    constraints,
    minimize,
    packed,
    unpacked,
)
from opfsdr.qcqp.trust_region.region import Region, affine, product


def least_c_max(region: Region, solver: str) -> float:
    """A small μ in [0, ‖c‖] for which μ‖x‖² ≥ r·cᵀx is proven on the region.

    The condition is linear in μ, so one program replaces a bisection.
    """
    if region.r == 0 or not region.c.any():
        return 0.0
    known = constraints(region, cone=True)
    norm = float(np.linalg.norm(region.c)) * (1 + 4 * region.n * EPSILON)
    pull = -region.r * product(affine(0.0, region.c / norm), region.one)
    limits = np.zeros(1), np.full(1, 2.0)
    slope = packed(region.square)[:, None]
    found = minimize(known, np.ones(1), limits, [(packed(pull), slope)], solver)
    share = max(0.0, found.v[0])
    # ‖x‖ ≥ r turns a shortfall into a larger μ.
    shortfall = -known.floor(share * region.square + pull, found.multipliers[0])
    if shortfall >= region.r**2:
        return norm
    return norm * min(1.0, (share + shortfall / region.r**2) * (1 + 8 * EPSILON))


def best_cut(
    known: Constraints, r: float, c_max: float, Y: Floats, slab: bool, solver: str
) -> Floats:
    """Problem (27). With `slab`, q is affine and q + l constant.

    The coefficients of q and l are held within ±1, which needs no interior point of the region.
    The constants of q and l are then raised, and [q + l]min lowered, until all three are proven.
    """
    region, order = known.region, known.region.n + 1
    constant = packed(region.constant)
    affines = packed(product(np.eye(order), region.one)).T
    # v = [l; [q + l]min; q], without q for a slab.
    free = 0 if slab else len(constant)
    to_l = np.pad(affines, ((0, 0), (0, 1 + free)))
    to_least = np.pad(constant[:, None], ((0, 0), (order, free)))
    to_q = to_least - to_l if slab else np.pad(np.eye(free), ((0, 0), (order + 1, 0)))
    cost = region.R**2 * packed(Y) @ to_q
    cost[:order] += Y @ cofactor(region, r, c_max)
    cost[order] -= np.vdot(region.square, Y)
    lower, upper = -np.ones(len(cost)), np.ones(len(cost))
    lower[order], upper[order] = 0.0, np.inf
    slopes = [to_q, to_l] if slab else [to_q, to_l, to_q + to_l - to_least]
    if slab:
        upper[order] = 2.0 * order
    quadratics = [(0 * constant, slope) for slope in slopes]
    found = minimize(known, cost / max(1.0, np.abs(cost).max()), (lower, upper), quadratics, solver)

    q, ell = unpacked(to_q @ found.v, order), found.v[:order]
    linear = product(ell, region.one)
    w_q, w_l, w_sum = [*found.multipliers, 0 * known.identity][:3]
    least = known.floor(q + linear, w_sum, found.v[order])
    q = q - known.floor(q, w_q) * region.constant
    ell = ell - known.floor(linear, w_l) * region.one
    return theorem_cut(region, r, c_max, q, ell, max(0.0, least))
