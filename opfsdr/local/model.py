"""The local solve: which starts are tried on each island, and in what order."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from opfsdr.grid.gap import gap_base
from opfsdr.grid.islands import split_islands
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import starts
from opfsdr.local.interior import Tactics
from opfsdr.local.islands import joined, priced_network, restricted
from opfsdr.local.search import RIVALS, WARM, Search
from opfsdr.local.solution import LocalSolution
from opfsdr.runtime.control import Control, Progress

BOUND_SLACK = 1e-7
"""By this share a checked point may cost less than a correct lower bound."""
MERIT_ORDERS, MERIT_BUSES = 10, 2000
"""The most merit orders tried on an island, and the most that they may be times its buses."""
VARIED_BUSES = 5000
"""On a larger island, more paths could take longer than the relaxation."""
UNDERCUT = (
    "the operating point costs less than the lower bound: it meets the constraints to"
    " 1e-6 p.u., and the bound holds for points that meet them exactly"
)


def solve_local(
    network: Network,
    recovered: OperatingPoint | None,
    control: Control,
    lower_bound: float | None = None,
    gap: float | None = None,
) -> LocalSolution:
    """From the recovered point, and then from other starts until one gives a checked optimum.

    Any checked point within `gap` percent of `lower_bound` also ends the search.
    """
    search = LocalSearch(network, control)
    if recovered is not None:
        search.start_from("recovered", recovered)
    for stage in (search.start_flat, search.persist, search.fall_back):
        if not search.is_within(lower_bound, gap):
            stage()
    return search.solution(lower_bound)


def solve_from(network: Network, start: OperatingPoint | None, control: Control) -> LocalSolution:
    """One run on each island, from a flat start by default. It gives up early."""
    search = LocalSearch(network, control)
    if start is None:
        search.start_flat()
    else:
        search.start_from("recovered", start)
    return search.solution()


class LocalSearch:
    """A search of each island, in stages. A stage passes over the islands that have an optimum."""

    def __init__(self, network: Network, control: Control) -> None:
        self.network, self.control = network, control
        self.parts = split_islands(network)
        self.islands = [Search(priced_network(p), control, self._report) for p in self.parts]
        self._reported = 0

    def start_flat(self) -> None:
        for island in self._unsolved():
            island.descend("flat", starts.flat_start(island.network))

    def start_from(self, name: str, point: OperatingPoint) -> None:
        """Every island, since another start may give a cheaper optimum."""
        for part, island in zip(self.parts, self.islands, strict=True):
            _try(island, name, restricted(point, part), RIVALS[0] if island.solved else WARM)

    def vary(self, name: str, point: OperatingPoint) -> None:
        """Other paths from the same starts, on the islands where a run met negative curvature."""
        for part, island in zip(self.parts, self.islands, strict=True):
            small = len(island.network.buses) <= VARIED_BUSES
            if small and island.solved and island.nonconvex:
                island.descend_strictly()
                for plan in RIVALS[1:]:
                    _try(island, name, restricted(point, part), plan)

    def challenge(self) -> None:
        """A run that met negative curvature may have ended at a saddle, or far from the best."""
        for island in self.islands:
            if island.solved and island.nonconvex and (best := island.best):
                island.descend(best.start, best.point, RIVALS[0])
                island.descend_strictly()

    def persist(self) -> None:
        """With soft rows, and then from the case's own voltages and dispatch."""
        for island in self._unsolved():
            island.soften("flat", starts.flat_start(island.network))
            if not island.solved:
                _try(island, "case", starts.case_start(island.network), WARM)

    def redispatch(self) -> None:
        """From other merit orders, fewer on larger islands, until one gives a point."""
        for island in self._unsolved():
            units, buses = len(island.network.units), len(island.network.buses)
            count = min(units, MERIT_ORDERS, MERIT_BUSES // buses)
            for k in range(count):
                if island.best is None:
                    island.redispatch(k * units // count)

    def fall_back(self) -> None:
        """Ipopt, where the native method broke down and did not just find its way blocked."""
        for island in self._unsolved():
            if best := island.best:
                island.fall_back(best.start, best.point)
            elif not island.blocked:
                island.fall_back("flat", starts.flat_start(island.network))

    def cost(self) -> float | None:
        """None until every island has a point."""
        costs = [island.best.check.cost for island in self.islands if island.best]
        if len(costs) < len(self.islands):
            return None
        return sum(costs) + (self.network.costs.constant if len(costs) > 1 else 0.0)

    def is_within(self, lower_bound: float | None, gap: float | None) -> bool:
        """Whether there is a point within `gap` percent of the bound."""
        cost = self.cost()
        if cost is None or lower_bound is None or gap is None:
            return False
        return cost - lower_bound <= gap / 100 * gap_base(self.network, cost)

    def solution(self, lower_bound: float | None = None) -> LocalSolution:
        found = joined(self.parts, [island.solution() for island in self.islands])
        if found.cost is None or lower_bound is None:
            return found
        undercuts = lower_bound - found.cost > BOUND_SLACK * gap_base(self.network, found.cost)
        return replace(found, warnings=(UNDERCUT,)) if undercuts else found

    def _unsolved(self) -> Iterator[Search]:
        for island in self.islands:
            if not island.solved and not self.control.stop_reason():
                yield island

    def _report(self, cost: float, violation: float) -> None:
        whole = len(self.islands) == 1 and math.isfinite(cost)
        progress = Progress(
            stage="local",
            iteration=self._reported,
            upper=self.cost(),
            objective=cost if whole else None,
            accuracy=float(violation) if math.isfinite(violation) else None,
        )
        self._reported += 1
        self.control.report(progress)


def _try(island: Search, name: str, point: OperatingPoint, plan: Tactics) -> None:
    if all(np.isfinite(values).all() for values in (point.vm, point.va, point.output)):
        island.offer(name, point)
        island.descend(name, point, plan)
