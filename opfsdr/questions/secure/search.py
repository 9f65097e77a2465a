"""The search for a secure dispatch: outages are joined to the intact network as they bind."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from opfsdr.batches.pool import Pool
from opfsdr.certificate.states.secure import Security
from opfsdr.certificate.states.variants import Variants, elements
from opfsdr.grid.flows import branch_flows
from opfsdr.grid.join import Joined, stack_points
from opfsdr.grid.network import OperatingPoint
from opfsdr.local import LocalSolution, solve_from
from opfsdr.options.checked import Options
from opfsdr.pipeline.joined import (
    as_joined,
    bounded,
    is_small,
    least_price,
    posed_as,
    require_joined_room,
    with_point,
)
from opfsdr.pipeline.split import KnownSolution
from opfsdr.questions.secure.screening import Finding, Screen, screen_some
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.control import Progress
from opfsdr.runtime.timeline import Timeline

ADDED = 4
"""The least number of outages that a round joins, if so many fall short."""
WATCHED = 50
"""So many are watched from the start, or a tenth of all if that is more."""
CALL_ELEMENTS = 50_000
"""A call to a worker screens as many outages as have this many elements together."""
WORKER_BYTES, WORKER_BYTES_PER_ELEMENT = 250 * 2**20, 60_000


class SecureSearch:
    def __init__(
        self,
        security: Security,
        outages: Variants,
        intact: Evidence,
        skips: bool,
        options: Options,
        pool: Pool,
        timeline: Timeline,
    ) -> None:
        self.security, self.outages, self.intact, self.skips = security, outages, intact, skips
        self.options, self.pool, self.timeline = options, pool, timeline
        self.findings = [Finding() for _ in outages.names]
        self.shortfall = np.full(len(outages), np.nan)
        """Each outage's largest, under any dispatch that it was screened for."""
        self.chosen: list[int] = []
        self.joined, self.evidence = self.posed([])
        """The intact network and the chosen outages, with their latest point."""
        self._dropped: set[int] = set()

    def having(self, *statuses: str) -> list[int]:
        return [k for k, finding in enumerate(self.findings) if finding.status in statuses]

    @property
    def is_secure(self) -> bool:
        failing = ["short", "unscreened"] + ([] if self.skips else ["hopeless", "undecided"])
        return self.evidence.point is not None and not self.having(*failing)

    def run(self) -> None:
        """Go on until the dispatch is secure, no point is found, or an outage rules all out.

        While the dispatch still moves, only the outages that have fallen short are screened, and
        those that take away most power.
        """
        watched = self._heaviest()
        while self.evidence.point is not None and not self._ends():
            screen = self._screen_at(self.evidence.point)
            open_ = [k for k in self.having("unscreened") if k not in self.chosen]
            for batch in (
                [k for k in open_ if k in watched],
                [k for k in open_ if k not in watched],
            ):
                if not self.having("short"):
                    self._screen(screen, Screen.single, batch)
            self.shortfall = np.fmax(self.shortfall, [f.shortfall for f in self.findings])
            watched.update(self.having("short"))
            added = self._worst(screen)
            if added:
                self._join(added)
            elif not self.having("unscreened"):
                return

    def accept(
        self, chosen: Sequence[int], joined: Joined, local: LocalSolution
    ) -> LocalSolution | None:
        """Take another point of these joined outages, if it survives the others too."""
        assert local.point is not None
        before = self.findings, self.chosen, self.joined, self.evidence
        self.findings = list(self.findings)
        self._adopt(list(chosen), joined, replace(self.evidence, local=local))
        self._screen(self._screen_at(local.point), Screen.single, self.having("unscreened"))
        if self.is_secure:
            return local
        self.findings, self.chosen, self.joined, self.evidence = before
        return None

    def posed(self, chosen: Sequence[int]) -> tuple[Joined, Evidence]:
        """These outages joined, with the bound of the intact network, which holds for them too."""
        intact = self.intact
        require_joined_room(intact.case, 1 + len(chosen), self.options)
        joined, subject = self.security.pose(self.outages.only(chosen), range(len(chosen)))
        if not chosen:
            return joined, replace(intact, subject=subject)
        evidence = replace(
            posed_as(intact.case, self.options, subject), relaxation=intact.relaxation
        )
        if intact.multipliers is None:
            return joined, evidence
        multipliers = as_joined(joined, 0, intact.multipliers)
        relaxed = intact.relaxed and KnownSolution(None, intact.relaxed.dimacs)
        proof = evidence.prove(multipliers)
        return joined, replace(evidence, multipliers=multipliers, proof=proof, relaxed=relaxed)

    def start(self, chosen: Sequence[int]) -> OperatingPoint | None:
        """The latest points of the intact network and of these outages, if all have one."""
        intact = self.evidence.point and self.joined.point_of(0, self.evidence.point)
        points = [intact, *(self.findings[k].point for k in chosen)]
        return stack_points([p for p in points if p]) if all(points) else None

    def binding(self) -> list[int]:
        """The chosen outages after which more load would cost something."""
        local, joined = self.evidence.local, self.joined
        if local is None or local.prices is None:
            return list(self.chosen)
        dearest = np.maximum.reduceat(np.abs(local.prices), joined.bus_start[:-1])[1:]
        least = 100 * least_price(joined.states[0])
        return [k for k, price in zip(self.chosen, dearest, strict=True) if price > least]

    def _heaviest(self) -> set[int]:
        network, point, case = self.intact.network, self.intact.point, self.security.case
        if point is None:
            return set()
        power = {"branch": np.zeros(len(case.branch)), "gen": np.zeros(len(case.gen))}
        power["branch"][network.branches.row] = np.abs(branch_flows(network, point).power_from)
        own = np.flatnonzero(~network.units.terminal)
        power["gen"][network.units.row[own]] = np.abs(point.output[own])
        lost = [
            sum(power[t][e.cell // e.width[0]].sum() for t, e in edits.items() if t in power)
            for edits in self.outages.edits
        ]
        return set(np.argsort(lost)[::-1][: max(WATCHED, len(lost) // 10)].tolist())

    def _ends(self) -> bool:
        hopeless = not self.skips and self.having("hopeless")
        return bool(hopeless or self.timeline.control.stop_reason())

    def _screen_at(self, point: OperatingPoint) -> Screen:
        intact, control = self.joined.point_of(0, point), self.timeline.control
        with self.timeline.stage("screen"):
            screen = Screen.of(self.security, self.options, intact, control, not self.skips)
        for place, k in enumerate(self.chosen, 1):
            self.findings[k] = screen.judge(
                self.joined.states[place], self.joined.point_of(place, point)
            )
        return screen

    def _screen(self, screen: Screen, method: Callable[..., Finding], which: Sequence[int]) -> None:
        size = elements(self.security.case)
        count = (
            1 if method is Screen.paired else max(1, min(CALL_ELEMENTS // size, len(which) // 16))
        )
        groups = [which[first : first + count] for first in range(0, len(which), count)]
        work = [
            (method, [(self.outages.only([k]), self.findings[k].point) for k in group])
            for group in groups
        ]
        memory, done = WORKER_BYTES + WORKER_BYTES_PER_ELEMENT * size, 0
        with (
            self.timeline.stage("screen"),
            closing(self.pool.map(screen_some, screen, work, memory)) as replies,
        ):
            for group, found in zip(groups, replies, strict=False):
                for k, finding in zip(group, found, strict=True):
                    self.findings[k] = finding
                done += len(group)
                self.timeline.control.report(Progress("screen", done))

    def _worst(self, screen: Screen) -> list[int]:
        """Some outages that fall short by most, and that another dispatch survives."""
        short = sorted(self.having("short"), key=lambda k: -self.findings[k].shortfall)
        wanted, added = max(ADDED, len(self.chosen) // 2), list[int]()
        while short and len(added) < wanted and not self._ends():
            tried, short = short[: wanted - len(added)], short[wanted - len(added) :]
            self._screen(screen, Screen.paired, tried)
            added += [k for k in tried if self.findings[k].status == "short"]
        return [] if self._ends() else added

    def _join(self, added: list[int]) -> None:
        """Solve with these outages too. A large problem first lets go of those that do not bind."""
        kept = self.chosen
        if not is_small(self.joined):
            # Each is let go only once, so that the search ends.
            idle = set(kept) - set(self.binding()) - self._dropped
            kept, self._dropped = [k for k in kept if k not in idle], self._dropped | idle
        chosen = kept + added
        with self.timeline.stage("build"):
            joined, evidence = self.posed(chosen)
        start = self.start(chosen)
        assert start is not None
        with self.timeline.stage("local"):
            evidence = replace(
                evidence, local=solve_from(joined.network, start, self.timeline.control)
            )
        if evidence.point is None and self.timeline.control.stop_reason():
            return
        if evidence.point is None:
            evidence = bounded(evidence, joined, self.options, self.timeline)
            evidence = with_point(evidence, self.options, self.timeline)
        self._adopt(chosen, joined, evidence)

    def _adopt(self, chosen: list[int], joined: Joined, evidence: Evidence) -> None:
        """What was found under the last dispatch must be found again."""
        self.chosen, self.joined, self.evidence = chosen, joined, evidence
        for k in self.having("survived", "short"):
            self.findings[k] = Finding(point=self.findings[k].point)
