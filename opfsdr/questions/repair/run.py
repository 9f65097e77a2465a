"""`repair`: find the least change, make it, and check the repaired case's point."""

from dataclasses import replace

from opfsdr.certificate.repair import loosest_case
from opfsdr.certificate.subject import Derivation
from opfsdr.diagnosis.changes import Change, Repaired, ease_limits, shed_load
from opfsdr.diagnosis.islands import refute
from opfsdr.diagnosis.shedding import least_shedding
from opfsdr.errors import InputError
from opfsdr.grid import easing
from opfsdr.grid.build import build_network
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSolution
from opfsdr.local.elastic import least_easing
from opfsdr.options.checked import Options
from opfsdr.options.declare import takes
from opfsdr.options.repair import RepairCall
from opfsdr.pipeline.run import Pipeline, timed
from opfsdr.pipeline.tighten import tightened
from opfsdr.questions.repair.result import RepairResult
from opfsdr.result.answer import Answer, judge
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import Outputs
from opfsdr.runtime.timeline import Listener, Timeline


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
            note = "The case has no costs, so its losses stand for the cost"
            case = replace(case, warnings=(*case.warnings, note))
            options = replace(options, objective="loss")
        with timeline.stage("build"):
            given = Evidence.about(case, options.model)
            posed = Evidence.about(case, options.model, Derivation("repair", {"ease": call.ease}))
        work = _shed if call.ease == "load" else _ease
        return work(given, posed, pipeline, options, timeline)


def _shed(
    given: Evidence, posed: Evidence, pipeline: Pipeline, options: Options, timeline: Timeline
) -> RepairResult:
    proof = pipeline.evaluate(posed, timeline, replace(options, no_local=True, tighten=False))
    if not (proof.proof.infeasible or options.no_local):
        proof = _with_point(proof, proof.recovery.point if proof.recovery else None, timeline)
    if options.tighten and not proof.proof.infeasible:
        # The other half of the gap pays for the room that a repair leaves around its point.
        tight = tightened(proof, replace(options, gap=options.gap / 2), timeline)
        proof = replace(tight, local=proof.local)
        if tight.point is not proof.point:
            proof = _with_point(proof, tight.point, timeline)
    shown, changes = given, []
    if proof.local is not None and proof.point is not None:
        off = given.network.buses.row[easing.dead_buses(given.network)]
        live = build_network(easing.switched_off(given.case, off), given.model)
        repaired = shed_load(given.case, given.network, live, proof.point)
        shown, changes = _evidence_of(repaired, given, proof.local.iterations), repaired.changes
    answer = judge(proof, options, timeline)
    shown = replace(shown, relaxation=answer.relaxation)
    return RepairResult._of(answer, _evidence=shown, _proof=proof, _changes=changes, ease="load")


def _with_point(proof: Evidence, start: OperatingPoint | None, timeline: Timeline) -> Evidence:
    """With the point that a search from `start` finds, unless it has a better one."""
    with timeline.stage("local"):
        local = _checked(proof.network, *least_shedding(proof.network, start, timeline.control))
    known = None if proof.local is None else proof.local.cost
    worse = known is not None and (local.cost is None or local.cost >= known)
    return proof if worse else replace(proof, local=local)


def _ease(
    given: Evidence, posed: Evidence, pipeline: Pipeline, options: Options, timeline: Timeline
) -> RepairResult:
    """The relaxation is solved only to prove that no repair exists, once none is found."""
    control, original = timeline.control, given.case.original or given.case
    case, model = easing.truncated(replace(given.case, original=original), given.model)
    with timeline.stage("prove"):
        loosest = loosest_case(case, replace(model, objective="loss"))
        found = refute(*loosest, posed.network, control, options.settings.threads)
        proof = replace(posed, multipliers=found, proof=posed.prove(found))
    if not proof.proof.infeasible:
        with timeline.stage("local"):
            own = Evidence.about(case, model)
            limits = easing.easable_limits(case, own.network)
            point, iterations = least_easing(posed.network, own.network, limits, control)
        if point is not None:
            repaired = ease_limits(case, own.network, point)
            if (shown := _evidence_of(repaired, own, iterations)).point is not None:
                return _eased(judge(shown, options, timeline), repaired.changes)
        proof = pipeline.evaluate(posed, timeline, replace(options, no_local=True))
    answer = judge(proof, options, timeline)
    if answer.status != "infeasible":
        answer = replace(answer, status="failed", lower_bound=None)
    shown = replace(given, relaxation=answer.relaxation)
    return RepairResult._of(answer, _evidence=shown, _proof=proof, _changes=[], ease="limits")


def _eased(answer: Answer, changes: list[Change]) -> RepairResult:
    """No change at all is the least, whatever a local search may miss."""
    total = float(sum(change.percent for change in changes))
    answer = replace(answer, status="feasible" if changes else "optimal", upper_bound=total)
    return RepairResult._of(answer, _proof=answer._evidence, _changes=changes, ease="limits")


def _evidence_of(repaired: Repaired, given: Evidence, iterations: int) -> Evidence:
    """The repaired case is built anew, and its point checked as any other."""
    case = replace(repaired.case, original=given.case.original or given.case)
    evidence = Evidence.about(case, given.model)
    return replace(evidence, local=_checked(evidence.network, repaired.point, iterations))


def _checked(network: Network, point: OperatingPoint | None, iterations: int) -> LocalSolution:
    found = None if point is None else check_point(network, point)
    if found is None or not found.feasible:
        return LocalSolution("failed", iterations, None)
    return LocalSolution("feasible", iterations, found.max_violation, point, found.cost)
