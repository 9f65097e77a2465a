"""The interior-point method: Mehrotra's predictor-corrector with Gondzio's centrality correctors.

It starts from a point that need not be feasible, and takes separate primal and dual steps. Every
iterate's multipliers give a lower bound, and the best is kept, so it can be stopped at any time.
"""

import os
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats, ragged
from opfsdr.solvers.native.newton import Direction, NewtonSystem, Residuals

def _e(n, d): return float(os.environ.get(n, d))

START_PRODUCT = _e("MU0", 0.3)
START_SLACK = _e("SL0", 0.2)
STEP_FRACTION = _e("FRAC", 0.9)
LEAST_CENTERING = _e("SIG", 0.02)
CORRECTORS = int(_e("NC", 3))
GOOD_STEP = _e("GOOD", 0.8)
REFINE = _e("REF", 0.01)


@dataclass(frozen=True)
class Step:
    direction: Direction
    primal: float
    dual: float


class Iterate:
    """x and y, with the slacks and their multipliers held by the system's cones."""

    def __init__(self, system: NewtonSystem, x: Floats, interior: bool) -> None:
        """With `interior`, the clique blocks of x are positive definite and are kept as they are."""
        self.system, self.form, self.cones = system, system.form, system.cones
        self.x, self.y = x, np.zeros(len(self.form.b))
        identity = self.cones.identity()
        slack = identity.copy()
        exact = self.form.h + self.form.F @ x
        for keep_cliques in (interior, False):
            slack[system.layout] = exact + self._inward_shift(exact, keep_cliques)
            if self.cones.reset(slack, identity):
                break
        else:
            raise FloatingPointError("the starting point is not finite")
        # The slacks' residual only ever shrinks by a factor, so it is not computed again.
        self.slack_residual = np.zeros_like(slack)
        self.slack_residual[system.layout] = exact - slack[system.layout]
        self.slack_error = float(np.abs(self.slack_residual).max(initial=0.0))
        zero = np.zeros_like(slack)
        self.cones.advance(zero, self.cones.corrector(zero, zero, START_PRODUCT), 0.0, 1.0)
        self._measure()

    def multipliers(self) -> Floats:
        """z, in the rows of the block form."""
        return self.cones.dual()[self.system.layout]

    def plan(self, size: Floats) -> Step:
        """The next step, once the system is factored. `size` bounds the magnitude of each of x."""
        system, cones, residuals = self.system, self.cones, self.residuals
        affine = self._longest(system.direction(-self.point, residuals), 1.0)
        d = affine.direction
        reached = (self.point + affine.primal * d.ds) @ (self.point + affine.dual * d.dz)
        centering = min(1.0, max(LEAST_CENTERING, (reached / self.gap) ** 2))
        mu = self.gap / cones.degree

        # An error in the equations costs the bound and the primal value about this much.
        def good(dual: Floats, primal: Floats) -> bool:
            return bool(np.abs(dual) @ size + np.abs(primal) @ prices <= REFINE * self.gap)

        prices = 1 + np.abs(self.y)
        target = cones.corrector(d.ds, d.dz, centering * mu)
        step = self._longest(system.direction(target, residuals), STEP_FRACTION)
        aim = max(centering, 0.1) * mu
        for _ in range(CORRECTORS):
            if min(step.primal, step.dual) >= GOOD_STEP:
                break
            d = step.direction
            trial = (min(1.0, 1.5 * length + 0.15) for length in (step.primal, step.dual))
            moved = target + cones.centrality(d.ds, d.dz, *trial, 0.1 * aim, 10 * aim)
            better = self._longest(system.direction(moved, residuals), STEP_FRACTION)
            if better.primal + better.dual < 1.02 * (step.primal + step.dual):
                break
            step, target = better, moved
        refined = system.refine(step.direction, residuals, good)
        return step if refined is step.direction else self._longest(refined, STEP_FRACTION)

    def advance(self, step: Step) -> bool:
        """False if the step leaves the cones, which only overflow can cause."""
        d = step.direction
        self.last = step
        if not self.cones.advance(d.ds, d.dz, step.primal, step.dual):
            return False
        self.x = self.x + step.primal * d.dx
        self.y = self.y + step.dual * d.dy
        self.slack_residual *= 1 - step.primal
        self.slack_error *= 1 - step.primal
        self._measure()
        return bool(np.isfinite(self.gap + self.primal_error + self.residuals.dual.sum()))

    def _measure(self) -> None:
        form, cones = self.form, self.cones
        self.point = cones.point()
        self.gap = float(self.point @ self.point)
        gradient = form.quadratic * self.x + form.c + self.system.A_transposed @ self.y
        self.residuals = Residuals(
            gradient - cones.backward(self.point),
            form.A @ self.x - form.b,
            cones.scale(self.slack_residual) if self.slack_error else None,
        )
        self.primal_error = max(np.abs(self.residuals.primal).max(initial=0.0), self.slack_error)

    def _longest(self, d: Direction, fraction: float) -> Step:
        primal, dual = (fraction * self.cones.max_step(v, 1 / fraction) for v in (d.ds, d.dz))
        return Step(d, min(primal, 1.0), min(dual, 1.0))

    def _inward_shift(self, slack: Floats, keep_cliques: bool) -> Floats:
        """Multiples of I that lift each block's least eigenvalue to START_SLACK.

        With mean eigenvalue m it is at least m − √((r − 1)/r)·‖S − mI‖, exactly so up to order 2.
        """
        orders = self.form.orders[: len(self.form.orders) - keep_cliques * self.form.cliques]
        block, place = ragged(orders**2)
        diagonal, entries = place % (orders[block] + 1) == 0, slack[: len(block)]
        mean = np.bincount(block, entries * diagonal, len(orders)) / orders
        spread = np.bincount(block, (entries - mean[block] * diagonal) ** 2, len(orders))
        lift = np.maximum(0.0, START_SLACK - mean + np.sqrt(spread * (orders - 1) / orders))
        return np.pad(lift[block] * diagonal, (0, len(slack) - len(block)))
