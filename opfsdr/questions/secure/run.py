"""From a case and a list of outages to a secure dispatch."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from opfsdr.batches.pool import open_pool
from opfsdr.certificate.states.secure import Security, redispatch_percent
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.join import Joined
from opfsdr.io.scenarios import Scenario, read_scenarios, single_outages
from opfsdr.options.checked import Options
from opfsdr.options.declare import takes
from opfsdr.options.states import SecureCall
from opfsdr.pipeline.joined import (
    as_joined,
    bounded,
    is_small,
    posed_as,
    state_weights,
    tightened_within,
    time_share,
    with_point,
)
from opfsdr.pipeline.run import Pipeline, explained, timed
from opfsdr.questions.secure.result import SecureResult, secure_result
from opfsdr.questions.secure.search import SecureSearch
from opfsdr.questions.states import variants_of
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import Outputs
from opfsdr.runtime.control import Progress
from opfsdr.runtime.memory import require_memory
from opfsdr.runtime.timeline import Listener

ALL_BUSES = 2500
"""If the states of all outages have no more buses than this, they may all be joined."""
POINT_COPIES = 3
"""Of each outage's point: its own, the certificate's, and one while that is written."""

Posed = tuple[list[int], Joined, Evidence]
"""The outages that are joined, their network, and what is known of it."""


@takes(SecureCall)
def secure(call: SecureCall) -> SecureResult:
    """Find the cheapest dispatch from which each outage can be survived, and prove a bound on it.

    `outages` is a file, a DataFrame, or a list such as ["branch 3", ["gen 1", "gen 2"]].
    The rest is as for `opfsdr.solve`, and the tables are those of the intact network.
    """
    outputs = Outputs.of(call).check(call.case)
    return run_secure(call)._deliver(outputs)


def run_secure(call: SecureCall, listener: Listener | None = None) -> SecureResult:
    pipeline, redispatch = Pipeline(Options.of(call)), redispatch_percent(call.redispatch)
    options = pipeline.options
    if not isinstance(call.skip_hopeless, bool):
        raise InputError(f"skip_hopeless must be True or False, not {call.skip_hopeless!r}")
    with timed(options, listener and (lambda progress: listener(_unpriced(progress)))) as timeline:
        control = timeline.control

        def note(text: str) -> None:
            control.report(Progress("screen", note=text))

        with open_pool(call, options.threads, note, control.stop_reason) as pool:
            case = pipeline.read(call.case, timeline)
            with timeline.stage("build"):
                intact = Evidence.about(case, options.model)
                scenarios, warnings = _scenarios(case, call.outages)
                _require_room_for_points(case, len(scenarios))
                outages, more = variants_of(case, scenarios, "the outage")
            # The outages to join are found from points, so --no-local only withholds the last.
            plain = replace(options, tighten=False, no_local=options.no_local and not scenarios)
            intact = explained(pipeline.evaluate(intact, timeline, plain), plain, timeline)
            security = Security(case, options.model, redispatch)
            search = SecureSearch(
                security, outages, intact, call.skip_hopeless, plain, pool, timeline
            )
            with time_share(control, 0.85):
                search.run()
                late = control.stop_reason() == "time_limit" and not search.is_secure
            chosen, joined, evidence = _concluded(search)
            if search.is_secure:
                accept = partial(search.accept, chosen, joined)
                evidence = tightened_within(evidence, options, timeline, accept)
            else:
                evidence = tightened_within(evidence, options, timeline, lambda _: None)
        if late:
            control.deadline = time.monotonic()
        notes = tuple(dict.fromkeys((*evidence.warnings, *warnings, *more, *security.warnings())))
        timeline.history[:] = [(moment, _unpriced(step)) for moment, step in timeline.history]
        return secure_result(search, chosen, replace(evidence, warnings=notes), options)


def _unpriced(progress: Progress) -> Progress:
    """The cost of a point is no upper bound until it has been screened."""
    return replace(progress, upper=None)


def _scenarios(case: Case, outages: Any) -> tuple[list[Scenario], list[str]]:
    if outages is None:
        outages = [list(each.outages) for each in single_outages(case, "branches", splitting=False)]
    if isinstance(outages, str | os.PathLike) or hasattr(outages, "columns"):
        return read_scenarios(outages)
    if not hasattr(outages, "__iter__"):
        raise InputError(f"outages must be a file, a DataFrame or a list, not {outages!r}")
    return [_scenario(item) for item in outages], []


def _scenario(item: Any) -> Scenario:
    """From "branch 3" or ("branch", 3), or a list of those that fail together."""
    pair = isinstance(item, tuple) and len(item) == 2 and not isinstance(item[1], str | tuple)
    keys = list(item) if isinstance(item, list | tuple) and not pair else [item]
    names = tuple(" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in keys)
    return Scenario("; ".join(names), outages=names)


def _require_room_for_points(case: Case, count: int) -> None:
    each = POINT_COPIES * 16 * (len(case.bus) + len(case.gen))
    require_memory(each * count, f"it keeps a point for each of {count:,} outages. List fewer")


def _concluded(search: SecureSearch) -> Posed:
    """The strongest bound or the proof of infeasibility, with the point only if it is secure."""
    chosen, joined, evidence = search.chosen, search.joined, search.evidence
    if not search.skips and (hopeless := search.having("hopeless")):
        return _ruled_out(search, hopeless[0])
    if chosen and not evidence.proof.infeasible and evidence.recovery is None:
        evidence = bounded(evidence, joined, search.options, search.timeline)
    if not search.is_secure and evidence.point is not None:
        evidence = replace(evidence, local=None)
    if not evidence.proof.infeasible and not evidence.is_within(search.options.gap):
        chosen, joined, evidence = _with_all(search, (chosen, joined, evidence))
    return (
        _fewest(search, (chosen, joined, evidence))
        if evidence.proof.infeasible
        else (chosen, joined, evidence)
    )


def _ruled_out(search: SecureSearch, k: int) -> Posed:
    finding = search.findings[k]
    joined, evidence = search.posed([k])
    evidence = posed_as(evidence.case, search.options, evidence.subject)
    proof = finding.proof
    if proof is not None and not finding.paired:
        proof = as_joined(joined, 1, proof)
    return [k], joined, replace(evidence, multipliers=proof, proof=evidence.prove(proof))


def _with_all(search: SecureSearch, known: Posed) -> Posed:
    """The relaxation's dispatch may fail outages that the point survives, so try them all."""
    chosen, _, best = known
    options, timeline = search.options, search.timeline
    left = ("survived",) if search.skips else ("survived", "short", "undecided", "unscreened")
    every = chosen + [k for k in search.having(*left) if k not in chosen]
    small = (1 + len(every)) * len(search.security.intact.buses) <= ALL_BUSES
    if every == chosen or not small or timeline.control.stop_reason():
        return known
    joined, evidence = search.posed(every)
    start = search.start(every) if search.is_secure else None
    if start is not None and best.local is not None:
        local = replace(best.local, point=start, prices=None, limit_prices=None)
        evidence = replace(evidence, local=local)
    evidence = bounded(evidence, joined, options, timeline)
    lower, before = evidence.proof.lower_bound, best.proof.lower_bound
    if not evidence.proof.infeasible and (
        lower is None or (before is not None and lower <= before)
    ):
        return known
    if search.is_secure and not evidence.is_within(options.gap):
        other = with_point(evidence, options, timeline)
        cheaper = other.local and best.local and _saves(other.local.cost, best.local.cost)
        if cheaper and other.local and search.accept(every, joined, other.local):
            evidence = other
    return every, joined, evidence


def _saves(cost: float | None, best: float | None) -> bool:
    return cost is not None and best is not None and cost < best - 1e-7 * abs(best)


def _fewest(search: SecureSearch, known: Posed) -> Posed:
    """Leave out of an infeasible set each outage that the proof can do without."""
    chosen, joined, evidence = known
    if evidence.multipliers is None:
        return known
    weight = dict(zip(chosen, state_weights(joined, evidence.multipliers)[1:], strict=True))
    doubtful = sorted(chosen, key=weight.__getitem__)
    count = len(doubtful) // 2
    while doubtful and len(known[0]) > 1 and not search.timeline.control.stop_reason():
        count = max(1, min(count, len(doubtful)))
        rest = [k for k in known[0] if k not in doubtful[:count]]
        if found := _infeasible(search, rest):
            known, doubtful = found, doubtful[count:]
        elif count == 1:
            doubtful = doubtful[1:] if is_small(known[1]) else []
        else:
            count //= 2
    return known


def _infeasible(search: SecureSearch, chosen: Sequence[int]) -> Posed | None:
    joined, evidence = search.posed(chosen)
    evidence = bounded(evidence, joined, search.options, search.timeline) if chosen else evidence
    return (list(chosen), joined, evidence) if evidence.proof.infeasible else None
