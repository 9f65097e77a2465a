"""How a caller limits and watches a long computation."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The state after one iteration of a stage. Bounds are in the case's cost units."""

    stage: str
    iteration: int = 0
    lower: float | None = None
    upper: float | None = None
    objective: float | None = None
    accuracy: float | None = None
    note: str | None = None
    """What the user should know now, and not only at the end."""


class Control:
    """A deadline, an interrupt flag and a listener, shared by all stages of one solve."""

    def __init__(
        self, time_limit: float | None = None, listener: Callable[[Progress], None] | None = None
    ) -> None:
        self.deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.interrupted = False
        self.listener = listener

    def remaining(self) -> float:
        """Seconds until the deadline."""
        return max(0.0, self.deadline - time.monotonic())

    def stop_reason(self) -> str | None:
        """`interrupted` or `time_limit` once work should end, and None before."""
        if self.interrupted:
            return "interrupted"
        return "time_limit" if time.monotonic() >= self.deadline else None

    def report(self, progress: Progress) -> None:
        if self.listener is not None:
            self.listener(progress)


class Follower(Control):
    """Stops when its leader does. The leader's listener hears nothing of its progress."""

    def __init__(self, leader: Control, listener: Callable[[Progress], None] | None = None) -> None:
        super().__init__(listener=listener)
        self.leader, self.deadline = leader, leader.deadline

    def stop_reason(self) -> str | None:
        return self.leader.stop_reason() or super().stop_reason()
