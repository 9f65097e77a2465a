"""The search: add cuts, narrow limits and branch, until the gap is met or the time is up.

It only proposes. Every bound that it acts on is the checker's, for a leaf that it keeps in a tree.
The open nodes and the closed parts of that tree cover all points, so it can stop at any time.
"""

import heapq
import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.log import LogChecker, Split
from opfsdr.certificate.subject import Subject
from opfsdr.conic.problem import ConeSolution
from opfsdr.grid.gap import gap_base, sufficient_bound
from opfsdr.grid.network import OperatingPoint
from opfsdr.local import LocalSolution, solve_from
from opfsdr.relaxation.build import build_relaxation
from opfsdr.runtime.control import Control, Follower, Progress
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings
from opfsdr.tightening import probes
from opfsdr.tightening.blocks import BlockMaker
from opfsdr.tightening.cover import Cover
from opfsdr.tightening.diagnosis import Excess, diagnose
from opfsdr.tightening.leaves import make_leaf
from opfsdr.tightening.memory import proof_bytes
from opfsdr.tightening.model import Strengthened
from opfsdr.tightening.narrowing import NARROWEST, narrow
from opfsdr.tightening.tree import ProofPart, ProofTree
from opfsdr.tightening.workers import Workers

# A node is split once a round of probes closes less than LEAST_GAIN of its gap, and moves the
# limits by less than LEAST_MOVE of their distance from the solution.
LEAST_GAIN = 0.05
LEAST_MOVE = 0.1
# A solution counts as of rank one below this fictitious power, in per unit for each bus.
RANK_ONE = 1e-7
# A violation within the check's tolerance can save this share of the cost.
NOISE = 1e-6
# The checker rejects a solve if it finds a bound that is lower than the solver's by this share.
SHORTFALL = 1e-3
MOST_REJECTED = 5
"""In a row."""
# A node is solved to this share of its open gap, and at least to this relative accuracy.
GAP_SHARE = 0.005
ROUGHEST = 2e-4
NODE_ARRAYS = 8
"""What an open node holds, in arrays of all the quantities."""


@dataclass(frozen=True)
class Goal:
    """What a search is asked for, and what it may use."""

    gap: float
    """In percent."""
    threads: int = 1
    max_clique: int | None = None
    """No block may be larger."""
    first_clique: int | None = None
    """The order of the blocks to begin with, if that is less."""


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    part: ProofPart = field(compare=False)
    limits: Floats = field(compare=False)
    yields: Floats = field(compare=False)
    excess: Excess | None = field(default=None, compare=False)
    """None until the node is solved."""
    point: OperatingPoint | None = field(default=None, compare=False)
    exhausted: bool = field(default=False, compare=False)
    """Whether probing has ceased to pay."""


def cutoff_for(subject: Subject, local: LocalSolution | None, gap: float) -> float:
    """The bound that meets the gap. Points that cost more than this are of no interest."""
    if local is None or local.cost is None:
        return math.inf
    return sufficient_bound(subject.network, local.cost, gap * (1 - 1e-6))


