"""The search for an operating point, which begins before the relaxation is solved.

Its stages always come in one order, and `finish` waits for the first. So the answer is the same
whether that ran beside the relaxation or after it.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Self

from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSearch, LocalSolution
from opfsdr.options.checked import Options
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.control import Control, Follower, Progress

BESIDE_BUSES = 500
"""On a smaller network both sides are mostly Python, and would only take turns."""
NARROW_GAP, WIDE_GAP = 0.1, 1.0
"""In percent. A gap above the first is worth another run, and above the second several."""
NEARLY_FEASIBLE = 1e-2
"""A relaxation whose point breaks no limit by more is taken to show where the optimum is."""
CUTS_SECONDS, CUTS_MULTIPLE = 1.0, 1.5
"""The processor time for starts from cuts: this much, or this multiple of the solve's own."""
CUTS_FULL_BUSES, CUTS_BUSES = 1000, 20_000
"""Above the first the cuts begin on blocks of four buses. Above the second they are not tried."""
ANY_GAP = 1e9
"""In percent. The first point meets it, which ends the tightening."""
NO_POINT = "Cuts appear to rule out every operating point. Give --tighten for a proof of that"


class PointSearch:
    """A context manager. Leaving it ends whatever still runs in the background."""

    def __init__(self, network: Network, control: Control, threads: int) -> None:
        self.network, self.control, self.threads = network, _Relay(control), threads
        self._pool = ThreadPoolExecutor(1, "opfsdr-local")
        self._running: Future[LocalSearch] | None = None
        self._search: LocalSearch | None = None
        self._exhausted = False
        self._began = time.process_time()

    def __enter__(self) -> Self:
        if self.threads > 1 and len(self.network.buses) >= BESIDE_BUSES:
            self._running = self._pool.submit(self._begin)
        return self

    def __exit__(self, *_: object) -> None:
        self.control.interrupted = True
        self._pool.shutdown()

    def first(self) -> LocalSolution:
        """The outcome of the search that needs no relaxation."""
        return self._begun().solution()

    def finish(
        self,
        lower_bound: float | None,
        recovered: Callable[[], OperatingPoint | None],
        gap: float,
        thorough: bool = False,
    ) -> LocalSolution:
        """The best point, after the further starts that can pay. `gap` is in percent.

        A `thorough` search looks for a cheaper optimum even if its first is within the gap.
        """
        search = self._begun()
        done = search.is_within(lower_bound, gap) or self.control.stop_reason()
        if not done and (point := recovered()) is not None:
            exact = check_point(self.network, point).max_violation <= NEARLY_FEASIBLE
            if exact or not search.is_within(lower_bound, NARROW_GAP):
                search.start_from("recovered", point)
            if not search.is_within(lower_bound, WIDE_GAP):
                search.vary("recovered", point)
        if not self._exhausted:
            self._exhausted = True
            search.redispatch()
            search.fall_back()
            if thorough:
                search.challenge()
        return search.solution(lower_bound)

    def last_resort(self, evidence: Evidence, options: Options) -> Evidence:
        """If there is still no point, start from ever tighter relaxations until one gives it.

        They cut off what no voltages can do, and so lead away from where the other starts are held.
        """
        local, bound = evidence.local, evidence.proof.lower_bound
        if evidence.proof.infeasible or len(self.network.buses) > CUTS_BUSES:
            return evidence
        if local is None or local.status != "failed":
            return evidence
        from opfsdr.tightening import Goal, tighten

        control = _Budget(self.control.leader, CUTS_MULTIPLE * (time.process_time() - self._began))
        first = min(4, options.max_clique or 4)
        large = len(self.network.buses) > CUTS_FULL_BUSES
        goal = Goal(ANY_GAP, self.threads, options.max_clique, first if large else None)
        found = tighten(evidence.subject, bound, local, control, goal)
        if found.proof.infeasible:
            return replace(evidence, warnings=(*evidence.warnings, NO_POINT))
        if found.local is None or found.local.point is None:
            return evidence
        iterations = local.iterations + found.local.iterations
        return replace(evidence, local=replace(found.local, iterations=iterations))

    def _begin(self) -> LocalSearch:
        search = LocalSearch(self.network, self.control)
        search.start_flat()
        search.persist()
        return search

    def _begun(self) -> LocalSearch:
        if self._search is None and self._running is not None:
            while not wait([self._running], timeout=0.1).done:
                self.control.pass_on()
            self.control.pass_on()
            self._search = self._running.result()
        self._search = self._search or self._begin()
        return self._search


class _Relay(Follower):
    """Stops with its leader, whose listener hears of progress only on the thread that made it."""

    def __init__(self, leader: Control) -> None:
        super().__init__(leader)
        self._home = threading.current_thread()
        self._waiting: deque[Progress] = deque()

    def report(self, progress: Progress) -> None:
        self._waiting.append(progress)
        if threading.current_thread() is self._home:
            self.pass_on()

    def pass_on(self) -> None:
        while self._waiting:
            self.leader.report(self._waiting.popleft())


class _Budget(Follower):
    """Stops with its leader, or once its processor time is spent. It passes on no progress."""

    def __init__(self, leader: Control, seconds: float) -> None:
        super().__init__(leader)
        self._end = time.process_time() + max(seconds, CUTS_SECONDS)

    def stop_reason(self) -> str | None:
        spent = time.process_time() > self._end
        return super().stop_reason() or ("time_limit" if spent else None)
