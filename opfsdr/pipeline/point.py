"""The search for an operating point, which begins before the relaxation is solved.

Its stages always come in one order, and `finish` waits for the first. So the answer is the same
whether that ran beside the relaxation or after it.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Self

from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSearch, LocalSolution
from opfsdr.runtime.control import Control, Progress

BESIDE_BUSES = 500
"""On a smaller network both sides are mostly Python, and would only take turns."""


class PointSearch:
    """A context manager. Leaving it ends whatever still runs in the background."""

    def __init__(self, network: Network, control: Control, threads: int) -> None:
        self.network, self.control, self.threads = network, _Relay(control), threads
        self._pool = ThreadPoolExecutor(1, "opfsdr-local")
        self._running: Future[LocalSearch] | None = None
        self._search: LocalSearch | None = None
        self._exhausted = False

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
    ) -> LocalSolution:
        """The best point, after the further starts that can pay. `gap` is in percent."""
        search = self._begun()
        done = search.is_within(lower_bound, gap) or self.control.stop_reason()
        if not done and (point := recovered()) is not None:
            search.start_from("recovered", point)
        if not self._exhausted:
            self._exhausted = True
            search.fall_back()
        return search.solution(lower_bound)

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


class _Relay(Control):
    """Stops with its leader, whose listener hears of progress only on the thread that made it."""

    def __init__(self, leader: Control) -> None:
        super().__init__()
        self.deadline = leader.deadline
        self._leader, self._home = leader, threading.current_thread()
        self._waiting: deque[Progress] = deque()

    def stop_reason(self) -> str | None:
        return self._leader.stop_reason() or ("interrupted" if self.interrupted else None)

    def report(self, progress: Progress) -> None:
        self._waiting.append(progress)
        if threading.current_thread() is self._home:
            self.pass_on()

    def pass_on(self) -> None:
        while self._waiting:
            self._leader.report(self._waiting.popleft())
