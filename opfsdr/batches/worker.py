"""What runs in a Dask worker: it hands each task to a child process, and watches it.

A crash in native code then leaves the worker standing to name the cause, a solve that hangs can be
killed, and the worker's heartbeat never waits for the interpreter lock.
"""

import math
import os
import pickle
import queue
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import psutil
from distributed import Worker, get_worker

from opfsdr import __version__
from opfsdr.runtime.memory import usable_memory

MEMORY, CORES = "opfsdr-memory", "opfsdr-cores"
"""The Dask resources that a task holds while it runs."""

KEEP_BYTES = 300 * 2**20
"""An idle child holds no resource, so one that stays larger than this is ended."""

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "RAYON")
_LOG_BYTES = 4000


@dataclass(frozen=True)
class Capacity:
    cores: int
    memory: int


class Child:
    """A process of `opfsdr.batches.child`. It sends the name of each stage, and then a reply."""

    def __init__(self, threads: int) -> None:
        environment = os.environ | {f"{n}_NUM_THREADS": str(threads) for n in _THREAD_VARIABLES}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        # Dask's nanny sets it, and it makes every mid-sized array a system call.
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        self.threads = threads
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", "from opfsdr.batches.child import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
        )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._receive, daemon=True).start()

    def ask(self, request: bytes, seconds: float, wanted: Callable[[], bool]) -> dict[str, Any]:
        """The reply, or the reason for none. The `seconds` start once the child has the request."""
        self._log.truncate(0)
        with suppress(OSError):  # it has died, and `_receive` will say so
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        stage, deadline, peak = "start", math.inf, 0
        while wanted() and time.monotonic() < deadline:
            peak = max(peak, self.memory())
            try:
                message = self._messages.get(timeout=0.1)
            except queue.Empty:
                continue
            if isinstance(message, dict):
                return message | {"peak_memory_bytes": message["peak_memory_bytes"] or peak}
            if message is None:
                return self._obituary(stage) | {"peak_memory_bytes": peak}
            stage, deadline = message, min(deadline, time.monotonic() + seconds)
        self.close()
        if time.monotonic() < deadline:
            return {"result": None, "error": "its worker was stopped", "died": True}
        cause = f"timed out: still in the stage '{stage}' after {seconds:.3g} s, so it was killed"
        return {"result": None, "error": cause, "timed_out": True, "peak_memory_bytes": peak}

    def memory(self) -> int:
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
        self._log.close()

    def _receive(self) -> None:
        with self._process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(stream))
        self._messages.put(None)

    def _obituary(self, stage: str) -> dict[str, Any]:
        code = self._process.wait()
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_BYTES))
        log = self._log.read().decode(errors="replace").strip()
        name = {-int(number): number.name for number in signal.Signals}.get(code)
        if name == "SIGKILL":
            cause = f"was killed (SIGKILL) in the stage '{stage}', perhaps for lack of memory"
        elif name:
            cause = f"crashed ({name}) in the stage '{stage}'"
        else:
            last = log.rpartition("\n")[2]
            cause = f"ended with code {code} in the stage '{stage}'{f': {last}' if last else ''}"
        return {"result": None, "error": f"the solver's process {cause}", "log": log, "died": True}


_idle: WeakKeyDictionary[Worker, list[Child]] = WeakKeyDictionary()
_lock = threading.Lock()


def run_task(request: bytes, threads: int, seconds: float) -> dict[str, Any]:
    """The Dask task. `request` stays pickled, so that only the child loads numeric code."""
    worker = get_worker()
    key = worker.get_current_task()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        return not closing and task is not None and task.state != "cancelled"

    child = _take(worker, threads)
    reply = child.ask(request, seconds, wanted)
    if wanted() and child.alive() and child.memory() <= KEEP_BYTES:
        with _lock:
            _idle.setdefault(worker, []).append(child)
    else:
        child.close()
    return reply | {"host": socket.gethostname()}


def _take(worker: Worker, threads: int) -> Child:
    with _lock:
        idle = _idle.get(worker, [])
        while idle:
            child = idle.pop()
            if child.alive() and child.threads == threads:
                return child
            child.close()
    return Child(threads)


async def enlist(version: str, given: Capacity | None, dask_worker: Worker) -> Capacity:
    """Declare the worker's cores and memory as resources, so that it needs no special flags."""
    if version != __version__:
        raise RuntimeError(f"it has opfsdr {__version__}, not {version}")
    limit = dask_worker.memory_manager.memory_limit or usable_memory()
    own = psutil.Process().memory_info().rss
    capacity = given or Capacity(dask_worker.state.nthreads, max(1, int(limit) - own))
    await dask_worker.set_resources(**{CORES: capacity.cores, MEMORY: capacity.memory})
    return capacity


def dismiss(dask_worker: Worker) -> None:
    """End the worker's idle children."""
    with _lock:
        for child in _idle.pop(dask_worker, []):
            child.close()
