"""From a case and a profile to a schedule."""

from dataclasses import replace
from functools import partial

from opfsdr.certificate.states.schedule import Schedule, Timing
from opfsdr.grid.feasibility import check_point
from opfsdr.io.scenarios import read_scenarios
from opfsdr.local import LocalSolution, solve_local
from opfsdr.options.checked import Options
from opfsdr.options.declare import takes
from opfsdr.options.states import ScheduleCall
from opfsdr.pipeline.joined import (
    bounded,
    first_point,
    is_small,
    posed_as,
    refuted,
    require_joined_room,
    roughly_bounded,
    tightened_within,
    time_share,
    with_point,
)
from opfsdr.pipeline.run import Pipeline, timed
from opfsdr.questions.schedule.blame import blamed
from opfsdr.questions.schedule.result import ScheduleResult, refuse_solved_case
from opfsdr.questions.states import variants_of
from opfsdr.result.answer import judge
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import Outputs
from opfsdr.runtime.control import Control
from opfsdr.runtime.timeline import Listener, Timeline

NARROWINGS = 8
ONE_BY_ONE = 3
"""After so many narrowings, every store is held to one direction in every period."""


@takes(ScheduleCall)
def schedule(call: ScheduleCall) -> ScheduleResult:
    """Prove a lower bound on the cost of several periods, and find a feasible schedule.

    `profile` is a CSV file or a DataFrame with a row for each period, and columns such as
    `load_scale`, `p bus 59` and `pmax gen 3`. The stores are those of the case. The rest is as for
    `opfsdr.solve`, and the tables have the period as their first index.
    """
    outputs = Outputs.of(call).check(call.case)
    return run_schedule(call)._deliver(outputs)


def run_schedule(call: ScheduleCall, listener: Listener | None = None) -> ScheduleResult:
    refuse_solved_case(call.out)
    pipeline = Pipeline(Options.of(call))
    options = pipeline.options
    with timed(options, listener) as timeline:
        case = pipeline.read(call.case, timeline)
        with timeline.stage("read"):
            step = 60 * (case.time_elapsed or 1.0) if call.step is None else call.step
            timing = Timing(step, call.ramp, call.final_energy)
            scenarios, warnings = read_scenarios(call.profile)
        with timeline.stage("build"):
            require_joined_room(case, len(scenarios), options)
            periods, more = variants_of(case, scenarios, "period")
            problem = Schedule(case, options.model, periods, timing)
            evidence = posed_as(case, options, problem.subject)
        evidence = replace(evidence, warnings=(*evidence.warnings, *warnings, *more))
        evidence = _evaluate(evidence, problem, pipeline, timeline)
        evidence, reasons = blamed(evidence, problem, options, timeline)
        answer = judge(evidence, options, timeline)
        return ScheduleResult._of(answer, _problem=problem, _reasons=reasons)


def _evaluate(
    evidence: Evidence, problem: Schedule, pipeline: Pipeline, timeline: Timeline
) -> Evidence:
    options, joined = pipeline.options, problem.joined
    settle = partial(_settled, problem, timeline.control)
    with timeline.stage("prove"):
        evidence = refuted(evidence, joined, problem.cases, timeline.control)
    if evidence.proof.infeasible:
        return evidence
    if is_small(joined):
        evidence = pipeline.evaluate(evidence, timeline, replace(options, tighten=False))
        with timeline.stage("local"):
            evidence = replace(evidence, local=evidence.local and settle(evidence.local))
    elif options.no_local:
        evidence = bounded(evidence, joined, options, timeline)
    else:
        evidence = roughly_bounded(evidence, joined, options, timeline)
        if evidence.proof.infeasible:
            return evidence
        # The bound takes its prices from the point before the stores are narrowed.
        with timeline.stage("local"), time_share(timeline.control, 0.6):
            first = first_point(joined, timeline.control)
            settled = settle(first)
        evidence = bounded(replace(evidence, local=first), joined, options, timeline)
        if settled.point is None and first.point is None:
            evidence = with_point(evidence, options, timeline)
            with timeline.stage("local"):
                settled = settle(evidence.local or first)
        evidence = replace(evidence, local=None if evidence.proof.infeasible else settled)
    return tightened_within(evidence, options, timeline, settle)


def _settled(problem: Schedule, control: Control, local: LocalSolution) -> LocalSolution:
    """A point that also meets the constraints of the stores which the network lacks."""
    ledger, whole = problem.ledger, problem.joined.network
    network, iterations = whole, local.iterations
    for narrowings in range(NARROWINGS + 1):
        if ledger is None or local.point is None:
            return replace(local, iterations=iterations)
        for point in (ledger.netted(local.point), local.point):
            check = check_point(whole, point)
            if check.feasible and not problem.faults(point):
                return replace(
                    local, point=point, max_violation=check.max_violation, iterations=iterations
                )
        if control.stop_reason() or narrowings == NARROWINGS:
            break
        network = ledger.narrowed(network, local.point, narrowings >= ONE_BY_ONE)
        local = solve_local(network, local.point, control)
        iterations += local.iterations
    return LocalSolution(control.stop_reason() or "failed", iterations, None)
