"""Solves side by side, on threads: those need no main guard, and are safe in any host process."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

from opfsdr.runtime.control import Control, Follower
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Workers:
    """`count` solvers that share `threads` cores. Each keeps its analysis between tasks."""

    def __init__(self, count: int, threads: int, tolerance: float) -> None:
        self.count = count
        self.ease = 1.0
        """What their cuts have been found to need. See `CutModel.strengthen`."""
        self._idle: SimpleQueue[NativeSolver] = SimpleQueue()
        for _ in range(count):
            self._idle.put(NativeSolver(Settings(threads=threads // count, tolerance=tolerance)))

    def map(
        self,
        work: Callable[[Task, NativeSolver, Control], Answer],
        tasks: Sequence[Task],
        control: Control,
    ) -> list[Answer]:
        follower = Follower(control)

        def run(task: Task) -> Answer:
            solver = self._idle.get()
            try:
                return work(task, solver, follower)
            finally:
                self._idle.put(solver)

        if self.count == 1:
            return [run(task) for task in tasks]
        with ThreadPoolExecutor(self.count) as pool:
            try:
                return list(pool.map(run, tasks))
            finally:
                # After an exception here, the solves that are still running end at once.
                follower.interrupted = True
