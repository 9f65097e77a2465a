"""The interior-point method: Mehrotra's predictor-corrector with Gondzio's centrality correctors.

It starts from a point that need not be feasible, and takes separate primal and dual steps. Every
iterate's multipliers give a lower bound, and the best is kept, so it can be stopped at any time.
"""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.arrays import Floats, ragged
from opfsdr.solvers.native.newton import Direction, NewtonSystem, Residuals

# The start has S·Z = START_PRODUCT·I, and no eigenvalue below START_SLACK outside the cliques.
# From a point that the caller did not choose, so small a product can send the iterates far out.
START_PRODUCT = 0.05
BLIND_PRODUCT = 0.3
START_SLACK = 1.0

# Where cuts leave almost no interior, their multipliers grow large, and from a small product they
# do so in short steps. From a large one the slacks' residual vanishes too soon: the iterates are
# pressed flat, and pivots are lost before the bound is good. So THIN_RESIDUAL of it is kept, or
# THIN_PACE times the relative distance from the optimum once that is less.
THIN_PRODUCT = 2.0
THIN_RESIDUAL = 3e-6
THIN_PACE = 3e-5

STEP_FRACTION = 0.95
# The corrector aims at σ·μ. σ stays low while steps are long, since the centrality correctors
# repair a direction for less than another factorization costs.
CENTERING = (0.02, 0.1)
CORRECTORS = 3
CORRECTOR_WEIGHTS = (1.3, 0.9, 0.55, 0.3)
GOOD_STEP = 0.8
# The share of the complementarity that errors in the linear equations may add to the gap.
EQUATION_ERROR = 0.05


@dataclass(frozen=True)
class Step:
    direction: Direction
    primal: float
    dual: float
    removed: float = 1.0
    """The share of the slacks' residual that a whole step removes."""


class Iterate:
    """x and y, with the slacks and their multipliers held by the system's cones."""

    def __init__(self, system: NewtonSystem, x: Floats, interior: bool, thin: bool = False) -> None:
        """With `interior`, the clique blocks of x are positive definite, and are kept."""
        self.system, self.form, self.cones = system, system.form, system.cones
        self.x, self.y = x, np.zeros(len(self.form.b))
        self.last_step = 1.0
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
        self._thin, self._first_error = thin, self.slack_error
        zero = np.zeros_like(slack)
        product = THIN_PRODUCT if thin else START_PRODUCT if interior else BLIND_PRODUCT
        self.cones.advance(zero, self.cones.corrector(zero, zero, product), 0.0, 1.0)
        self._measure()

    def multipliers(self) -> Floats:
        """z, in the rows of the problem's own cones."""
        return self.system.unembedding @ self.cones.dual()

    def plan(self, negligible: float, distance: float) -> Step:
        """The next step, once the system is factored. The objective may err by `negligible`."""
        if not self._thin or self.residuals.slack is None:
            return self._step(self.residuals, negligible)
        kept = self._first_error * min(THIN_RESIDUAL, THIN_PACE * distance)
        removed = max(0.0, 1 - kept / self.slack_error)
        residuals = replace(self.residuals, slack=removed * self.residuals.slack)
        return replace(self._step(residuals, negligible), removed=removed)

    def _step(self, residuals: Residuals, negligible: float) -> Step:
        system, cones = self.system, self.cones
        affine = self._longest(system.direction(-self.point, residuals), 1.0)
        d, primal, dual = affine.direction, affine.primal, affine.dual
        change = primal * (self.point @ d.ds) + dual * (self.point @ d.dz + primal * (d.ds @ d.dz))
        ceiling = max(CENTERING[1], (1 - self.last_step) ** 3)
        centering = min(ceiling, max(CENTERING[0], (1 + change / self.gap) ** 3))
        mu = self.gap / cones.degree

        target = cones.corrector(d.ds, d.dz, centering * mu)
        step = self._longest(system.direction(target, residuals), STEP_FRACTION)
        for _ in range(CORRECTORS):
            if min(step.primal, step.dual) >= GOOD_STEP:
                break
            before, step = step.primal + step.dual, self._centered(step, max(centering, 0.2) * mu)
            if step.primal + step.dual <= 1.02 * before:
                break

        # An error in the equations moves the bound and the primal value by about this much.
        size, prices = 1 + np.abs(self.x), 1 + np.abs(self.y)
        allowed = max(EQUATION_ERROR * self.gap, negligible)

        def good(dual: Floats, primal: Floats) -> bool:
            return bool(np.abs(dual) @ size + np.abs(primal) @ prices <= allowed)

        refined = system.refine(step.direction, residuals, good)
        return step if refined is step.direction else self._longest(refined, STEP_FRACTION)

    def _centered(self, step: Step, aim: float) -> Step:
        """A weighted centrality corrector (Colombo and Gondzio, 2008).

        It moves the eigenvalues of S·Z at a longer trial step towards `aim`. The primal and the
        dual part each take the weight that lets them go furthest, which may be none.
        """
        d, cones = step.direction, self.cones
        trial = (min(1.0, 1.5 * length + 0.5) for length in (step.primal, step.dual))
        extra = self.system.correction(cones.centrality(d.ds, d.dz, *trial, 0.3 * aim, 10 * aim))

        def best(base: Floats, added: Floats, length: float) -> tuple[float, float]:
            found, chosen = 0.0, 0.0
            for weight in CORRECTOR_WEIGHTS:
                reach = STEP_FRACTION * cones.max_step(base, 1 / STEP_FRACTION, added, weight)
                if reach <= 1.01 * found:
                    break
                found, chosen = reach, weight
                if found >= STEP_FRACTION:
                    break
            return (min(found, 1.0), chosen) if found >= 0.95 * length and found else (length, 0.0)

        primal, primal_weight = best(d.ds, extra.ds, step.primal)
        dual, dual_weight = best(d.dz, extra.dz, step.dual)
        if primal + dual < step.primal + step.dual or not primal_weight + dual_weight:
            return step
        self.system.add(d, extra, primal_weight, dual_weight)
        return Step(d, primal, dual)

    def advance(self, step: Step) -> bool:
        """False if the step leaves the cones, which only overflow can cause."""
        d = step.direction
        if not self.cones.advance(d.ds, d.dz, step.primal, step.dual):
            return False
        self.last_step = min(step.primal, step.dual)
        self.x = self.x + step.primal * d.dx
        self.y = self.y + step.dual * d.dy
        self.slack_residual *= 1 - step.primal * step.removed
        self.slack_error *= 1 - step.primal * step.removed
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
            cones.scale(self.slack_residual) if self.slack_error > 1e-16 else None,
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
