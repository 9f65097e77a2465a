"""What becomes of one outage under a given dispatch. This is the work that runs on many cores."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.states.secure import Security
from opfsdr.certificate.states.variants import Variants
from opfsdr.certificate.subject import own_subject
from opfsdr.diagnosis.islands import refute
from opfsdr.grid import flows
from opfsdr.grid.join import carry_point, stack_points
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Costs, Network, OperatingPoint
from opfsdr.local import solve_from
from opfsdr.local.restore import restore
from opfsdr.options.checked import Options
from opfsdr.pipeline.climb import climb
from opfsdr.pipeline.joined import posed_as, refuted, with_point
from opfsdr.pipeline.relaxer import Relaxer
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.control import Control, Follower
from opfsdr.runtime.threads import limit_threads
from opfsdr.runtime.timeline import Timeline

Task = tuple[Variants, OperatingPoint | None]
"""One outage, and the last point that was found for it."""


@dataclass(frozen=True)
class Finding:
    status: str = "unscreened"
    """`survived`, `short` of redispatch, `hopeless`, `undecided`, or not yet screened."""
    point: OperatingPoint | None = None
    """Feasible after the outage, though out of the dispatch's reach unless `survived`."""
    shortfall: float = np.nan
    """By how much the units exceed their redispatch at that point, in p.u. in all."""
    moved: float = np.nan
    loading: float = np.nan
    proof: Multipliers | None = None
    paired: bool = False
    """Whether `proof` is about the intact network and the outage, not the outage alone."""


class Portable(Follower):
    """In another process it keeps its leader's deadline."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _until, (time.time() + self.remaining(),)


def _until(moment: float) -> Control:
    return Control(moment - time.time())


@dataclass(frozen=True)
class Screen:
    security: Security
    options: Options
    intact: OperatingPoint
    centre: OperatingPoint
    """A point of the intact network within reach of the dispatch, and far from its limits."""
    control: Control
    keeps_proofs: bool

    @classmethod
    def of(
        cls,
        security: Security,
        options: Options,
        intact: OperatingPoint,
        control: Control,
        proofs: bool,
    ) -> "Screen":
        control, relieved = Portable(control), security.network_after({})
        centre = solve_from(_elastic(security, relieved, intact.output), intact, control).point
        options = replace(options, threads=1, tighten=False)
        return cls(security, options, intact, centre or intact, control, proofs)

    def judge(self, after: Network, point: OperatingPoint) -> Finding:
        """`point` is feasible after the outage."""
        held, dispatch = self.security.held(after), self.intact.output
        moved = np.abs(point.output[held.after] - dispatch[held.before])
        survived = self.security.survives(dispatch, after, point)
        flow = np.maximum(*flows.branch_flows(after, point).limited(after.flow_limit))
        rated = np.isfinite(after.branches.rate)
        return Finding(
            "survived" if survived else "short",
            point,
            shortfall=0.0 if survived else float(np.maximum(moved - held.limit, 0).sum()),
            moved=float(moved.sum()),
            loading=float((flow / after.branches.rate)[rated].max()) if rated.any() else np.nan,
        )

    def single(self, outage: Variants, last: OperatingPoint | None) -> Finding:
        """The cheap ways to an answer come first."""
        security, dispatch = self.security, self.intact.output
        after = security.network_after(outage.edits[0])
        if last is not None and security.survives(dispatch, after, last):
            return self.judge(after, last)
        case = security.case_after(outage.edits[0])
        evidence = posed_as(case, self.options, own_subject(case, security.options, after))
        split = after.buses.reference.sum() > security.intact.buses.reference.sum()
        if last is None and (split or len(after.units) < len(security.intact.units)):
            if evidence.prove(None).infeasible:
                return Finding("hopeless")
            if proof := refute(case, security.options, after, self.control):
                return Finding("hopeless", proof=proof if self.keeps_proofs else None)

        start = carry_point(security.intact, self.centre, after)
        point = restore(_within_reach(security, after, dispatch), start)
        if point is not None and security.survives(dispatch, after, point):
            return self.judge(after, point)
        elastic = _elastic(security, after, dispatch)
        point = solve_from(elastic, last or start, self.control).point or last
        if point is None:
            evidence = self._settle(evidence)
            if evidence.point is None:
                return self._without_point(evidence, paired=False)
            point = solve_from(elastic, evidence.point, self.control).point or evidence.point
        return self.judge(after, point)

    def paired(self, outage: Variants, last: OperatingPoint | None) -> Finding:
        """Whether any dispatch at all survives it: `short` if one does."""
        assert last is not None
        security = self.security
        joined, subject = security.pose(outage, [0])
        evidence = posed_as(security.case, self.options, subject)
        cases = security.case, security.case_after(outage.edits[0])
        evidence = refuted(evidence, joined, cases, self.control)
        if not evidence.proof.infeasible:
            local = solve_from(joined.network, stack_points([self.intact, last]), self.control)
            evidence = replace(evidence, local=local)
            evidence = evidence if local.point else self._settle(evidence)
        if evidence.point is None:
            return self._without_point(evidence, paired=True)
        return Finding("short", joined.point_of(1, evidence.point))

    def _settle(self, evidence: Evidence) -> Evidence:
        """A proof that there is no point, or else the full search for one."""
        timeline = Timeline(None)
        timeline.control = self.control
        evidence = climb(Relaxer(self.options), evidence, timeline, self.options)
        return with_point(evidence, self.options, timeline)

    def _without_point(self, evidence: Evidence, paired: bool) -> Finding:
        if evidence.proof.infeasible:
            proof = evidence.multipliers if self.keeps_proofs else None
            return Finding("hopeless", proof=proof, paired=paired)
        return Finding("unscreened" if self.control.stop_reason() else "undecided")


def screen_some(
    screen: Screen, work: tuple[Callable[..., Finding], Sequence[Task]]
) -> list[Finding]:
    """`Screen.single` or `Screen.paired` for a few outages, so that a call is worth sending."""
    method, tasks = work
    with limit_threads(1):
        return [Finding() if screen.control.stop_reason() else method(screen, *t) for t in tasks]


def _within_reach(security: Security, after: Network, dispatch: Floats) -> Network:
    held, lower, upper = security.held(after), after.units.lower.copy(), after.units.upper.copy()
    own = lower[held.after], upper[held.after]
    lower[held.after] = np.clip(dispatch[held.before] - held.limit, *own)
    upper[held.after] = np.clip(dispatch[held.before] + held.limit, *own)
    return replace(after, units=replace(after.units, lower=lower, upper=upper))


def _elastic(security: Security, after: Network, dispatch: Floats) -> Network:
    """The network, at the cost of how far its units move beyond their redispatch."""
    held, zero = security.held(after), np.zeros(2 * len(after.units))
    order = np.argsort(held.after)
    before, limit = dispatch[held.before[order]], held.limit[order]
    slope = np.tile([-1.0, 0.0, 1.0], len(order))
    intercept = np.column_stack([before - limit, 0 * limit, -before - limit]).ravel()
    needed = (slope != 0) | np.repeat(limit > 0, 3)
    lines = np.repeat(held.after[order], 3)[needed], slope[needed], intercept[needed]
    return replace(after, costs=Costs(zero, zero, 0.0, *lines))
