"""Feeds jobs to Dask, a few more than it can run, and hands back what becomes of each.

Dask places the tasks and honours their resources. Holding the rest back keeps memory flat however
long the batch, and lets each task be sized for the workers that are there by then.
"""

import asyncio
import concurrent.futures
import heapq
import pickle
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import Future, KilledWorker

from opfsdr import __version__
from opfsdr.batches import worker
from opfsdr.batches.clusters import Cluster
from opfsdr.batches.folder import Record
from opfsdr.batches.orders import Order, Room, Work
from opfsdr.errors import InputError, UnavailableError

CRASHES = 2
"""A job fails once its process has died this often."""
LOSSES = 3
"""A job fails once this many workers were lost under it. More, since most losses are innocent."""
SURVEY_SECONDS = 1.0


@dataclass(order=True)
class _Ticket:
    """A job on its way."""

    rank: int
    job: Work = field(compare=False)
    crashes: int = 0
    losses: int = 0


@dataclass
class _Task:
    ticket: _Ticket
    future: Future
    memory: int
    awaited: str | None
    followers: list[_Ticket] = field(default_factory=list)
    """The other jobs that wait for what is `awaited`."""
    worker: str | None = None


class Dispatcher:
    def __init__(self, cluster: Cluster, jobs: Sequence[Work], note: Callable[[str], None]) -> None:
        """`jobs` start in the order given."""
        self._cluster, self._client, self._note = cluster, cluster.client, note
        self._count = len(jobs)
        self._waiting = [_Ticket(rank, job) for rank, job in enumerate(jobs)]
        self._running: dict[concurrent.futures.Future[Any], _Task] = {}
        self._finished: list[tuple[int, Record]] = []
        self._workers: dict[str, worker.Capacity] = {}
        self._unfit: dict[str, str] = {}
        self._learned: dict[str, Record] = {}
        self._waited = False

    def run(
        self, halted: Callable[[], object] = lambda: False
    ) -> Generator[tuple[int, Record], None, None]:
        """Each job's place in the list and its reply, as they finish. Closing cancels the rest."""
        surveyed = -SURVEY_SECONDS
        try:
            while (self._waiting or self._running) and not halted():
                if time.monotonic() - surveyed >= SURVEY_SECONDS:
                    self._survey()
                    surveyed = time.monotonic()
                self._fill()
                if self._running and not self._finished:
                    self._collect()
                    self._fill()
                elif not self._finished:
                    time.sleep(SURVEY_SECONDS / 4)
                while self._finished:
                    yield self._finished.pop(0)
        finally:
            self._stop()

    def _survey(self) -> None:
        """Take on the workers that have come, and account for those that have gone."""
        self._cluster.tend()
        try:
            if self._client.status != "running":
                raise OSError("the connection closed")
            processing = self._client.processing()
            new = [name for name in processing if name not in self._workers | self._unfit]
            self._enlist(new)
        except OSError as error:
            raise UnavailableError(
                f"the Dask scheduler is gone ({error}). Run the command again to resume"
            ) from error
        gone = self._workers.keys() - processing.keys()
        for name in gone:
            del self._workers[name]
        places = {key: name for name, keys in processing.items() for key in keys}
        for handle, task in list(self._running.items()):
            lost, place = task.worker in gone, places.get(task.future.key)
            # Dask looks at a task that fits no worker again only when one joins, and a worker
            # joins before it has our resources.
            stranded = bool(new or gone) and place is None
            if (lost or stranded) and not handle.done():
                self._withdraw(handle, lost)
            task.worker = place
        if not self._workers:
            self._explain_wait([self._unfit[name] for name in processing if name in self._unfit])

    def _enlist(self, names: list[str]) -> None:
        if not names:
            return
        given = self._cluster.capacity
        answers = self._client.run(
            worker.enlist, __version__, given, workers=names, on_error="return"
        )
        for name, answer in answers.items():
            if isinstance(answer, worker.Capacity):
                self._workers[name] = answer
            elif not isinstance(answer, OSError):
                self._unfit[name] = f"the worker {name} cannot run this batch: {answer}"
                self._note(self._unfit[name])

    def _explain_wait(self, unfit: list[str]) -> None:
        if unfit:
            raise UnavailableError(f"{unfit[0]}. Workers need opfsdr {__version__}")
        if not self._waited:
            self._waited = True
            self._note(f"Waiting for workers to join {self._client.scheduler.address}")

    def _withdraw(self, handle: concurrent.futures.Future[Any], lost: bool) -> None:
        task = self._running.pop(handle)
        task.future.cancel()
        handle.cancel()
        task.ticket.losses += lost
        for ticket in task.followers:
            heapq.heappush(self._waiting, ticket)
        if task.ticket.losses < LOSSES:
            heapq.heappush(self._waiting, task.ticket)
        else:
            cause = f"its worker was lost {LOSSES} times: killed, or out of memory or wall time"
            self._fail(task.ticket, cause)

    def _fill(self) -> None:
        while self._waiting and self._workers:
            threads = self._threads()
            slots = sum(w.cores // threads for w in self._workers.values())
            if len(self._running) >= slots * (2 if self._waiting[0].job.quick else 1):
                return
            ticket = heapq.heappop(self._waiting)
            try:
                self._start(ticket, threads)
            except InputError as error:
                self._finish(ticket, {"result": None, "error": str(error), "bad_input": True})

    def _threads(self) -> int:
        """As asked, or what is left for each when there are more cores than jobs."""
        cores = [capacity.cores for capacity in self._workers.values()]
        asked = self._cluster.threads
        return min(asked, max(cores)) if asked else max(1, min(*cores, sum(cores) // self._count))

    def _start(self, ticket: _Ticket, threads: int) -> None:
        able = [capacity for capacity in self._workers.values() if capacity.cores >= threads]
        most = max(capacity.memory for capacity in able)
        share = min(capacity.memory // (capacity.cores // threads) for capacity in able)
        order = ticket.job.order(Room(threads, share, most), self._learned)
        if order is None:
            self._finish(ticket, {})
            return
        for task in self._running.values():
            if order.awaited is not None and task.awaited == order.awaited:
                task.followers.append(ticket)
                return
        # A process may have died of its neighbours, so the next attempt has none.
        self._submit(ticket, order, threads, most if ticket.crashes else min(order.memory, most))

    def _submit(self, ticket: _Ticket, order: Order, threads: int, memory: int) -> None:
        future = self._client.submit(
            worker.run_task,
            pickle.dumps(order.request),
            threads,
            order.seconds,
            key=f"opfsdr-{'predict' if order.awaited else 'solve'}-{uuid.uuid4().hex}",
            priority=-ticket.rank,
            resources={worker.CORES: threads, worker.MEMORY: memory},
        )
        loop: Any = self._client.loop
        handle = asyncio.run_coroutine_threadsafe(_reply(future), loop.asyncio_loop)
        self._running[handle] = _Task(ticket, future, memory, order.awaited)

    def _collect(self) -> None:
        done, _ = concurrent.futures.wait(self._running, SURVEY_SECONDS / 4, "FIRST_COMPLETED")
        for handle in done:
            if handle.cancelled():
                self._withdraw(handle, lost=self._client.status == "running")
                continue
            task, reply = self._running.pop(handle), handle.result()
            task.future.release()
            ticket = task.ticket
            if task.awaited is not None:
                self._learned[task.awaited] = reply
                for follower in (ticket, *task.followers):
                    heapq.heappush(self._waiting, follower)
            elif reply.pop("died", False) and ticket.crashes + 1 < CRASHES:
                ticket.crashes += 1
                heapq.heappush(self._waiting, ticket)
            else:
                self._finish(ticket, reply | {"reserved_memory_bytes": task.memory})

    def _fail(self, ticket: _Ticket, cause: str) -> None:
        self._finish(ticket, {"result": None, "error": cause})

    def _finish(self, ticket: _Ticket, reply: Record) -> None:
        self._finished.append((ticket.rank, reply))

    def _stop(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel([task.future for task in self._running.values()])
        for handle in self._running:
            handle.cancel()


async def _reply(future: Future) -> Record:
    """Awaited in the client's loop, since fetching blocks if the worker has just been lost."""
    try:
        return await future
    except KilledWorker as error:
        return {"result": None, "error": f"its worker died {error.allowed_failures + 1} times"}
    except Exception as error:
        if future.cancelled():
            raise asyncio.CancelledError from error
        return {"result": None, "error": f"its worker failed: {type(error).__name__}: {error}"}
