"""One row of a batch, as the solver's process answers it, with the figures of that solve alone."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from opfsdr.batches.inputs import Parcel
from opfsdr.batches.table import SCREENING
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.outages import cut_off
from opfsdr.io.scenarios import Scenario, apply_scenario
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline
from opfsdr.pipeline.needs import predict_needs
from opfsdr.result import Result
from opfsdr.result.readings import Readings
from opfsdr.runtime.control import Progress
from opfsdr.runtime.memory import allow_memory, usable_memory


@dataclass(frozen=True)
class Request:
    parcel: Parcel
    options: Options
    """With the scenario's load scale."""
    scenario: Scenario | None
    memory: int
    """The most that it may use."""
    predict: bool = False
    """Whether only the memory is wanted."""


class Server:
    """Keeps a network's ordering and analysis while its scenarios follow one another."""

    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._kept: tuple[Request, Case, Pipeline] | None = None
        self._fresh = _resident()
        self._pandapower = 0
        """The bytes that importing it took."""
        self._foreign = 0
        """The bytes that the process holds only because of earlier cases."""

    def answer(self, request: Request) -> dict[str, Any]:
        self._announce("read")
        allow_memory(request.memory)
        network = replace(request, options=replace(request.options, load_scale=1.0), scenario=None)
        if request.scenario is None or self._kept is None or self._kept[0] != network:
            self._start_anew(request)
        _take_peak()
        return _predict(request) if request.predict else self._solve(request, network)

    def finish(self) -> int:
        """The peak memory of the latest request, on Linux, and elsewhere 0."""
        peak = _take_peak()
        _release_memory()
        return peak and max(self._fresh, peak - self._foreign)

    def forget(self) -> None:
        self._kept = None

    def _start_anew(self, request: Request) -> None:
        """Imports come first, so that their time counts for no solve."""
        if self._kept is not None:
            self.forget()
            gc.collect()
            _release_memory()
        if request.parcel.is_net and not self._pandapower:
            before = _resident()
            with suppress(Exception):  # reading will name the cause
                import_module("opfsdr.io.pandapower.convert")
            self._pandapower = _resident() - before
        needed = self._fresh + self._pandapower * request.parcel.is_net
        self._foreign = max(0, _resident() - needed)

    def _solve(self, request: Request, network: Request) -> dict[str, Any]:
        began, usable, ordering = time.perf_counter(), usable_memory(), 0.0
        if self._kept is not None:
            _, intact, pipeline = self._kept
        else:
            intact = request.parcel.read()
            pipeline = Pipeline(network.options, reuse=request.scenario is not None)
            if request.scenario is not None:
                # The intact network's tree serves all, so no answer depends on which came first.
                self._announce("convert")
                ordering = -time.perf_counter()
                pipeline.order(intact)
                ordering += time.perf_counter()
                self._kept = network, intact, pipeline
        case = apply_scenario(intact, request.scenario or Scenario())
        before = time.perf_counter() - began
        result = pipeline.run(case, request.options, self._listen)
        facts = result.to_dict()
        for stage, seconds in ("read", before - ordering), ("convert", ordering), ("total", before):
            facts["seconds"][stage] += seconds
        return _screening(result, facts) | {
            "result": facts,
            "buses": len(case.bus),
            "buses_cut_off": 0 if case is intact else len(cut_off(intact, case)),
            "usable_memory_bytes": usable,
        }

    def _listen(self, progress: Progress) -> None:
        if not progress.iteration:
            self._announce(progress.stage)


def _screening(result: Result, facts: dict[str, Any]) -> dict[str, Any]:
    """The highest loading and the lowest voltage of the point, or why there is none."""
    case, found = result.case, dict[str, Any]()
    if limits := (facts["infeasibility"] or {}).get("limits"):
        found["infeasible_because"] = "; ".join(limit["name"] for limit in limits[:3])
    if result.upper_bound is None:
        return found
    # The result's tables would load pandas into every solver's process.
    readings = Readings(result._evidence)
    for table, column, pick, name, place in (
        ("branch", readings.branch()["loading_percent"], np.nanargmax, *SCREENING[:2]),
        ("bus", readings.bus()["vm_pu"], np.nanargmin, *SCREENING[2:]),
    ):
        rows = case.ids(table).row
        if np.isfinite(column[rows]).any():
            row = rows[pick(column[rows])]
            found |= {name: float(column[row]), place: case.label(table, row)}
    return found


def _predict(request: Request) -> dict[str, Any]:
    network = build_network(request.parcel.read(), request.options.model)
    return {"predicted": predict_needs(network, request.options).memory_bytes}


def _resident() -> int:
    return int(psutil.Process().memory_info().rss)


def _take_peak() -> int:
    """The most resident bytes since the last call, on Linux, and elsewhere 0."""
    try:
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return 0
    return int(peak[1]) * 1024 if peak else 0


def _release_memory() -> None:
    """glibc keeps freed pages, which would count against the next solve."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
