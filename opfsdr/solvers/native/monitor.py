"""Judging iterates: the best bound, the best primal point, and when to stop."""

import numpy as np

from opfsdr.conic.bound import Lagrangian
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.runtime.control import Progress
from opfsdr.solvers.native.method import Iterate

# Near the limits of double precision the merit levels off. Once it is below STALL_MERIT, so many
# iterations without a gain of a tenth end the solve.
STALL_MERIT = 1e-3
STALL_ITERATIONS = 9
DIVERGED = 1e15
NEGLIGIBLE = 0.3
"""The share of the tolerance that errors in the linear equations may take up."""


class Monitor:
    """The merit of an iterate is the largest of its relative distance from the best bound, its
    relative complementarity, and a hundredth of its primal residual."""

    def __init__(self, problem: ConeLP, tolerance: float, target: float) -> None:
        self.problem, self.tolerance, self.target = problem, tolerance, target
        self.lagrangian = Lagrangian(problem)
        self.x = np.zeros(len(problem.c))
        self.y, self.z = np.zeros(len(problem.b)), np.zeros(len(problem.h))
        self.bound, self.merit = -np.inf, np.inf
        self.iteration, self.last_gain, self.merit_at_gain = -1, 0, np.inf
        self.infeasible = self.diverged = False
        self.negligible, self.distance = 0.0, np.inf

    def observe(self, iterate: Iterate) -> Progress:
        p = self.problem
        self.iteration += 1
        x, y = iterate.x[: len(p.c)], iterate.y[: len(p.b)]
        z = iterate.multipliers()
        value, excess = self.lagrangian.minimum(y, z)
        self.infeasible = excess > 0 and excess > 100 * self.lagrangian.rounding(y, z)[1]
        self.diverged = np.abs(x).max(initial=0.0) > DIVERGED
        if self.infeasible or p.scale * value + p.constant > self.bound:
            self.bound, self.y, self.z = p.scale * value + p.constant, y, z

        cost = p.cost(x)
        error = abs(cost - self.bound)
        if self.bound == -np.inf:
            # Without a box there is no bound, so judge the dual residual at the size of x.
            error = p.scale * float(np.abs(iterate.residuals.dual) @ (1 + np.abs(iterate.x)))
        size = max(abs(cost), 1e-3 * p.scale)
        self.negligible = NEGLIGIBLE * self.tolerance * size / p.scale
        complementarity = p.scale * iterate.gap / size
        # Unlike the merit, this leaves out what an infeasible x saves.
        self.distance = max((cost - self.bound) / size, complementarity)
        merit = max(error / size, complementarity, 0.01 * iterate.primal_error)
        if merit < self.merit or self.merit > STALL_MERIT:
            self.merit, self.x = merit, x
            if self.bound == -np.inf:
                self.y, self.z = y, z
        if merit < 0.9 * self.merit_at_gain:
            self.last_gain, self.merit_at_gain = self.iteration, merit
        lower = self.bound if np.isfinite(self.bound) else None
        return Progress("solve", self.iteration, lower=lower, objective=cost, accuracy=merit)

    def verdict(self, iteration_limit: int) -> str | None:
        """The status to end with, or None to go on."""
        if self.infeasible:
            return "infeasible"
        if self.merit <= self.tolerance:
            return "solved"
        if self.bound >= self.target:
            return "target_reached"
        if self.diverged:
            return "unbounded"
        if self.merit < STALL_MERIT and self.iteration - self.last_gain >= STALL_ITERATIONS:
            return "inaccurate"
        return "iteration_limit" if self.iteration >= iteration_limit else None

    def breakdown(self) -> str:
        """The status when no further step can be taken."""
        return "inaccurate" if self.merit < STALL_MERIT else "failed"

    def solution(self, status: str) -> ConeSolution:
        accuracy = self.merit if np.isfinite(self.merit) and not self.infeasible else None
        return ConeSolution(self.x, self.y, self.z, status, max(self.iteration, 0), accuracy)
