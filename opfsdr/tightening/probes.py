"""Bound tightening: how far one quantity can go among the points that cost at most a cut-off."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.conic.bound import proven_bound
from opfsdr.conic.chordal import widen
from opfsdr.conic.problem import ConeLP
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.tightening.model import CutModel
from opfsdr.tightening.quantities import ROUNDING

TOLERANCE = 5e-3
"""The accuracy of a probe, as a share of the width of its quantity's limits."""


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
    problem: ConeLP
    start: Floats


def cut_off(model: CutModel, limits: Floats, cutoff: float) -> ProbeRegion:
    """Add cᵀx + Σ t + slack = cut-off, where each t ≥ ½·quadratic·x² and slack ≥ 0.

    With s = √(quadratic/2)·x, t ≥ s² is (t + 1, t − 1, 2s) in the second-order cone.
    """
    p, start = model.strengthen(limits).problem, model.start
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
        budget = (cutoff - p.constant + ROUNDING * (abs(cutoff) + abs(p.constant))) / p.scale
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
            upper=np.append(p.upper, most * (1 + 1e-9)),
        )
        start = np.concatenate([start, (root * start[curved]) ** 2 + 1, [1.0]])
    zero = np.zeros(len(start))
    return ProbeRegion(
        model, limits, replace(p, c=zero, quadratic=zero, scale=1.0, constant=0.0), start
    )


def probe(
    region: ProbeRegion, task: Probe, solver: NativeSolver, control: Control
) -> tuple[float, Floats]:
    """A proven limit, and all the quantities at the relaxed point that came nearest to it.

    The limit may be weaker than the present one. If the region is empty, it is infinite and lies
    beyond the other side.
    """
    model, q = region.model, region.model.quantities
    sign, (low, high) = 1.0 - 2 * task.side, region.limits[:, task.quantity]
    guess, weights = np.clip(task.guess, low, high), np.zeros(len(model.magnitude))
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
    shift = 2 * width - origin
    c = np.pad(weights @ model.terms / width, (0, len(region.start) - size))
    problem = replace(region.problem, c=c, scale=width, constant=shift)
    solution = solver.solve(problem, control, region.start)
    least = proven_bound(problem, solution.y, solution.z) - shift
    least -= ROUNDING * (np.abs(weights) @ model.magnitude + abs(shift))
    if pair >= 0 and np.isfinite(least):
        squares = region.limits[:, [q.first[pair], q.second[pair]]]
        least = sign * guess + _least_angle(least, squares)
    values = model.values(solution.x[:size], region.limits)
    return sign * least, values if solution.status in ("solved", "inaccurate") else values * np.nan


def _least_angle(least: float, squares: Floats) -> float:
    """A lower limit on α from |v_i||v_j|·sin α ≥ `least`, given that |α| ≤ 90°."""
    product = float(np.sqrt(squares[int(least > 0)].prod()))
    if abs(least) >= 0.99 * product:
        return -np.inf
    return float(np.arcsin(least / product)) - 100 * ROUNDING
