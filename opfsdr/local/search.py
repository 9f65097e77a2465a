"""Runs on one island, and the best checked point that they have met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid import flows
from opfsdr.grid.feasibility import TOLERANCE, PointCheck, check_point
from opfsdr.grid.islands import without_costs
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import interior, ipopt, settings, starts
from opfsdr.local.interior import Tactics
from opfsdr.local.newton import NewtonMatrix
from opfsdr.local.problem import Monitor, Outcome, PrimalDual
from opfsdr.local.program import Program
from opfsdr.local.solution import LocalSolution, Obstacle
from opfsdr.local.watch import needed_limits
from opfsdr.runtime.control import Control

COST_SLOPE = 5.0
"""The objective is scaled so that the dearest output has this marginal cost."""
SAME_COST = 1e-8
"""A later optimum must save this share, so that the same one found again changes nothing."""

COLD = Tactics()
WARM = Tactics(push=0.01, mu=0.1)
"""From a point whose flows are about right, which a larger push would spoil."""
RIVALS = tuple(
    Tactics(push, mu, iterations=100, strict=True)
    for push, mu in ((0.01, 0.1), (0.03, 0.3), (0.003, 0.1), (0.03, 0.03))
)
"""To beat an optimum. Each follows another path, and on a nonconvex network may end elsewhere."""
STRICT = Tactics(mu=0.3, iterations=100, strict=True)
SOFT = Tactics(softness=1e-5, accuracy=1e3, iterations=100)
ROUGH = Tactics(softness=1e-3, accuracy=1e4, iterations=30)
HOPELESS = 0.1
"""Soft rows stay this far from being met only at thousands of times the dearest marginal cost."""

Reporter = Callable[[float, float], None]
"""Takes the cost and the violation of each iterate."""


@dataclass(frozen=True)
class Candidate:
    """A point that passed the check. An optimum also has the iterate behind it."""

    point: OperatingPoint
    check: PointCheck
    start: str
    optimum: PrimalDual | None


def cost_unit(network: Network) -> float:
    """The cost that counts as one in the objective."""
    costs, output = network.costs, np.abs(starts.middle_outputs(network))
    slopes = np.abs(costs.linear) + 2 * costs.quadratic * output, np.abs(costs.segment_slope)
    return float(np.concatenate(slopes).max(initial=0.0) or 1.0) / COST_SLOPE


class Search:
    def __init__(self, network: Network, control: Control, report: Reporter) -> None:
        self.network, self.control, self._report = network, control, report
        self.program = Program(network, needed_limits(network), cost_unit(network))
        self.best: Candidate | None = None
        self.nearest = PointCheck(math.inf, None, math.nan)
        """Of the point with the least violation."""
        self.iterations = 0
        self.nonconvex = False
        """Whether any run met negative curvature."""
        self.blocked = False
        """Whether the violation was seen to have a local minimum above zero."""
        self._has_descended_strictly = False

    @cached_property
    def _matrix(self) -> NewtonMatrix:
        return NewtonMatrix(self.program, self.program.groups(), self.program.separators())

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best.optimum is not None

    def descend(self, start: str, point: OperatingPoint, plan: Tactics = COLD) -> None:
        """One run of the interior-point method."""
        self._native(start, self.program.start(point), plan)

    def descend_strictly(self) -> None:
        """The strict run from a flat start, once, since it always ends at the same point."""
        if not self._has_descended_strictly:
            self._has_descended_strictly = True
            self.descend("flat", starts.flat_start(self.network), STRICT)

    def soften(self, start: str, point: OperatingPoint) -> None:
        """Minimize the violation with the cost, and go on from there with the rows made hard.

        A run with soft rows cannot jam against its limits, as one from a poor start can.
        """
        soft = self._native(start, self.program.start(point), SOFT)
        if soft is None:
            return
        if not soft.converged or self.nearest.max_violation <= HOPELESS:
            self.descend(start, self.program.point(soft.iterate.x), WARM)
        self.blocked = soft.converged and self.best is None

    def redispatch(self, first: int) -> None:
        """From a rough dispatch in another merit order, which begins with unit `first`.

        At a light load, the only points may be those whose long flows use up reactive power.
        """
        units, free = len(self.network.units), without_costs(self.network)
        rank = np.append(np.roll(np.arange(units), first), np.zeros(units)).astype(np.float64)
        other = replace(free, costs=replace(free.costs, linear=rank))
        rough = Search(other, self.control, lambda *_: None)
        outcome = rough._native("", rough.program.start(starts.flat_start(other)), ROUGH)
        self.iterations += rough.iterations
        if outcome is not None:
            self.descend("redispatched", rough.program.point(outcome.iterate.x), WARM)

    def fall_back(self, start: str, point: OperatingPoint) -> None:
        """One run of Ipopt."""
        iterate = self.program.start(point)
        self._run(start, lambda watch: ipopt.minimize(self.program, iterate, settings.PLAIN, watch))

    def offer(self, start: str, point: OperatingPoint, optimum: PrimalDual | None = None) -> None:
        """Keep `point` if it passes the check and is the best so far."""
        check = check_point(self.network, point)
        if check.max_violation < self.nearest.max_violation:
            self.nearest = check
        candidate = Candidate(point, check, start, optimum)
        if check.feasible and self._rank(candidate) < self._to_beat():
            self.best = candidate

    def solution(self) -> LocalSolution:
        best, nearest = self.best, self.nearest
        if best is None:
            status = self.control.stop_reason() or "failed"
            if nearest.worst is None:
                return LocalSolution(status, self.iterations, None)
            buses = np.arange(len(self.network.buses))
            obstacles = (Obstacle(buses, nearest.max_violation, nearest.worst),)
            return LocalSolution(
                status, self.iterations, nearest.max_violation, obstacles=obstacles
            )
        return LocalSolution(
            status="solved" if best.optimum else "feasible",
            iterations=self.iterations,
            max_violation=best.check.max_violation,
            point=best.point,
            cost=best.check.cost,
            prices=self.program.prices(best.optimum) if best.optimum else None,
            limit_prices=self.program.limit_prices(best.optimum) if best.optimum else None,
            start=best.start,
        )

    def _to_beat(self) -> float:
        if self.best is None:
            return math.inf
        return self._rank(self.best) - SAME_COST * abs(self.best.check.cost)

    def _rank(self, candidate: Candidate) -> float:
        """A point that is no optimum must save more than the check's tolerance could buy it."""
        cost = candidate.check.cost
        if candidate.optimum:
            return cost
        unserved = TOLERANCE * len(self.network.buses) * COST_SLOPE * self.program.unit
        return cost + unserved + 10 * TOLERANCE * abs(cost)

    def _native(self, start: str, iterate: PrimalDual, plan: Tactics) -> Outcome | None:
        def run(watch: Monitor) -> Outcome:
            deadline = math.inf if self.best else self.control.deadline
            return interior.minimize(self.program, self._matrix, iterate, plan, watch, deadline)

        return self._run(start, run, final=plan.accuracy == 1)

    def _run(
        self, start: str, run: Callable[[Monitor], Outcome], final: bool = True
    ) -> Outcome | None:
        """A run that is stopped, or never converges, may still pass a feasible point."""
        if self.control.stop_reason():
            return None
        before, least, kept = self.iterations, math.inf, None

        def watch(iteration: int, x: Floats, violation: float) -> bool:
            nonlocal least, kept
            self.iterations = before + iteration
            if violation <= max(least, interior.FEASIBLE):
                least, kept = violation, x
            output = self.program.point(x).output
            self._report(flows.total_cost(self.network.costs, output), violation)
            return self.control.stop_reason() is None

        outcome = run(watch)
        self.nonconvex |= outcome.nonconvex
        optimum = outcome.iterate if outcome.converged and final else None
        self.offer(start, self.program.point(outcome.iterate.x), optimum)
        if kept is not None and not self.solved:
            self.offer(start, self.program.point(kept))
        return outcome
