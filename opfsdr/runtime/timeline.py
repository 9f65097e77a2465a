"""The clock of one solve: its deadline, the time of each stage, and how the bounds moved."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from opfsdr.runtime.control import Control, Progress

Listener = Callable[[Progress], None]

STAGES = ("read", "build", "convert", "solve", "prove", "recover", "local")
"""Every result times these. `tighten` and `explain` appear when they ran."""


class Timeline:
    def __init__(self, time_limit: float | None, listener: Listener | None = None) -> None:
        self.control = Control(time_limit, self._record)
        self.history: list[tuple[float, Progress]] = []
        self._listener = listener
        self._began = time.perf_counter()
        self._seconds = dict.fromkeys(STAGES, 0.0)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        if self._listener is not None:
            self._listener(Progress(name))
        began = time.perf_counter()
        yield
        self._seconds[name] = self._seconds.get(name, 0.0) + time.perf_counter() - began

    def seconds(self) -> dict[str, float]:
        return {**self._seconds, "total": time.perf_counter() - self._began}

    def _record(self, progress: Progress) -> None:
        self.history.append((time.perf_counter() - self._began, progress))
        if self._listener is not None:
            self._listener(progress)
