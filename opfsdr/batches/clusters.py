"""A Dask client for each place: this machine, a scheduler that exists, or a queue system."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster

from opfsdr.batches.place import LOOPBACK, Place
from opfsdr.batches.worker import Capacity, dismiss
from opfsdr.errors import InputError, UnavailableError
from opfsdr.runtime.memory import usable_memory
from opfsdr.runtime.threads import available_cores

# The profiler would sample threads that only wait, and Dask's logs of events would grow for
# thousands of tasks.
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 100,
    "distributed.admin.large-graph-warning-threshold": "4GB",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.http.routes": [],
}
# Dask opens an HTTP port even without a dashboard. This leaves it nothing to serve.
_NO_PAGES: dict[str, Any] = {"distributed.scheduler.http.routes": []}
# Some have levels of their own, so it is not enough to silence their parent.
_DASK_LOGGER = re.compile(r"distributed(\.|$)")


def _is_news(record: logging.LogRecord) -> bool:
    """A closing cluster can leave one of Dask's send timers behind, which asyncio reports whenever
    it is collected."""
    error = record.exc_info[1] if record.exc_info else None
    stray = isinstance(error, TimeoutError) and error.args == ("Timeout",)
    return not (stray and "never retrieved" in record.getMessage())


logging.getLogger("asyncio").addFilter(_is_news)


@dataclass(frozen=True)
class Cluster:
    client: Client
    threads: int | None
    """For each solve. None shares out the cores of the workers that turn up."""
    capacity: Capacity | None = None
    """Of each worker. None asks the worker."""
    tend: Callable[[], None] = lambda: None
    """Called now and then, to keep the cluster up."""


@contextmanager
def open_cluster(
    place: Place, jobs: int, threads: int | None, logs: Path, note: Callable[[str], None]
) -> Iterator[Cluster]:
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS | ({} if place.dashboard else _NO_PAGES)))
        stack.enter_context(_quiet())
        if place.scheduler is not None:
            cluster = Cluster(stack.enter_context(_connect(place.scheduler)), threads)
        elif place.system is not None:
            from opfsdr.batches.queues import Queue

            queue = stack.enter_context(Queue(place, jobs, threads, logs, note))
            cluster = Cluster(
                stack.enter_context(_connect(queue.cluster)), threads, None, queue.tend
            )
        else:
            cluster = _local(stack, place, jobs, threads, note)
        if place.dashboard:
            # Dask's own link names the machine's outer address, where nothing listens.
            port = cluster.client.scheduler_info()["services"]["dashboard"]
            note(f"The dashboard is at http://{LOOPBACK}:{port}/status")
        stack.callback(_dismiss, cluster.client)
        yield cluster


def _dismiss(client: Client) -> None:
    if client.status == "running":
        with suppress(OSError):
            client.run(dismiss, on_error="ignore")


def share_cores(cores: int, jobs: int, workers: int | None, threads: int | None) -> tuple[int, int]:
    """How many solves run at once, and the threads of each. What is given is kept."""
    workers = min(jobs, workers or max(1, cores // (threads or 1)))
    return workers, threads or max(1, cores // workers)


def _local(
    stack: ExitStack, place: Place, jobs: int, threads: int | None, note: Callable[[str], None]
) -> Cluster:
    """The machine is one Dask worker, so that a large case may take the memory of all solves.

    That worker only watches its children, so it lives in this process. No port then accepts tasks,
    and a script needs no `if __name__ == "__main__"`.
    """
    cores = available_cores()
    workers, threads = share_cores(cores, jobs, place.workers, threads)
    if workers * threads > cores:
        note(f"--workers {workers} with --threads {threads} is more than the {cores} cores here")
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=workers,
        processes=False,
        memory_limit=0,
        dashboard_address=place.page_address,
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": place.dashboard, "worker_ttl": "1000 days"},
        silence_logs=logging.CRITICAL,
    )
    stack.enter_context(cluster)
    capacity = Capacity(workers * threads, place.memory_bytes() or usable_memory())
    return Cluster(stack.enter_context(_connect(cluster)), threads, capacity)


def _connect(scheduler: Any) -> Client:
    try:
        if scheduler == "":
            raise ValueError("it is empty")
        return Client(scheduler, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {scheduler!r} is not like tcp://HOST:8786: {error}"
        ) from None
    except (OSError, RuntimeError) as error:
        raise UnavailableError(f"no Dask scheduler answers at {scheduler}: {error}") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """What goes wrong is told in a row or an error. Dask would tell it again, with tracebacks."""
    names = [name for name in list(logging.root.manager.loggerDict) if _DASK_LOGGER.match(name)]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Port 8787 is already in use")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
