"""Bound tightening: how far one quantity can go among the points that cost at most a cut-off."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.certificate.log import Leaf, LogChecker
from opfsdr.conic.chordal import widen
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.tightening.leaves import make_leaf
from opfsdr.tightening.model import CutModel, Strengthened

TOLERANCE = 5e-3
"""The accuracy of a probe, as a share of the width of its quantity's limits."""
TRIALS = 5
"""Of a new limit, on the checker."""


@dataclass(frozen=True)
class Probe:
    quantity: int
    side: int
    """0 for the lower limit, 1 for the upper."""
    guess: float
    """A value that the quantity is thought to reach on that side."""


@dataclass(frozen=True)
class ProbeRegion:
    """A problem with no objective that holds every point within `limits` and under a cut-off."""

    model: CutModel
    limits: Floats
    cutoff: float
    strengthened: Strengthened
    problem: ConeLP
    start: Floats


@dataclass(frozen=True)
class Probed:
    values: Floats
    """All the quantities at the relaxed point that came nearest to the limit, or NaN."""
    failed: bool
    leaf: Leaf | None = None
    """For the points beyond the new limit."""
    margin: float = 0.0
    slope: float = 0.0
    """By about this much its bound falls for each unit that the limit moves inwards."""


def cut_off(model: CutModel, limits: Floats, cutoff: float, ease: float = 1.0) -> ProbeRegion:
    """Add cᵀx + Σ t + slack = cut-off, where each t ≥ ½·quadratic·x² and slack ≥ 0.

    With s = √(quadratic/2)·x, t ≥ s² is (t + 1, t − 1, 2s) in the second-order cone.
    """
    strengthened = model.strengthen(limits, ease)
    p, start = strengthened.problem, model.start
    known = len(p.c)
    if np.isfinite(cutoff):
        curved = np.flatnonzero(p.quadratic)
        count, root = len(curved), np.sqrt(p.quadratic[curved] / 2)
        size, t = known + count + 1, known + np.arange(count)
        cones = sp.csr_array(
            (
                -np.column_stack([np.ones((count, 2)), 2 * root]).ravel(),
                np.column_stack([t, t, curved]).ravel(),
                np.arange(3 * count + 1),
            ),
            shape=(3 * count, size),
        )
        slack = sp.csr_array(([-1.0], [size - 1], [0, 1]), shape=(1, size))
        cost = sp.csr_array(np.concatenate([p.c, np.ones(count + 1)])[None, :])
        budget = (cutoff - p.constant) / p.scale
        reach = np.maximum(np.abs(p.lower), np.abs(p.upper))
        most = np.append(
            (root * reach[curved]) ** 2, abs(budget) + np.abs(p.c) @ np.where(p.c, reach, 0)
        )
        G, linear = widen(p.G, size), p.cones.nonnegative
        p = replace(
            p,
            A=sp.vstack([widen(p.A, size), cost], format="csr"),
            b=np.append(p.b, budget),
            G=sp.vstack([G[:linear], slack, cones, G[linear:]], format="csr"),
            h=np.concatenate([p.h[:linear], [0], np.tile([1, -1, 0], count), p.h[linear:]]),
            cones=replace(
                p.cones,
                nonnegative=linear + 1,
                second_order=np.concatenate([np.full(count, 3), p.cones.second_order]),
            ),
            lower=np.pad(p.lower, (0, count + 1)),
            upper=np.append(p.upper, most),
        )
        start = np.concatenate([start, (root * start[curved]) ** 2 + 1, [1.0]])
    zero = np.zeros(len(start))
    problem = replace(p, c=zero, quadratic=zero, scale=1.0, constant=0.0)
    return ProbeRegion(model, limits, cutoff, strengthened, problem, start)


def probe(region: ProbeRegion, task: Probe, solver: NativeSolver, control: Control) -> Probed:
    """Push the quantity towards one of its limits, over the relaxation."""
    model, q = region.model, region.model.quantities
    sign, (low, high) = 1.0 - 2 * task.side, region.limits[:, task.quantity]
    guess, weights = np.clip(task.guess, low, high), np.zeros(model.terms.shape[0])
    pair = task.quantity - q.first_angle
    if pair < 0:
        weights[1 + task.quantity], origin = sign, sign * guess
    else:
        # Im(W·exp(−j·guess)) = |v_i||v_j|·sin(θ − guess), and the sine is monotone within 90°.
        guess, origin = np.clip(guess, high - 0.499 * np.pi, low + 0.499 * np.pi), 0.0
        weights[model.real[pair]] = -sign * np.sin(guess)
        weights[model.imaginary[pair]] = sign * np.cos(guess)

    # The solver's accuracy is relative, so the objective is moved to lie near the limits' width.
    width, size = high - low, model.terms.shape[1]
    c = np.pad(weights @ model.terms / width, (0, len(region.start) - size))
    problem = replace(region.problem, c=c, scale=width, constant=2 * width - origin)
    solution = solver.solve(problem, control, region.start)
    values = model.values(solution.x[:size], region.limits)
    if solution.status not in ("solved", "inaccurate"):
        values = values * np.nan
    weight = 0.0 if solution.status == "infeasible" else 1 / width
    return _with_leaf(region, solution, values, weights, weight)


def _with_leaf(
    region: ProbeRegion, solution: ConeSolution, values: Floats, terms: Floats, weight: float
) -> Probed:
    """Divided by that of the cut-off, the multipliers bound the cost beyond the limit."""
    base, y, z = region.strengthened.problem, solution.y, solution.z
    price = y[-1] if len(y) > len(base.b) else 0.0
    empty, linear = not price > 0, base.cones.nonnegative
    divisor = 1.0 if empty else price
    z = np.concatenate([z[:linear], z[linear + len(z) - len(base.h) :]])
    unit = base.scale / divisor
    made = make_leaf(
        region.model,
        region.strengthened,
        replace(solution, y=y[: len(base.b)] / divisor, z=z / divisor),
        objective=terms * (weight / divisor),
        empty=empty,
        width=4 if weight else 8,
        negligible=0.1 * TOLERANCE * unit,
    )
    failed = solution.status == "failed"
    return Probed(values, failed) if made is None else Probed(values, failed, *made, weight * unit)


def checked_limit(
    checker: LogChecker, limits: Floats, task: Probe, probed: Probed, cutoff: float
) -> tuple[float, float] | None:
    """The best limit found beyond which the checker reaches the cut-off, and the bound there."""
    leaf, k, side = probed.leaf, task.quantity, task.side
    if leaf is None:
        return None
    origin, span = limits[side, k], limits[1 - side, k] - limits[side, k]
    needed, box = probed.margin + (0.0 if leaf.empty else cutoff), limits.copy()
    # The share of the width that is cut away: Newton's method, between what holds and what fails.
    share, holds, fails = np.nan_to_num((probed.values[k] - origin) / span, nan=1.0), 0.0, np.inf
    for _ in range(TRIALS):
        share = min(share, 1.0)
        if not holds + TOLERANCE / 4 < share < fails:
            break
        box[1 - side, k] = limits[1 - side, k] if share == 1 else origin + share * span
        surplus = checker.least(leaf, box) - needed
        if surplus > 0:
            holds, best = share, box.copy()
        else:
            fails = share
        if not probed.slope:
            break
        share += surplus / (probed.slope * abs(span)) - TOLERANCE / 10
    if not holds:
        return None
    return float(best[1 - side, k]), checker.bound(leaf, best) - probed.margin
