"""What the dispatcher needs to know of a job, whether it is a batch's solve or a function call."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from opfsdr.batches.folder import Record


@dataclass(frozen=True)
class Room:
    """What the workers that are there now can give a job."""

    threads: int
    share: int
    """The bytes that it may take without keeping another job waiting."""
    most: int
    """The bytes of the largest worker."""


@dataclass(frozen=True)
class Order:
    request: Any
    """What the solver's process is asked."""
    memory: int
    seconds: float = math.inf
    """After these, the process is killed."""
    awaited: str | None = None
    """For a question that comes before the job itself, the name under which its reply is kept."""


class Work(Protocol):
    @property
    def quick(self) -> bool:
        """Whether it takes little longer than a round trip, so that workers get one in advance."""

    def order(self, room: Room, learned: Mapping[str, Record]) -> Order | None:
        """The next step, given the replies that were awaited. None if there is nothing to do."""
