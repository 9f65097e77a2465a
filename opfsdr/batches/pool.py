"""A function mapped over many items, in this process or wherever the flags of a batch say."""

import pickle
import time
import warnings
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from opfsdr.batches.folder import Record
from opfsdr.batches.orders import Order, Room
from opfsdr.batches.place import Place
from opfsdr.errors import InputError, UnavailableError
from opfsdr.options.batch import PlaceFlags
from opfsdr.options.declare import values_of
from opfsdr.runtime.threads import available_cores

if TYPE_CHECKING:
    from opfsdr.batches.clusters import Cluster

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Value = TypeVar("Value")

WORTH_SECONDS = 10.0
"""With less work than this left, starting the local cluster would cost more than it saves."""
LOGS = Path("opfsdr-logs")
"""For the output of queue jobs."""


@contextmanager
def open_pool(
    flags: PlaceFlags,
    threads: int | None = None,
    note: Callable[[str], None] = warnings.warn,
    halted: Callable[[], object] = lambda: False,
) -> Iterator["Pool"]:
    """`threads` is all that the caller may use here. Once `halted` is true, a map ends early."""
    with ExitStack() as stack:
        yield Pool(flags, threads, note, halted, stack)


class Pool:
    """Each call has one core. Workers start when they are first needed, and serve every map."""

    def __init__(
        self,
        flags: PlaceFlags,
        threads: int | None,
        note: Callable[[str], None],
        halted: Callable[[], object],
        stack: ExitStack,
    ) -> None:
        self._note, self._halted, self._stack = note, halted, stack
        self._cluster: Cluster | None = None
        self._place: Place | None = None
        given, cores = values_of(PlaceFlags, flags), threads or available_cores()
        self._asked = given != vars(PlaceFlags())
        if self._asked and given != vars(PlaceFlags(workers=1)):
            self._place = Place(**given)
        elif not self._asked and cores > 1 and find_spec("distributed"):
            self._place = Place(workers=cores)

    def map(
        self,
        function: Callable[[Shared, Item], Value],
        shared: Shared,
        items: Sequence[Item],
        memory: int = 0,
    ) -> Generator[Value, None, None]:
        """`function(shared, item)` for each item, in order. Closing it cancels the rest.

        The function must be importable. `memory` is about the bytes that one call needs.
        """
        done, began = 0, time.monotonic()
        while done < len(items) and not self._halted():
            left = (time.monotonic() - began) / max(done, 1) * (len(items) - done)
            if self._place and (self._asked or self._cluster or left > WORTH_SECONDS):
                yield from self._spread(self._place, function, shared, items[done:], memory)
                return
            yield function(shared, items[done])
            done += 1

    def _spread(
        self, place: Place, function: Any, shared: Any, items: Sequence[Any], memory: int
    ) -> Iterator[Any]:
        from opfsdr.batches.clusters import open_cluster
        from opfsdr.batches.dispatch import Dispatcher

        if self._cluster is None:
            opening = open_cluster(place, len(items), 1, LOGS, self._note)
            self._cluster = self._stack.enter_context(opening)
        packed = zlib.compress(pickle.dumps(shared), 1)
        calls = [_Call(partial(_call, function, packed, item), memory) for item in items]
        replies, turn = dict[int, Record](), 0
        with closing(Dispatcher(self._cluster, calls, self._note).run(self._halted)) as outcomes:
            for rank, reply in outcomes:
                replies[rank] = reply
                while turn in replies:
                    yield _value(replies.pop(turn))
                    turn += 1


@dataclass(frozen=True)
class _Call:
    request: Callable[[], Any]
    memory: int
    quick: bool = True

    def order(self, room: Room, learned: Mapping[str, Record]) -> Order:
        return Order(self.request, max(1, self.memory))


def _call(function: Callable[[Any, Any], Any], packed: bytes, item: Any) -> Any:
    return function(_unpacked(packed), item)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))


def _value(reply: Record) -> Any:
    if reply["error"]:
        raise (InputError if reply.get("bad_input") else UnavailableError)(reply["error"])
    return reply["result"]
