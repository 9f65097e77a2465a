"""`check`: a power flow if the stored point needs one, and then a solve to compare it with."""

import math
from dataclasses import replace
from numbers import Real

from opfsdr.diagnosis.limits import broken_limits
from opfsdr.diagnosis.stored import set_point_warnings, stored_dispatch
from opfsdr.errors import InputError
from opfsdr.grid.flows import total_cost
from opfsdr.grid.gap import sufficient_bound
from opfsdr.grid.network import OperatingPoint
from opfsdr.local import solve_local
from opfsdr.options.check import CheckCall
from opfsdr.options.checked import Options
from opfsdr.options.declare import takes
from opfsdr.pipeline.run import Pipeline, explained, timed
from opfsdr.questions.check.result import CheckResult
from opfsdr.result.answer import judge
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import Outputs
from opfsdr.runtime.timeline import Listener, Timeline


@takes(CheckCall)
def check(call: CheckCall) -> CheckResult:
    """Judge the dispatch in a solved case, or in a pandapower net's results or set points.

    The result is that of `solve`, and `result.dispatch` says which limits the stored dispatch
    breaks, what it costs, and how much any other could save.
    """
    outputs = Outputs.of(call).check(call.case)
    return run_check(call)._deliver(outputs)


def run_check(call: CheckCall, listener: Listener | None = None) -> CheckResult:
    options, tolerance = Options.of(call).resolved(), _tolerance(call)
    pipeline = Pipeline(options)
    with timed(options, listener) as timeline:
        case = pipeline.read(call.case, timeline)
        with timeline.stage("build"):
            evidence = Evidence.about(case, options.model)
        with timeline.stage("check"):
            stored = stored_dispatch(case, evidence.network, bool(call.setpoints))
            broken = broken_limits(case, evidence.network, stored.point, tolerance, stored.balanced)
        evidence = pipeline.evaluate(evidence, timeline)
        if stored.balanced and not broken and not options.no_local:
            evidence = _no_worse_than(stored.point, evidence, options, timeline)
        answer = judge(explained(evidence, options, timeline), options, timeline)
    if stored.balanced:
        answer.warnings.extend(set_point_warnings(case, evidence.network, stored.point))
    return CheckResult._of(answer, _stored=stored, _broken=broken, _tolerance=tolerance)


def _tolerance(call: CheckCall) -> float:
    value = call.limit_tolerance
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value < math.inf:
        raise InputError(f"--limit-tolerance must be 0 or more per unit, not {value!r}")
    return float(value)


def _no_worse_than(
    point: OperatingPoint, evidence: Evidence, options: Options, timeline: Timeline
) -> Evidence:
    """Search again from the user's point, if it beats the one that the solve found."""
    network, found, control = evidence.network, evidence.local, timeline.control
    best = math.inf if found is None or found.cost is None else found.cost
    enough = best if math.isinf(best) else sufficient_bound(network, best, options.gap)
    if evidence.proof.infeasible or total_cost(network.costs, point.output) >= enough:
        return evidence
    with timeline.stage("local"):
        local = solve_local(network, point, control, evidence.lower_bound, options.gap)
    return evidence if local.cost is None or local.cost >= best else replace(evidence, local=local)
