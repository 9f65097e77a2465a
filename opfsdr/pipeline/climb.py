"""From a problem to its proven bound, by way of ever stronger relaxations."""

import math
import time
from dataclasses import replace

from opfsdr.grid.gap import sufficient_bound
from opfsdr.grid.multipliers import zero_multipliers
from opfsdr.grid.network import OperatingPoint
from opfsdr.options.checked import Options
from opfsdr.pipeline.ladder import Ladder, Rung
from opfsdr.pipeline.point import PointSearch
from opfsdr.pipeline.relaxer import Relaxer, Solved
from opfsdr.relaxation.build import Relaxation
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.memory import MemoryShortage
from opfsdr.runtime.timeline import Timeline


def climb(
    relaxer: Relaxer,
    evidence: Evidence,
    timeline: Timeline,
    options: Options,
    search: PointSearch | None = None,
) -> Evidence:
    """Solve ever stronger relaxations, as far as the options ask, and prove what they can.

    `adaptive` ends once the point of `search`, or else of `evidence`, is within the gap.
    """
    control = timeline.control
    relaxation = relaxer.relax(evidence.network, timeline)
    evidence = replace(evidence, warnings=evidence.warnings + relaxation.warnings)
    if not control.stop_reason():
        evidence = _climb(relaxer, evidence, relaxation, timeline, options, search)
    astray = evidence.lower_bound is not None and evidence.relaxation.objective is None
    if (astray or control.stop_reason()) and not evidence.proof.infeasible:
        with timeline.stage("prove"):
            evidence = _at_least_trivial(evidence)
    return evidence


def _climb(
    relaxer: Relaxer,
    evidence: Evidence,
    relaxation: Relaxation,
    timeline: Timeline,
    options: Options,
    search: PointSearch | None,
) -> Evidence:
    control, adaptive = timeline.control, options.relaxation == "adaptive"
    with timeline.stage("convert"):
        ladder = Ladder(relaxer.rungs(relaxation), options, control)
        rung: Rung | None = ladder.first()
    assert rung is not None
    if search and options.settings.threads == 1 and ladder.is_tight(rung.forecast):
        with timeline.stage("local"):
            search.first()
    while rung is not None and not control.stop_reason():
        began, target = (
            time.perf_counter(),
            _target(evidence, options) if adaptive else math.inf,
        )
        try:
            solved = relaxer.solve(relaxation, rung, timeline, target)
        except MemoryShortage:
            reached = evidence.relaxation.max_clique_limit or 0
            if options.solver != "native" or not (reached or rung.max_clique != 2):
                raise
            rung = ladder.below(rung, reached) or (None if reached else ladder.rungs.at(2))
            continue
        seconds = time.perf_counter() - began
        with timeline.stage("prove"):
            evidence = _stronger(evidence, solved)
        if evidence.proof.infeasible:
            return evidence
        evidence = _with_point(evidence, search, options, timeline)
        if adaptive and evidence.is_within(options.gap):
            return evidence
        with timeline.stage("convert"):
            rung = ladder.next(rung, seconds, adaptive and evidence.point is not None)
    if evidence.relaxation.status == "not_run":
        return _with_point(evidence, search, options, timeline)
    if evidence.relaxation.max_clique_limit in (None, ladder.rungs.ceiling):
        return evidence
    cause = "time" if control.stop_reason() == "time_limit" else ladder.limited_by
    return replace(evidence, relaxation=replace(evidence.relaxation, limited_by=cause))


def _with_point(
    evidence: Evidence, search: PointSearch | None, options: Options, timeline: Timeline
) -> Evidence:
    """With the best point that the search has, now that it knows of this relaxation."""
    if search is None:
        return evidence

    def recovered() -> OperatingPoint | None:
        return None if evidence.recovery is None else evidence.recovery.point

    with timeline.stage("local"):
        local = search.finish(evidence.proof.lower_bound, recovered, options.gap, options.tighten)
    if local.point is None and not local.iterations and timeline.control.stop_reason():
        return evidence
    superseded = evidence.local.warnings if evidence.local else ()
    kept = tuple(warning for warning in evidence.warnings if warning not in superseded)
    return replace(evidence, local=local, warnings=kept + local.warnings)


def _target(evidence: Evidence, options: Options) -> float:
    """The solver's bound at which the proven one is within the gap, with some room."""
    if evidence.local is None or (cost := evidence.local.cost) is None:
        return math.inf
    return sufficient_bound(evidence.network, cost, 0.99 * options.gap - 1e-6)


def _stronger(evidence: Evidence, solved: Solved) -> Evidence:
    """The solver's status is passed on as its opinion. Only the proof gives a verdict."""
    proof, best = evidence.prove(solved.multipliers), evidence.proof.lower_bound
    weaker = best is not None and (proof.lower_bound is None or proof.lower_bound < best)
    if weaker and not proof.infeasible:
        return evidence
    info = replace(solved.info, objective=None) if proof.infeasible else solved.info
    return replace(
        evidence,
        relaxation=info,
        multipliers=solved.multipliers,
        proof=proof,
        relaxed=solved.relaxed,
        has_primal=info.objective is not None and info.status != "target_reached",
    )


def _at_least_trivial(evidence: Evidence) -> Evidence:
    """Zero multipliers prove the least cost within the generators' limits: early iterates less."""
    zero = zero_multipliers(evidence.network)
    proof, best = evidence.prove(zero), evidence.proof.lower_bound
    if proof.lower_bound is None or (best is not None and best >= proof.lower_bound):
        return evidence
    return replace(evidence, multipliers=zero, proof=proof, has_primal=False)
