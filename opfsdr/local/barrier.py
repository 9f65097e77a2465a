"""An iterate of the interior-point method, and the Newton steps from it.

Each row g(x) gets a slack s, and w = (x, s) holds all that has limits. A finite limit has a
distance d > 0 and a multiplier z > 0. With the rows' multipliers y, the method solves

    ∇f + Jᵀy = Σ ±z on x,    −y = Σ ±z on s,    g(x) − s = softness·y,    d·z = μ

as μ falls to zero. A positive softness turns the rows into the penalty |g(x) − s|²/(2·softness).
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.local.newton import NewtonMatrix
from opfsdr.local.problem import PrimalDual, Problem

RELAXATION = 1e-10
"""Limits move out by this much, so that there is room inside one that the rows force."""
REGULARIZATION = 1e-10
"""On both diagonals. It keeps the matrix regular where outputs are free or rows are dependent."""
LEAST_GIVE = 1e-7
"""An inequality is eliminated first, so a stiffer one would drown the Hessian in its rounding."""


@dataclass(frozen=True)
class BarrierStep:
    w: Floats
    y: Floats
    distance: Floats
    z: Floats
    primal: float
    dual: float
    """The multiples of the step at which the first distance, and the first z, reach zero."""

    @property
    def reach(self) -> float:
        return min(1.0, self.primal, self.dual)


class Barrier:
    def __init__(
        self,
        problem: Problem,
        matrix: NewtonMatrix,
        start: PrimalDual,
        push: float,
        mu: float,
        softness: float,
    ) -> None:
        """The start moves inside its limits by `push` of their range, and d·z is `mu` or less."""
        self.problem, self.matrix, self.softness = problem, matrix, softness
        self.size = size = len(problem.lower)
        lower = np.concatenate([problem.lower, problem.row_lower])
        upper = np.concatenate([problem.upper, problem.row_upper])
        self._free = lower < upper
        below, above = (np.flatnonzero(self._free & np.isfinite(side)) for side in (lower, upper))
        self._least_give = softness + np.where(self._free[size:], LEAST_GIVE, REGULARIZATION)
        self._at = np.concatenate([below, above])
        self._sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        limit = np.concatenate([lower[below], upper[above]])
        room = push * np.minimum(np.maximum(np.abs(limit), 1.0), (upper - lower)[self._at])
        lower[below] += room[: len(below)]
        upper[above] -= room[len(below) :]
        x = np.clip(start.x, lower[:size], upper[:size])
        rows = problem.constraints(x)
        self.w = np.concatenate([x, np.clip(rows, lower[size:], upper[size:])])
        self.y = start.rows.copy()
        self.distance = self._sign * (self.w[self._at] - limit) + RELAXATION
        self.z = mu / np.maximum(self.distance, 1.0)
        self.excess = rows - self.w[size:]
        """g(x) − s."""

    @property
    def x(self) -> Floats:
        return self.w[: self.size]

    def linearize(self) -> tuple[float, float, float]:
        """The largest primal and dual residuals, and the mean of d·z. Steps need this first."""
        size, matrix, y = self.size, self.matrix, self.y
        matrix.jacobian[:] = self.problem.jacobian(self.x)
        self._slope = matrix.times(np.concatenate([np.zeros(size), y]), jacobian_only=True)
        self._slope[:size] += self.problem.gradient(self.x)
        self._slope[size:] = -y
        self._slope *= self._free
        self._residual = self.excess - self.softness * y
        self._ratio = self.z / self.distance
        self._stiffness = self._gather(self._ratio) + REGULARIZATION
        self._give = self._free[size:] / self._stiffness[size:]
        matrix.hessian[:] = self.problem.hessian(self.x, 1.0, y)
        matrix.diagonal[size:] = -self._give - self._least_give
        dual = np.abs(self._slope - self._gather(self._sign * self.z)).max()
        price = max(1.0, np.abs(y).mean() / 100)
        return np.abs(self._residual).max(), dual / price, mean(self.distance * self.z)

    def factorize(self, damping: float) -> int:
        """By how many the negative eigenvalues outnumber the rows: zero near a strict minimum."""
        self.matrix.diagonal[: self.size] = self._stiffness[: self.size] + damping
        return self.matrix.factorize() - len(self.y)

    def step(self, target: Floats | float, refine: bool = False) -> BarrierStep:
        """Newton's step towards d·z = target. The slacks and z are eliminated."""
        size, pull = self.size, target / self.distance
        right = self._gather(self._sign * pull) - self._slope
        on_slacks = right[size:].copy()
        right[size:] = on_slacks * self._give - self._residual
        w = self.matrix.solve(right) if refine else self.matrix.estimate(right)
        y = w[size:].copy()
        w[size:] = (y + on_slacks) * self._give
        distance = self._sign * w[self._at]
        z = pull - self.z - self._ratio * distance
        return BarrierStep(w, y, distance, z, _reach(self.distance, distance), _reach(self.z, z))

    def products(self, step: BarrierStep, primal: float, dual: float) -> Floats:
        """d·z after these multiples of the step."""
        return (self.distance + primal * step.distance) * (self.z + dual * step.z)

    def curvature(self, step: BarrierStep) -> float:
        """Of the barrier's Lagrangian along the step."""
        x, slack = step.w.copy(), step.w[self.size :]
        x[self.size :] = 0.0
        return (x * self.matrix.times(x)).sum() + (self._stiffness[self.size :] * slack**2).sum()

    def advance(self, step: BarrierStep, share: float) -> float:
        """Go `share` of the way to the nearest limit, and return the primal step's length.

        There is no merit function. A step is halved while it would double a large violation.
        """
        length, most = min(1.0, share * step.primal), max(2 * np.abs(self.excess).max(), 1.0)
        for _ in range(12):
            w = self.w + length * step.w
            excess = self.problem.constraints(w[: self.size]) - w[self.size :]
            if np.abs(excess).max() <= most:
                break
            length /= 2
        else:
            return 0.0
        self.w, self.excess = w, excess
        self.distance = self.distance + length * step.distance
        self.y = self.y + length * step.y
        self.z = self.z + min(1.0, share * step.dual) * step.z
        self._reset_slacks()
        return length

    def iterate(self) -> PrimalDual:
        """The multipliers of the limits come from the gradient, so fixed variables have them."""
        problem, (rows, columns) = self.problem, self.problem.jacobian_pattern
        terms = problem.jacobian(self.x) * self.y[rows]
        fixed = problem.gradient(self.x) + np.bincount(columns, terms, self.size)
        net = np.where(
            self._free[: self.size], self._gather(self._sign * self.z)[: self.size], fixed
        )
        return PrimalDual(self.x, self.y, np.maximum(net, 0.0), np.maximum(-net, 0.0))

    def _reset_slacks(self) -> None:
        """A slack follows its row's curve for nothing, unless that takes it close to a limit."""
        move = np.zeros(len(self.w))
        move[self.size :] = (self.excess - self.softness * self.y) * self._free[self.size :]
        move[self._at[self._sign * move[self._at] < -0.9 * self.distance]] = 0.0
        self.w += move
        self.distance += self._sign * move[self._at]
        self.excess -= move[self.size :]

    def _gather(self, values: Floats) -> Floats:
        """The sums over each entry of w, of values at the limits."""
        return np.bincount(self._at, values, len(self.w)).astype(np.float64, copy=False)


def mean(values: Floats) -> float:
    return values.sum() / max(len(values), 1)


def _reach(values: Floats, change: Floats) -> float:
    return -1 / min((change / values).min(initial=0.0), -1e-3)
