"""The search: add cuts, narrow limits and branch, until the gap is met or the time is up.

Every operating point lies within the limits of an open node and costs at least that node's bound,
or else costs at least `settled`. Each step keeps that true, so the search can stop at any time.
"""

import heapq
import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.bound import proven_bound
from opfsdr.errors import UnavailableError
from opfsdr.grid.gap import sufficient_bound
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalModel, LocalSolution
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.recover import recover
from opfsdr.runtime.control import Control, Progress
from opfsdr.runtime.memory import usable_memory
from opfsdr.runtime.threads import limit_threads
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings
from opfsdr.tightening import probes
from opfsdr.tightening.cover import Cover
from opfsdr.tightening.diagnosis import Excess, diagnose
from opfsdr.tightening.narrowing import NARROWEST, narrow
from opfsdr.tightening.workers import Follower, Workers

# A node is split once a round of probes closes less than LEAST_GAIN of its gap, and moves the
# limits by less than LEAST_MOVE of their distance from the solution.
LEAST_GAIN = 0.05
LEAST_MOVE = 0.1
# A solution counts as of rank one below this fictitious power, in per unit for each bus.
RANK_ONE = 1e-7
# A violation within the check's tolerance can save this share of the cost.
NOISE = 1e-6

_WARNINGS = {
    "infeasible": "Infeasibility was proven by tightening, which a certificate does not record",
    "stalled": "Tightening ended early, since neither cuts nor branching can raise the bound",
    "out_of_memory": "Tightening ended early, since its relaxation does not fit in memory",
}


@dataclass(frozen=True)
class Tightening:
    lower_bound: float | None
    """None if there is none, or if no operating point exists."""
    local: LocalSolution | None
    """The best known."""
    status: str
    """`gap_reached`, `infeasible`, `time_limit`, `interrupted`, `stalled` or `out_of_memory`."""
    solves: int = 0
    nodes: int = 0

    @property
    def warnings(self) -> tuple[str, ...]:
        return (_WARNINGS[self.status],) if self.status in _WARNINGS else ()

    @property
    def infeasible(self) -> bool:
        return self.status == "infeasible"


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    limits: Floats = field(compare=False)
    yields: Floats = field(compare=False)
    diagnosis: Excess | None = field(default=None, compare=False)
    """None until the node is solved."""
    point: OperatingPoint | None = field(default=None, compare=False)
    exhausted: bool = field(default=False, compare=False)
    """Whether probing has ceased to pay."""


def tighten(
    network: Network,
    lower_bound: float | None,
    local: LocalSolution | None,
    control: Control,
    gap: float,
    threads: int = 1,
) -> Tightening:
    """Improve on a proven bound and a local solve until they are within `gap` percent.

    Without `local`, no operating point is looked for.
    """
    if lower_bound is not None and lower_bound >= _cutoff(network, local, gap):
        return Tightening(lower_bound, local, "gap_reached")
    if control.stop_reason() or np.isinf(network.buses.vmax).any():
        return Tightening(lower_bound, local, control.stop_reason() or "stalled")
    # Held for the whole search: solves that overlap would restore one another's limits wrongly.
    with limit_threads(1):
        search = BoundSearch(network, lower_bound, local, control, gap, threads)
        try:
            while not (status := search.verdict()):
                search.step()
        except UnavailableError:
            status = "out_of_memory"
    lower = search.lower if math.isfinite(search.lower) else None
    return Tightening(lower, search.local, status, search.solves, search.nodes)


def _cutoff(network: Network, local: LocalSolution | None, gap: float) -> float:
    """The bound that meets the gap. Points that cost more than this are of no interest."""
    if local is None or local.cost is None:
        return math.inf
    return sufficient_bound(network, local.cost, gap * (1 - 1e-6))