class BoundSearch:
    """Always works on the open node with the least bound."""

    def __init__(
        self,
        subject: Subject,
        lower_bound: float | None,
        local: LocalSolution | None,
        control: Control,
        goal: Goal,
    ) -> None:
        self.subject, self.local, self.goal = subject, local, goal
        self.cutoff = cutoff_for(subject, local, goal.gap)
        self.control, self._leader = Follower(control), control
        self.relaxation, self.checker = build_relaxation(subject.network), LogChecker(subject.model)
        prover, threads = self.checker.prover, goal.threads
        maker = BlockMaker(self.relaxation, prover.quantities.ports, goal.max_clique, threads)
        self.cover = Cover(maker, prover, goal.first_clique, control)
        self.tree = ProofTree(-math.inf if lower_bound is None else lower_bound)
        limits = prover.quantities.limits
        self.open = [Node(self.tree.root.bound, self.tree.root, limits, np.ones_like(limits))]
        self.solves, self.nodes, self.steps, self.rejected = 0, 1, 0, 0
        self.ended: str | None = None
        self._tolerance = float(np.clip(goal.gap / 1e4, 1e-8, 1e-6))
        self._solver = NativeSolver(Settings(threads=threads, tolerance=self._tolerance), thin=True)
        self._workers: Workers | None = None
        self._seconds, self._rejected_in_a_row = 0.0, 0
        self._room = min(proof_bytes(control.remaining(), threads), usable_memory() // 8)

    @property
    def upper(self) -> float | None:
        return None if self.local is None else self.local.cost

    @property
    def lower(self) -> float:
        """What the tree proves: +∞ if there is no operating point."""
        return min(self.tree.settled, self.open[0].bound if self.open else math.inf)

    def verdict(self) -> str | None:
        if self.lower >= self.cutoff:
            return "infeasible" if self.upper is None else "gap_reached"
        held = NODE_ARRAYS * len(self.open) * self.open[0].limits[0].nbytes
        if self.steps and self.tree.bytes + held > self._room:
            return "proof_too_large"
        return self.control.stop_reason() or self.ended

    def step(self) -> None:
        """The node stays open until its successors are ready, so `lower` holds throughout."""
        node = self.open[0]
        if node.excess is None:
            successors = [self._solve(node)]
        else:
            self.steps += 1
            exact = node.excess.fictitious < self._negligible_power(node)
            # Local solves thin out, so that they take a vanishing share of a long search.
            if (exact or self.steps.bit_count() == 1) and self._find_point(node.point):
                successors = [node]
            elif self.add_cuts():
                successors = [self.open[0]]
            elif exact:
                successors, self.ended = [node], "stalled"
            elif self.control.remaining() < 2 * self._seconds:
                # Neither a probe nor a split raises the bound in fewer than two solves.
                successors, self.ended = [node], "time_limit"
            elif node.exhausted:
                successors = self._branch(node, node.excess)
            else:
                successors = self._narrow(node, node.excess)
        heapq.heappop(self.open)
        for successor in successors:
            if successor.bound >= self.cutoff:
                self.tree.close(successor.part)
            else:
                heapq.heappush(self.open, successor)
        self.tree.forget_below(self.lower)
        self._report()

    def add_cuts(self) -> bool:
        """Whether the model has grown, by larger blocks or by cuts that the least node breaks."""
        node = self.open[0]
        assert node.excess is not None
        gap = self.cutoff - node.bound
        gap = gap / self.relaxation.problem.scale if math.isfinite(gap) else 0.0
        if not self.cover.grow(node.excess, node.bound, gap, self._seconds, self.control):
            return False
        self.open[0], self._workers = Node(node.bound, node.part, node.limits, node.yields), None
        return True

    def _negligible_power(self, node: Node) -> float:
        """With no cut-off to reach, that includes power worth less than the solver can resolve."""
        unresolved = 10 * self._tolerance * abs(node.bound) / self.relaxation.problem.scale
        aimless = math.isinf(self.cutoff) and math.isfinite(node.bound)
        return max(RANK_ONE * len(self.subject.network.buses), unresolved if aimless else 0.0)

    def _narrow(self, node: Node, excess: Excess) -> list[Node]:
        threads, cutoff, part = self.goal.threads, self.cutoff, node.part
        if self._workers is None:
            count = int(np.clip(self.cover.solvers - 1, 1, threads))
            self._workers = Workers(count, threads, probes.TOLERANCE)

        def adopt(limits: Floats, task: probes.Probe, probed: probes.Probed) -> float:
            """Split off what the probe's leaf closes, which may be all."""
            nonlocal part
            found = probes.checked_limit(self.checker, limits, task, probed, cutoff)
            if found is None or probed.leaf is None:
                return float(limits[task.side, task.quantity])
            (limit, bound), beyond, other = found, part, 1 - task.side
            if limit != limits[other, task.quantity]:
                beyond, part = self.tree.divide(part, Split(int(task.quantity), int(other), limit))
            self.tree.offer(beyond, probed.leaf, bound)
            self.tree.close(beyond)
            return limit

        # New limits raise no bound until the node is solved again, so time is left for that.
        probing = Follower(self.control)
        probing.deadline -= 1.5 * self._seconds
        tools = self._workers, probing, adopt
        result = narrow(self.cover.model, node.limits, node.yields, excess, cutoff, *tools)
        self.solves += result.probes
        if result.limits is None:
            return []
        narrowed = self._solve(replace(node, part=part, limits=result.limits, yields=result.yields))
        gained = narrowed.bound - node.bound > LEAST_GAIN * (cutoff - node.bound)
        return [replace(narrowed, exhausted=not gained and result.mean_yield < LEAST_MOVE)]

    def _branch(self, node: Node, excess: Excess) -> list[Node]:
        """Split near the solution, which both halves then cut off, but never at the very edge."""
        promise = excess.promise * (node.limits[1] - node.limits[0] > NARROWEST)
        k = int(np.argmax(promise))
        if not promise[k] > 0:
            self.ended = "stalled"
            return [node]
        value = float(0.8 * excess.values[k] + 0.2 * node.limits[:, k].mean())
        below, above = node.limits.copy(), node.limits.copy()
        below[1, k] = above[0, k] = value
        self.nodes += 2
        halves = zip(self.tree.divide(node.part, Split(k, 1, value)), (below, above), strict=True)
        return [Node(node.bound, part, limits, node.yields) for part, limits in halves]

    def _solve(self, node: Node) -> Node:
        """With the node's bound raised, and its solution diagnosed unless that closes it."""
        if self.control.stop_reason():
            return node
        model, began = self.cover.model, time.monotonic()
        strengthened = model.strengthen(node.limits)
        self._solver.tolerance = self._accuracy(node)
        follower = Follower(self.control, lambda _: self._report())
        # Until a cut-off has been used, a bound beyond it still counts. And one that the solver
        # takes to have reached it may fall short once it is proven.
        for target in [math.inf] if math.isinf(self.tree.settled) else [self.cutoff, math.inf]:
            solution = self._solver.solve(strengthened.problem, follower, model.start, target)
            self._check(node, strengthened, solution)
            self.solves += 1
            if node.part.bound >= self.cutoff or solution.status != "target_reached":
                break
        self._seconds, node = time.monotonic() - began, replace(node, bound=node.part.bound)
        if node.bound >= self.cutoff or self.control.stop_reason():
            return node
        excess = diagnose(model, strengthened, node.limits, solution)
        return replace(node, excess=excess, point=model.point(solution.x))

    def _accuracy(self, node: Node) -> float:
        """Digits far below the gap that is still open would be wasted."""
        if not math.isfinite(self.cutoff - node.bound):
            return self._tolerance
        gap = (self.cutoff - node.bound) / gap_base(self.subject.network, self.cutoff)
        return float(np.clip(GAP_SHARE * gap, self._tolerance, ROUGHEST))

    def _check(self, node: Node, strengthened: Strengthened, solution: ConeSolution) -> None:
        """Offer the node what the checker makes of a solution. The time for that is set aside."""
        began, empty = time.monotonic(), solution.status == "infeasible"
        with np.errstate(all="ignore"):
            stated = math.inf if empty else strengthened.problem.cost(solution.x)
        size = gap_base(self.subject.network, stated) if math.isfinite(stated) else 0.0
        negligible, bound = 1e-3 * self._tolerance * size, -math.inf
        if made := make_leaf(
            self.cover.model, strengthened, solution, empty=empty, width=8, negligible=negligible
        ):
            leaf, margin = made
            if not empty or self.checker.least(leaf, node.limits) > margin:
                bound = self.checker.bound(leaf, node.limits) - margin
                self.tree.offer(node.part, leaf, bound)
        if solution.status in ("solved", "infeasible"):
            short = bound < stated - SHORTFALL * size
            self.rejected += short
            self._rejected_in_a_row = self._rejected_in_a_row + 1 if short else 0
            if self._rejected_in_a_row >= MOST_REJECTED:
                self.ended = "stalled"
        self.control.deadline = self._leader.deadline - 2 * (time.monotonic() - began)

    def _find_point(self, start: OperatingPoint | None) -> bool:
        """Whether a local solve from `start` has found a cheaper point."""
        if self.local is None:
            return False
        found = solve_from(self.subject.network, start, self.control)
        to_beat = math.inf if self.upper is None else self.upper - NOISE * abs(self.upper)
        if found.cost is None or found.point is None or found.cost >= to_beat:
            return False
        if self.subject.faults(found.point):
            return False
        self.local, self.cutoff = found, cutoff_for(self.subject, found, self.goal.gap)
        return True

    def _report(self) -> None:
        lower = self.lower if self.upper is None else min(self.lower, self.upper)
        shown = lower if math.isfinite(lower) else None
        self._leader.report(Progress("tighten", self.solves, lower=shown, upper=self.upper))
