"""Runs of Ipopt on one network, and the best checked point that they have met."""

import math
import time
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid import flows
from opfsdr.grid.feasibility import TOLERANCE, check_point
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import ipopt, settings
from opfsdr.local.program import Program
from opfsdr.local.solution import LocalSolution
from opfsdr.local.watch import Watched, loaded_limits, needed_limits
from opfsdr.runtime.control import Control, Progress

WATCH_SHARE = 0.5
"""A limit is watched once a point uses this much of it."""


@dataclass(frozen=True)
class Candidate:
    """A point that passed the check. An optimum also has the program and the iterate behind it."""

    point: OperatingPoint
    cost: float
    violation: float
    start: str
    optimum: tuple[Program, ipopt.Iterate] | None


class Search:
    def __init__(self, network: Network, unit: float, control: Control) -> None:
        self.network = network
        self.unit = unit
        self.control = control
        self.best: Candidate | None = None
        self.least_violation = math.inf
        self.iterations = 0
        self.setup_seconds = 0.0

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best.optimum is not None

    def cost_error(self) -> float:
        """Roughly how far the best cost is from its exact local optimum's. Zero without one."""
        if self.best is None or self.best.optimum is None:
            return 0.0
        program, iterate = self.best.optimum
        return program.cost_error(iterate)

    def descend(
        self, start: str, point: OperatingPoint, options: ipopt.Options, watched: Watched
    ) -> None:
        """Run Ipopt from `point`, and again with more limits while its optimum breaks others."""
        previous = None
        for attempt in range(4):
            if self.control.stop_reason():
                return
            began = time.perf_counter()
            program = Program(self.network, watched, self.unit)
            iterate = program.resume(*previous) if previous else program.start(point)
            self.setup_seconds += time.perf_counter() - began
            outcome = self._run(start, program, iterate, options)
            end = program.point(outcome.iterate.x)
            self.offer(start, end, (program, outcome.iterate) if outcome.converged else None)
            if not outcome.converged or watched.covers(loaded_limits(self.network, end, 1.0)):
                return
            watched |= loaded_limits(self.network, end, WATCH_SHARE)
            previous, options = (program, outcome.iterate), {**options, **settings.RESUME}
            if attempt > 0:
                watched |= needed_limits(self.network)

    def polish(self) -> None:
        """Replace the best point by a more accurate one, though that may cost more."""
        rough = self.best
        if rough is None or rough.optimum is None or self.control.stop_reason():
            return
        program, iterate = rough.optimum
        outcome = self._run(rough.start, program, iterate, settings.POLISH)
        self.best = None
        if outcome.converged:
            self.offer(rough.start, program.point(outcome.iterate.x), (program, outcome.iterate))
        self.best = self.best or rough

    def offer(
        self,
        start: str,
        point: OperatingPoint,
        optimum: tuple[Program, ipopt.Iterate] | None = None,
    ) -> None:
        """Keep `point` if it passes the check and is the best so far."""
        check = check_point(self.network, point)
        self.least_violation = min(self.least_violation, check.max_violation)
        candidate = Candidate(point, check.cost, check.max_violation, start, optimum)
        if check.feasible and (self.best is None or self._rank(candidate) < self._rank(self.best)):
            self.best = candidate

    def solution(self, warnings: tuple[str, ...] = ()) -> LocalSolution:
        best = self.best
        if best is None:
            return LocalSolution(
                status=self.control.stop_reason() or "failed",
                iterations=self.iterations,
                max_violation=self.least_violation if self.least_violation < math.inf else None,
                setup_seconds=self.setup_seconds,
            )
        prices = limit_prices = None
        if best.optimum:
            program, iterate = best.optimum
            prices, limit_prices = program.prices(iterate), program.limit_prices(iterate)
        return LocalSolution(
            status="solved" if best.optimum else "feasible",
            iterations=self.iterations,
            max_violation=best.violation,
            point=best.point,
            cost=best.cost,
            prices=prices,
            limit_prices=limit_prices,
            start=best.start,
            setup_seconds=self.setup_seconds,
            warnings=warnings,
        )

    def _rank(self, candidate: Candidate) -> float:
        """A point that is no optimum must save more than the check's tolerance could buy it."""
        if candidate.optimum:
            return candidate.cost
        unserved = TOLERANCE * len(self.network.buses) * settings.COST_SLOPE * self.unit
        return candidate.cost + unserved + 10 * TOLERANCE * abs(candidate.cost)

    def _run(
        self, start: str, program: Program, iterate: ipopt.Iterate, options: ipopt.Options
    ) -> ipopt.Outcome:
        def monitor(iteration: int, x: Floats, infeasibility: float) -> bool:
            point = program.point(x)
            # A run that is stopped, or that never converges, may still pass a feasible point.
            if infeasibility <= TOLERANCE:
                self.offer(start, point)
            cost = flows.total_cost(self.network.costs, point.output)
            self.control.report(
                Progress(
                    stage="local",
                    iteration=self.iterations + iteration,
                    upper=self.best.cost if self.best else None,
                    objective=cost if np.isfinite(cost) else None,
                    accuracy=infeasibility if np.isfinite(infeasibility) else None,
                )
            )
            return self.control.stop_reason() is None

        outcome = ipopt.minimize(program, iterate, options, monitor)
        self.iterations += outcome.iterations
        return outcome