class BoundSearch:
    """Always works on the open node with the least bound."""

    def __init__(
        self,
        network: Network,
        lower_bound: float | None,
        local: LocalSolution | None,
        control: Control,
        gap: float,
        threads: int,
    ) -> None:
        self.relaxation, self.local, self.control = build_relaxation(network), local, control
        self.gap, self.threads = gap, threads
        self.cover = Cover(self.relaxation, threads, control)
        limits = self.cover.model.quantities.limits
        self.known = -math.inf if lower_bound is None else lower_bound
        self.open = [Node(self.known, limits, np.ones_like(limits))]
        self.settled = math.inf
        self.solves, self.nodes, self.steps = 0, 1, 0
        self.stalled = False
        self._local_model = LocalModel(network)
        tolerance = float(np.clip(gap / 1e4, 1e-8, 1e-6))
        self._solver = NativeSolver(Settings(threads=threads, tolerance=tolerance))
        self._workers: Workers | None = None
        self._seconds = 0.0

    @property
    def cutoff(self) -> float:
        return _cutoff(self.relaxation.network, self.local, self.gap)

    @property
    def upper(self) -> float | None:
        return None if self.local is None else self.local.cost

    @property
    def lower(self) -> float:
        """A checked point meets the constraints only to a tolerance, so it also caps the bound."""
        least = min(self.settled, self.open[0].bound if self.open else math.inf)
        return max(self.known, least if self.upper is None else min(least, self.upper))

    def verdict(self) -> str | None:
        if self.lower >= self.cutoff:
            return "infeasible" if self.upper is None else "gap_reached"
        return self.control.stop_reason() or ("stalled" if self.stalled else None)

    def step(self) -> None:
        """The node stays open until its successors are ready, so `lower` holds throughout."""
        node = self.open[0]
        if node.diagnosis is None:
            successors = [self._solve(node)]
        else:
            self.steps += 1
            exact = node.diagnosis.fictitious < RANK_ONE * len(self.relaxation.network.buses)
            # Local solves thin out, so that they take a vanishing share of a long search.
            if (exact or self.steps.bit_count() == 1) and self._find_point(node.point):
                successors = [node]
            elif exact:
                successors, self.stalled = [node], True
            else:
                successors = self._improve(node, node.diagnosis)
        heapq.heappop(self.open)
        for successor in successors:
            if successor.bound >= self.cutoff:
                self.settled = min(self.settled, successor.bound)
            else:
                heapq.heappush(self.open, successor)
        self._report()

    def add_cuts(self) -> bool:
        """Whether the model has grown by cuts that the least node's solution breaks."""
        node = self.open[0]
        assert node.diagnosis is not None
        gap = self.cutoff - node.bound
        gap = gap / self.relaxation.problem.scale if math.isfinite(gap) else 0.0
        if not self.cover.grow(node.diagnosis, gap, self._seconds, self.control):
            return False
        self.open[0], self._workers = Node(node.bound, node.limits, node.yields), None
        return True

    def _improve(self, node: Node, diagnosis: Excess) -> list[Node]:
        if self.add_cuts():
            return [self.open[0]]
        return self._branch(node, diagnosis) if node.exhausted else self._narrow(node, diagnosis)

    def _narrow(self, node: Node, diagnosis: Excess) -> list[Node]:
        if self._workers is None:
            count = int(np.clip(usable_memory() // self.cover.memory - 1, 1, self.threads))
            self._workers = Workers(count, self.threads, probes.TOLERANCE)
        model, cutoff = self.cover.model, self.cutoff
        self.settled = min(self.settled, cutoff)
        result = narrow(
            model, node.limits, node.yields, diagnosis, cutoff, self._workers, self.control
        )
        self.solves += result.probes
        if result.limits is None:
            return []
        narrowed = self._solve(replace(node, limits=result.limits, yields=result.yields))
        gained = narrowed.bound - node.bound > LEAST_GAIN * (cutoff - node.bound)
        return [replace(narrowed, exhausted=not gained and result.mean_yield < LEAST_MOVE)]

    def _branch(self, node: Node, diagnosis: Excess) -> list[Node]:
        """Split near the solution, which both halves then cut off, but never at the very edge."""
        promise = diagnosis.promise * (node.limits[1] - node.limits[0] > NARROWEST)
        k = int(np.argmax(promise))
        if not promise[k] > 0:
            self.stalled = True
            return [node]
        below, above = node.limits.copy(), node.limits.copy()
        below[1, k] = above[0, k] = 0.8 * diagnosis.values[k] + 0.2 * node.limits[:, k].mean()
        self.nodes += 2
        return [Node(node.bound, limits, node.yields) for limits in (below, above)]

    def _solve(self, node: Node) -> Node:
        """With the node's bound raised, and its solution diagnosed unless that closes it."""
        if self.control.stop_reason():
            return node
        model, began = self.cover.model, time.monotonic()
        strengthened = model.strengthen(node.limits)
        problem, bound = strengthened.problem, node.bound
        follower = Follower(self.control, lambda _: self._report())
        # Until a cut-off has been used, a bound beyond it still counts. And one that the solver
        # takes to have reached it may fall short once it is proven.
        targets = [math.inf] if math.isinf(self.settled) else [self.cutoff, math.inf]
        for target in targets:
            solution = self._solver.solve(problem, follower, model.start, target)
            bound = max(bound, proven_bound(problem, solution.y, solution.z))
            self.solves += 1
            if bound >= self.cutoff or solution.status != "target_reached":
                break
        self._seconds = time.monotonic() - began
        if bound >= self.cutoff or self.control.stop_reason():
            return replace(node, bound=bound)
        diagnosis = diagnose(model, strengthened, node.limits, solution)
        point = recover(self.relaxation, problem, solution.x).point
        return replace(node, bound=bound, diagnosis=diagnosis, point=point)

    def _find_point(self, start: OperatingPoint | None) -> bool:
        """Whether a local solve from `start` has found a cheaper point."""
        if self.local is None:
            return False
        found = self._local_model.solve(start, Follower(self.control), self.lower, self.gap)
        to_beat = math.inf if self.upper is None else self.upper - NOISE * abs(self.upper)
        if found.cost is None or found.cost >= to_beat:
            return False
        self.local = found
        return True

    def _report(self) -> None:
        lower = self.lower if math.isfinite(self.lower) else None
        self.control.report(Progress("tighten", self.solves, lower=lower, upper=self.upper))
