"""The process that solves, one request at a time, for the worker that started it."""

import ctypes
import faulthandler
import os
import pickle
import queue
import re
import signal
import sys
import tempfile
import threading
import time
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from opfsdr.conic.chordal import convert
from opfsdr.conic.ordering import clique_tree
from opfsdr.errors import InputError, OpfsdrError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.changes import change_case
from opfsdr.io.read import read_case
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline
from opfsdr.relaxation.build import build_relaxation
from opfsdr.runtime.control import Progress
from opfsdr.solvers.native import predict_memory


@dataclass(frozen=True)
class Request:
    name: str
    file_name: str | None
    """None where `content` is a pickled Case."""
    content: bytes
    options: Options
    outages: tuple[str, ...]
    variant: bool
    predict: bool
    """Whether only the memory is wanted."""

    def read(self) -> Case:
        data = zlib.decompress(self.content)
        if self.file_name is None:
            return pickle.loads(data)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.file_name)
            path.write_bytes(data)
            try:
                return replace(read_case(path), source=self.name)
            except InputError as error:
                raise InputError(str(error).replace(str(path), self.name)) from None


class Server:
    """Keeps a network's ordering and analysis while its scenarios follow one another."""

    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._kept: tuple[Request, Case, Pipeline] | None = None

    def answer(self, request: Request) -> dict[str, Any]:
        reply: dict[str, Any] = {"result": None, "error": None}
        try:
            self._announce("read")
            reply |= _predict(request) if request.predict else self._solve(request)
        except OpfsdrError as error:
            reply["error"] = str(error)
        except MemoryError:
            self._kept, reply["error"] = None, "the memory ran out"
        except Exception as error:
            self._kept, reply["error"] = None, f"internal error: {type(error).__name__}: {error}"
            reply["log"] = traceback.format_exc()
        return reply

    def _solve(self, request: Request) -> dict[str, Any]:
        began = time.perf_counter()
        case, pipeline, ordering = self._prepare(request)
        case = change_case(case, outages=request.outages or None)
        before = time.perf_counter() - began
        result = pipeline.run(case, request.options, self._listen).to_dict()
        for stage, seconds in ("read", before - ordering), ("convert", ordering), ("total", before):
            result["seconds"][stage] += seconds
        return {"result": result, "buses": len(case.bus)}

    def _prepare(self, request: Request) -> tuple[Case, Pipeline, float]:
        """The case, a pipeline for it, and the seconds spent on ordering it."""
        network = replace(request, options=replace(request.options, load_scale=1.0), outages=())
        if self._kept is not None and self._kept[0] == network:
            return self._kept[1], self._kept[2], 0.0
        self._kept = None
        case, pipeline = request.read(), Pipeline(network.options, reuse=request.variant)
        began = time.perf_counter()
        if request.variant:
            # The intact network's tree serves all, so no answer depends on which came first.
            self._announce("convert")
            pipeline.order(case)
            self._kept = network, case, pipeline
        return case, pipeline, time.perf_counter() - began

    def _listen(self, progress: Progress) -> None:
        if not progress.iteration:
            self._announce(progress.stage)


def _predict(request: Request) -> dict[str, Any]:
    problem = build_relaxation(build_network(request.read(), request.options.model)).problem
    assert problem.matrix is not None
    threads = request.options.settings.threads
    converted = convert(problem, clique_tree(problem.matrix))
    return {"predicted": predict_memory(converted, threads)}


def _take_peak() -> int:
    """The most resident bytes since the last call, on Linux, and elsewhere 0."""
    try:
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return 0
    return int(peak[1]) * 1024 if peak else 0


def _release_memory() -> None:
    """glibc keeps freed pages, which would count against the next case."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _receive(stream: BinaryIO, requests: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the worker ends, and then so does this process, even mid-solve."""
    try:
        while True:
            requests.put(pickle.load(stream))
    finally:
        os._exit(0)


def serve() -> None:
    # Ctrl-C reaches the whole process group, and it is the batch that decides what to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a solver prints is taken for a reply
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(sys.stdin.buffer, requests), daemon=True).start()

    def send(message: str | dict[str, Any]) -> None:
        pickle.dump(message, replies)
        replies.flush()

    server = Server(send)
    while True:
        request = pickle.loads(requests.get())
        _take_peak()
        reply = server.answer(request) | {"peak_memory_bytes": _take_peak()}
        if not request.variant:
            _release_memory()
        send(reply)
