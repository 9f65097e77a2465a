"""The local solve: which starts are tried, in what order, and when a point is polished."""

import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import ipopt, settings, starts
from opfsdr.local.search import WATCH_SHARE, Search
from opfsdr.local.solution import LocalSolution
from opfsdr.local.watch import Watched, loaded_limits, needed_limits
from opfsdr.runtime.control import Control

BOUND_SLACK = 1e-7
"""By this share a checked point may cost less than a correct lower bound."""


def solve_local(
    network: Network,
    recovered: OperatingPoint | None,
    control: Control,
    lower_bound: float | None = None,
    gap: float | None = None,
) -> LocalSolution:
    """A checked local optimum. `gap` is in percent, as `--gap` is."""
    return LocalModel(network).solve(recovered, control, lower_bound, gap)


class LocalModel:
    """One network, to be solved from any number of starts."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def solve(
        self,
        recovered: OperatingPoint | None,
        control: Control,
        lower_bound: float | None = None,
        gap: float | None = None,
    ) -> LocalSolution:
        """From the recovered point, and then from other starts until one gives an optimum.

        Any checked point within `gap` percent of `lower_bound` also ends the search.
        """
        search = self._search(control)
        for run in self._runs(search, recovered):
            search.descend(*run)
            if search.solved or _is_within(search, lower_bound, gap) or control.stop_reason():
                break
        return _finish(search, lower_bound)

    def solve_flat(self, control: Control) -> LocalSolution:
        """Ipopt alone: one run from a flat start, with no help from the relaxation."""
        search = self._search(control)
        search.descend("flat", self._flat_start(search), settings.PLAIN, self._needed)
        return search.solution()

    def _runs(
        self, search: Search, recovered: OperatingPoint | None
    ) -> Iterator[tuple[str, OperatingPoint, ipopt.Options, Watched]]:
        if recovered is not None and not _is_finite(recovered):
            recovered = None
        if recovered is not None:
            search.offer("recovered", recovered)
            near = loaded_limits(self.network, recovered, WATCH_SHARE)
            yield "recovered", recovered, settings.PLAIN, near
        flat = self._flat_start(search)
        yield "flat", flat, settings.PLAIN, self._needed
        own = starts.case_start(self.network)
        if _is_finite(own):
            search.offer("case", own)
            yield "case", own, settings.PLAIN, self._needed
        if recovered is not None:
            yield "recovered", recovered, settings.CAREFUL, self._needed
        yield "flat", flat, settings.CAREFUL, self._needed

    def _search(self, control: Control) -> Search:
        began = time.perf_counter()
        ipopt.load()
        search = Search(self.network, self._unit, control)
        search.setup_seconds += time.perf_counter() - began
        return search

    def _flat_start(self, search: Search) -> OperatingPoint:
        began = time.perf_counter()
        point = self._flat
        search.setup_seconds += time.perf_counter() - began
        return point

    @cached_property
    def _flat(self) -> OperatingPoint:
        return starts.flat_start(self.network)

    @cached_property
    def _needed(self) -> Watched:
        return needed_limits(self.network)

    @cached_property
    def _unit(self) -> float:
        """The cost that counts as one in Ipopt's objective."""
        costs, output = self.network.costs, np.abs(starts.middle_outputs(self.network))
        slopes = np.abs(costs.linear) + 2 * costs.quadratic * output, np.abs(costs.segment_slope)
        return float(np.concatenate(slopes).max(initial=0.0) or 1.0) / settings.COST_SLOPE


def _finish(search: Search, lower_bound: float | None) -> LocalSolution:
    # Ipopt's tolerances are absolute, so they are too loose for a cost that is small in its units.
    if search.best and search.cost_error() > BOUND_SLACK * abs(search.best.cost):
        search.polish()
    if not _undercuts(search, lower_bound):
        return search.solution()
    search.polish()
    if _undercuts(search, lower_bound):
        warning = (
            "the operating point costs less than the lower bound: it meets the constraints to"
            " 1e-6 p.u., and the bound holds for points that meet them exactly"
        )
    else:
        warning = "the local solution cost less than the lower bound, so it was polished"
    return search.solution((warning,))


def _is_within(search: Search, lower_bound: float | None, gap: float | None) -> bool:
    if search.best is None or lower_bound is None or gap is None:
        return False
    return search.best.cost - lower_bound <= gap / 100 * abs(search.best.cost)


def _undercuts(search: Search, lower_bound: float | None) -> bool:
    if search.best is None or lower_bound is None:
        return False
    return lower_bound - search.best.cost > BOUND_SLACK * abs(search.best.cost)


def _is_finite(point: OperatingPoint) -> bool:
    return all(np.isfinite(values).all() for values in (point.vm, point.va, point.output))
