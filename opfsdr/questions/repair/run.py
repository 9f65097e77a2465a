"""`repair`: find the least change, make it, and solve the repaired case for its dispatch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from opfsdr.certificate.repair import loosest_case
from opfsdr.certificate.subject import Derivation
from opfsdr.diagnosis.auxiliary import quiet
from opfsdr.diagnosis.changes import Repaired, ease_limits, shed_load
from opfsdr.diagnosis.islands import refute
from opfsdr.errors import InputError
from opfsdr.grid import easing
from opfsdr.grid.build import build_network
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSolution, solve_local
from opfsdr.local.elastic import least_easing
from opfsdr.options.checked import Options
from opfsdr.options.declare import takes
from opfsdr.options.repair import RepairCall
from opfsdr.pipeline.run import Pipeline, timed
from opfsdr.questions.repair.result import RepairResult
from opfsdr.result.answer import judge
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import Outputs
from opfsdr.runtime.timeline import Listener, Timeline

MARGINS = 1.0, 30.0
"""How much further than the least a change goes, tried in turn until the repaired case solves."""


@takes(RepairCall)
def repair(call: RepairCall) -> RepairResult:
    """Find the least load to shed, or limits to ease, that gives a case an operating point.

    `result.changes` lists them, and `result.case` is the repaired case, which `out` writes. With
    `ease="load"` the bounds are on the MW shed.
    """
    outputs = Outputs.of(call).check(call.case)
    return run_repair(call)._deliver(outputs)


def run_repair(call: RepairCall, listener: Listener | None = None) -> RepairResult:
    options = Options.of(call).resolved()
    if call.ease not in ("load", "limits"):
        raise InputError(f"--ease must be load or limits, not {call.ease!r}")
    if call.ease == "limits" and (options.no_local or options.tighten):
        raise InputError("--ease limits proves no bound, so it takes no --no-local or --tighten")
    pipeline = Pipeline(options)
    with timed(options, listener) as timeline:
        case = pipeline.read(call.case, timeline)
        if case.gencost is None and options.objective == "cost":
            note = "The case has no costs, so the repaired case is dispatched for the least losses"
            case = replace(case, warnings=(*case.warnings, note))
            options = replace(options, objective="loss")
        with timeline.stage("build"):
            given = Evidence.about(case, options.model)
            posed = Evidence.about(case, options.model, Derivation("repair", {"ease": call.ease}))
        work = _Repairer(pipeline, options, timeline, given)
        return work.shed(posed) if call.ease == "load" else work.ease(posed)


@dataclass(frozen=True)
class _Repairer:
    pipeline: Pipeline
    options: Options
    timeline: Timeline
    given: Evidence
    """About the case as it is."""

    def shed(self, posed: Evidence) -> RepairResult:
        proof = self.pipeline.evaluate(posed, self.timeline, self.options)
        case, whole, found = self.given.case, self.given.network, proof.local
        shown, changes = self.given, []
        if found is not None and (point := found.point) is not None:
            off = whole.buses.row[easing.dead_buses(whole)]
            live = build_network(easing.switched_off(case, off), self.given.model)
            shed = point.output[: len(easing.sheddable(live))]
            start = replace(point, output=point.output[easing.own_outputs(live)])
            settled = self._settle(self.given, partial(shed_load, case, whole, live, shed), start)
            if settled is None:
                proof = replace(proof, local=LocalSolution("failed", found.iterations, None))
            else:
                shown, changes = settled[0], settled[1].changes
                proof = _with_shed(proof, live, *settled)
        answer = judge(proof, self.options, self.timeline)
        shown = replace(shown, relaxation=answer.relaxation)
        return RepairResult._of(
            answer, _evidence=shown, _proof=proof, _changes=changes, ease="load"
        )

    def ease(self, posed: Evidence) -> RepairResult:
        timeline, control, threads = self.timeline, self.timeline.control, self.options.threads
        given = Evidence.about(*easing.truncated(self.given.case, self.given.model))
        loosest, model = loosest_case(posed.case, replace(posed.model, objective="loss"))
        with timeline.stage("prove"):
            found = refute(loosest, model, posed.network, control, threads or 1)
            proof = replace(posed, multipliers=found, proof=posed.prove(found))
        if not proof.proof.infeasible:
            limits = easing.easable_limits(given.case, given.network)
            with timeline.stage("local"):
                point, _ = least_easing(posed.network, given.network, limits, control)
            make = partial(ease_limits, given.case, given.network, point)
            if point is not None and (settled := self._settle(given, make, point)):
                return self._eased(*settled)
            proof = self.pipeline.evaluate(posed, timeline, replace(self.options, no_local=True))
        answer = judge(proof, self.options, timeline)
        if answer.status != "infeasible":
            answer = replace(answer, status="failed", lower_bound=None)
        shown = replace(self.given, relaxation=answer.relaxation)
        return RepairResult._of(answer, _evidence=shown, _proof=proof, _changes=[], ease="limits")

    def _eased(self, shown: Evidence, repaired: Repaired) -> RepairResult:
        """No change at all is the least, whatever a local search may miss."""
        total = sum(change.percent for change in repaired.changes) + 0.0
        answer = replace(
            judge(shown, self.options, self.timeline),
            status="feasible" if total else "optimal",
            upper_bound=total,
        )
        return RepairResult._of(answer, _proof=shown, _changes=repaired.changes, ease="limits")

    def _settle(
        self, given: Evidence, make: Callable[[float], Repaired], start: OperatingPoint
    ) -> tuple[Evidence, Repaired] | None:
        """The repaired case with its cheapest point. Failing that, `start` with no margin."""
        control, original = self.timeline.control, self.given.case.original or self.given.case
        for margin in (*MARGINS, 0.0):
            repaired = make(margin)
            shown = Evidence.about(replace(repaired.case, original=original), given.model)
            if margin:
                with self.timeline.stage("dispatch"):
                    local = solve_local(shown.network, start, quiet(control))
            else:
                local = _checked(shown.network, start, LocalSolution("feasible", 0, None))
            if local.point is not None:
                return replace(shown, local=local), repaired
        return None


def _with_shed(proof: Evidence, live: Network, shown: Evidence, repaired: Repaired) -> Evidence:
    """The repaired case's point as one of the shedding problem, whose cost is the MW shed."""
    assert shown.point is not None
    assert proof.local is not None
    shed = live.buses.load[easing.sheddable(live)] * repaired.shed
    p, q = np.split(shown.point.output, 2)
    point = replace(shown.point, output=np.concatenate([shed.real, p, shed.imag, q]))
    return replace(proof, local=_checked(proof.network, point, proof.local))


def _checked(network: Network, point: OperatingPoint, search: LocalSolution) -> LocalSolution:
    found = check_point(network, point)
    if not found.feasible:
        return LocalSolution("failed", search.iterations, found.max_violation)
    return LocalSolution(search.status, search.iterations, found.max_violation, point, found.cost)
