"""One solve of one relaxation, and what is kept for the next variant of its network."""

import math
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Ints
from opfsdr.conic.chordal import convert
from opfsdr.conic.problem import ConeLP
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.options.checked import Options
from opfsdr.pipeline.ladder import Ladder, Rung, Rungs
from opfsdr.pipeline.reuse import differs_in_loads_only, with_loads
from opfsdr.relaxation.build import Relaxation, build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.result.evidence import RelaxationInfo, RelaxedSolution
from opfsdr.result.summary import duration_text
from opfsdr.runtime.control import Control, Progress
from opfsdr.runtime.threads import limit_threads
from opfsdr.runtime.timeline import Timeline
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Solver
from opfsdr.solvers.registry import create_solver

LONG_SECONDS = 30.0
"""A solve that is expected to take longer says what would be quicker."""
LONG_WORK = 1e10
"""No machine takes long over less work, so its speed need not be measured."""


@dataclass(frozen=True)
class Solved:
    """One solve of one relaxation. Nothing in it is proven."""

    multipliers: Multipliers
    info: RelaxationInfo
    relaxed: RelaxedSolution


@dataclass(frozen=True)
class _Ordering:
    """Families of blocks, and the rows of the case's buses and branches that they were made for."""

    rungs: Rungs
    buses: Ints
    branches: Ints

    def serves(self, network: Network) -> bool:
        same_buses = np.array_equal(self.buses, network.buses.row)
        return same_buses and bool(np.isin(network.branches.row, self.branches).all())


class Relaxer:
    """Relaxes one network, or with `reuse` many variants of one, such as `change_case` makes.

    The variants' branches and DC lines must be among those of the network that was ordered.
    """

    def __init__(self, options: Options, reuse: bool = False) -> None:
        self.options = options
        self._reuse = reuse
        self._ordering: _Ordering | None = None
        self._latest: tuple[Relaxation, ConeLP] | None = None
        # Built now, so that a missing package or a wrong solver option is refused at once.
        self._solver: Solver | None = self._new_solver()

    def order(self, network: Network) -> None:
        """Build, order and convert ahead of the first solve."""
        timeline = Timeline(None)
        relaxation = self.relax(network, timeline)
        ladder = Ladder(self.rungs(relaxation), self.options, timeline.control)
        self._convert(relaxation, ladder.first(), timeline)

    def solve_top(self, network: Network, timeline: Timeline) -> Solved:
        """The relaxation that the options ask for, for a caller that makes its own proof."""
        relaxation = self.relax(network, timeline)
        with timeline.stage("convert"):
            rung = self.rungs(relaxation).top
        return self.solve(relaxation, rung, timeline)

    def relax(self, network: Network, timeline: Timeline) -> Relaxation:
        with timeline.stage("build"):
            if self._latest and differs_in_loads_only(self._latest[0].network, network):
                self._latest = with_loads(*self._latest, network)
                return self._latest[0]
            return build_relaxation(network)

    def rungs(self, relaxation: Relaxation) -> Rungs:
        network, kept = relaxation.network, self._ordering
        if kept is None or not kept.serves(network):
            rungs = Rungs(relaxation.problem, self.options)
            kept = _Ordering(rungs, network.buses.row, network.branches.row)
        if self._reuse and self._ordering is None:
            self._ordering = kept
        return kept.rungs

    def _convert(self, relaxation: Relaxation, rung: Rung, timeline: Timeline) -> ConeLP:
        latest = self._latest
        if latest and latest[0] is relaxation and latest[1].cliques is rung.blocks:
            return latest[1]
        with timeline.stage("convert"):
            converted = convert(relaxation.problem, rung.blocks)
        if self._reuse:
            self._latest = relaxation, converted
        return converted

    def solve(
        self, relaxation: Relaxation, rung: Rung, timeline: Timeline, target: float = math.inf
    ) -> Solved:
        control, converted = timeline.control, self._convert(relaxation, rung, timeline)
        solver = self._solver or self._new_solver()
        # Unless it is needed again, the factor's memory is freed before the next stage.
        self._solver = solver if self._reuse else None
        with timeline.stage("solve"), limit_threads(self.options.settings.threads):
            start = interior_start(relaxation, converted)
            if not isinstance(solver, NativeSolver):
                solution = solver.solve(converted, control, start)
            else:
                _announce(rung, self.options, control)
                solution = solver.solve(converted, control, start, target)
        del solver
        with timeline.stage("prove"), np.errstate(all="ignore"):
            multipliers = extract_multipliers(relaxation, converted, solution)
            primal = solution.status not in ("infeasible", "unbounded")
            objective = converted.cost(solution.x) if primal else None
        info = RelaxationInfo(
            str(self.options.solver),
            solution.status,
            objective,
            solution.iterations,
            cliques=len(rung.blocks),
            max_clique=int(rung.blocks.orders.max(initial=0)),
            accuracy=solution.accuracy,
            max_clique_limit=rung.max_clique,
        )
        relaxed = RelaxedSolution(relaxation, converted, solution)
        if not self._reuse:
            with timeline.stage("recover"):
                relaxed.settle()
        return Solved(multipliers, info, relaxed)

    def _new_solver(self) -> Solver:
        return create_solver(str(self.options.solver), self.options.settings)


def _announce(rung: Rung, options: Options, control: Control) -> None:
    needs, bounded = rung.forecast, options.relaxation != "sdp" or options.max_clique is not None
    if (
        not bounded
        and not rung.max_clique
        and needs.work > LONG_WORK
        and needs.seconds > LONG_SECONDS
    ):
        note = (
            f"The full bound will take about {duration_text(needs.seconds)}. --relaxation adaptive "
            "stops at --gap, and --max-clique 3 gives a weaker bound far sooner"
        )
        control.report(Progress("solve", note=note))
