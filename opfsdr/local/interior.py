"""A primal-dual interior-point method with Mehrotra's and Gondzio's correctors.

Nothing here calls BLAS, whose sums depend on its threads, so a run is the same beside any other.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.local.barrier import Barrier, BarrierStep, mean
from opfsdr.local.newton import NewtonMatrix
from opfsdr.local.problem import Monitor, Outcome, PrimalDual, Problem

PRIMAL_TOLERANCE = 1e-8
DUAL_TOLERANCE = 1e-6
COST_TOLERANCE = 1e-9
"""The share of the objective that the barrier may add to it."""
FEASIBLE = 5e-7
"""An iterate that breaks no row by more should pass the check."""
PATIENCE = 5
"""After so many steps with negative curvature, μ falls only once its own problem is solved."""
SHORT = 0.1
"""Ten steps that together are this short end a run. So short a step along a saddle is damped."""
REFINED = 1e-6
"""Below this μ the matrix is ill-conditioned, and a step is checked against it."""
SETTLING = 1e-6
"""Damps the last steps, which would otherwise drift among points of the same cost."""
DEAR = 1e6
"""A multiplier this large, with a violation that has ceased to fall, ends a run."""
LAST_STEPS = 10
"""With time for no more steps than these, a run makes for any feasible point first."""


@dataclass(frozen=True)
class Tactics:
    push: float = 0.1
    """The share of its range by which the start moves inside its limits."""
    mu: float = 10.0
    softness: float = 0.0
    accuracy: float = 1.0
    """Multiplies the tolerances."""
    iterations: int = 200
    strict: bool = False
    """Whether every saddle is damped away, so that the run can only end at a minimum."""


def minimize(
    problem: Problem,
    matrix: NewtonMatrix,
    start: PrimalDual,
    plan: Tactics,
    monitor: Monitor,
    deadline: float = math.inf,
) -> Outcome:
    """One run. `monitor` ends it, and `deadline`, by `time.monotonic`, only hurries it."""
    with np.errstate(all="ignore"):
        at = Barrier(problem, matrix, start, plan.push, plan.mu, plan.softness)
        steps, record = _Steps(at, plan.strict), _Record(plan)
        for iteration in range(plan.iterations + 1):
            primal, dual, mu = at.linearize()
            violation, floor = np.abs(at.excess).max(), plan.accuracy * _least_mu(problem, at)
            if not monitor(iteration, at.x, violation) or not math.isfinite(primal + dual + mu):
                break
            record.add(violation, primal, dual, mu, floor)
            if record.converged or record.is_stuck(at) or iteration == plan.iterations:
                break
            step = steps.next(max(primal, dual), mu, floor, record.is_hurried(deadline))
            if step is None:
                break
            record.lengths.append(at.advance(step, max(0.99, 1 - mu)))
        return Outcome(record.converged, iteration, at.iterate(), steps.nonconvex > 0)


def _least_mu(problem: Problem, at: Barrier) -> float:
    each = COST_TOLERANCE * abs(problem.objective(at.x)) / max(len(at.z), 1)
    return min(max(each, 1e-14), 1e-9)


class _Record:
    """The course of a run, which tells when to end it."""

    def __init__(self, plan: Tactics) -> None:
        self.plan = plan
        self.converged = False
        self.lengths: list[float] = []
        self._violations: list[float] = []
        self._close = 0
        self._began = time.monotonic()

    def add(self, violation: float, primal: float, dual: float, mu: float, floor: float) -> None:
        """Rounding can keep the last digits out of reach, so six close iterates in a row do too."""
        self._violations.append(violation)
        error = max(primal / PRIMAL_TOLERANCE, dual / DUAL_TOLERANCE) / self.plan.accuracy
        close = primal <= FEASIBLE and dual <= 1e-3 and mu <= max(3 * floor, 1e-9)
        self._close = self._close + 1 if close else 0
        self.converged = (error <= 1 and mu <= 3 * floor) or self._close >= 6

    def is_stuck(self, at: Barrier) -> bool:
        lengths, violations = self.lengths[-10:], self._violations[-5:]
        if lengths[-1:] == [0.0] or (len(lengths) == 10 and sum(lengths) < SHORT):
            return True
        dear = not self.plan.softness and np.abs(at.y).max() > DEAR
        return dear and violations[-1] > 0.9 * violations[0]

    def is_hurried(self, deadline: float) -> bool:
        now, steps = time.monotonic(), len(self.lengths)
        late = steps > 2 and LAST_STEPS * (now - self._began) > steps * (deadline - now)
        return late and min(self._violations) > FEASIBLE


class _Steps:
    """The choice of each step, with what it keeps from the earlier ones."""

    def __init__(self, at: Barrier, strict: bool) -> None:
        self.at, self._strict = at, strict
        self.nonconvex = 0
        self._damping = 0.0
        self._held: float | None = None

    def next(self, error: float, mu: float, floor: float, hurried: bool) -> BarrierStep | None:
        if not self._factorize(mu, SETTLING if mu <= 3 * floor else 0.0):
            return None
        if hurried:
            return self._centred(mu, mu)
        if self._held is None and self.nonconvex >= PATIENCE and mu < 1e-3:
            self._held = max(mu, floor)
        if self._held is None:
            return self._predicted(mu, floor)
        if max(error, mu) <= 100 * self._held:
            self._held = max(min(self._held / 5, self._held**1.5), floor)
        return self._centred(self._held, self._held)

    def _factorize(self, mu: float, least: float) -> bool:
        """Damp the Hessian until the step is one of a convex problem.

        A long step that curves upwards is enough: damping every saddle away makes a run crawl.
        """
        at, damping = self.at, 0.0
        while surplus := at.factorize(least + damping):
            self.nonconvex += not damping
            step = None if self._strict or surplus < 0 else at.step(mu)
            if step and step.reach >= SHORT and at.curvature(step) > 0:
                break
            if damping:
                damping *= 8 if self._damping else 100
            else:
                damping = max(self._damping / 3, 1e-12) if self._damping else 1e-4
            if damping > 1e12:
                return False
        self._damping = damping or self._damping
        return True

    def _predicted(self, mu: float, floor: float) -> BarrierStep:
        """Mehrotra's rule: μ falls by the cube of what a step towards zero would leave of it."""
        affine = self.at.step(0.0)
        primal, dual = min(1.0, affine.primal), min(1.0, affine.dual)
        left = mean(self.at.products(affine, primal, dual)) / (mu or 1.0)
        mu = max(floor, mu * min(1.0, max(left**3, 0.01 if mu > 1e-6 else 1e-4)))
        return self._centred(mu, mu - primal * dual * affine.distance * affine.z)

    def _centred(self, mu: float, target: Floats | float) -> BarrierStep:
        """Gondzio's corrector: aim the products that would cut a longer step short nearer to μ."""
        step = self.at.step(target, refine=mu < REFINED)
        if step.reach > 0.8:
            return step
        longer = (min(1.0, 1.5 * length + 0.2) for length in (step.primal, step.dual))
        products = self.at.products(step, *longer)
        shift = np.maximum(np.clip(products, mu / 10, 10 * mu) - products, -10 * mu)
        other = self.at.step(target + shift)
        return other if _lengths(other) >= 1.02 * _lengths(step) else step


def _lengths(step: BarrierStep) -> float:
    return min(1.0, step.primal) + min(1.0, step.dual)
