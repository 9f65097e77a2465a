"""Why a schedule is infeasible: one period by itself, or the rows that join several."""

from dataclasses import replace

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.states.schedule import Schedule
from opfsdr.diagnosis.blame import COVERED, MOST_NAMED, Limit
from opfsdr.diagnosis.infeasibility import Explanation
from opfsdr.options.checked import Options
from opfsdr.pipeline.joined import state_weights
from opfsdr.pipeline.run import Pipeline, explained
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.control import Follower
from opfsdr.runtime.timeline import Timeline


def blamed(
    evidence: Evidence, problem: Schedule, options: Options, timeline: Timeline
) -> tuple[Evidence, dict[str, list[str]]]:
    """With an explanation. The dict has the `periods` that the proof rests on, and the `text`."""
    if not evidence.proof.infeasible:
        return evidence, {}
    joined, multipliers, names = problem.joined, evidence.multipliers, problem.periods.names
    if multipliers is None:
        posed = (Evidence.about(case, options.model) for case in problem.cases)
        weight = np.array([float(period.prove(None).infeasible) for period in posed])
    else:
        weight = state_weights(joined, multipliers)
    if weight.any() and (multipliers is None or not len(problem.stores)):
        worst = int(weight.argmax())
        with timeline.stage("explain"):
            reason = _alone(problem, worst, options, timeline)
        if reason is not None:
            text = [f"Period {names[worst]} is infeasible by itself.", *reason.lines()]
            return replace(evidence, explanation=reason), {"periods": [names[worst]], "text": text}

    periods, limits = [names[k] for k in sorted(_carrying(weight))], []
    text = [f"The proof rests on the loads of period{'s' * (len(periods) > 1)} {_some(periods)}."]
    text = text if periods else []
    if multipliers is not None:
        ties = joined.network.couplings
        share = np.abs(multipliers.coupling) * joined.spanning
        share /= share.sum() or 1.0
        limits = [Limit(ties.names[k], float(share[k])) for k in _carrying(share)]
        text += ["Of the limits that join the periods, it rests on:"] if limits else []
        text += [f"  {limit.share:4.0%}  {limit.name}" for limit in limits[:MOST_NAMED]]
    reason = Explanation(tuple(limits[:MOST_NAMED]), len(limits[MOST_NAMED:]), None, None)
    return replace(evidence, explanation=reason), {"periods": periods, "text": text}


def _alone(problem: Schedule, k: int, options: Options, timeline: Timeline) -> Explanation | None:
    options, aside = replace(options, no_local=True, tighten=False), Timeline(None)
    aside.control = Follower(timeline.control)
    evidence = Pipeline(options).evaluate(Evidence.about(problem.cases[k], options.model), aside)
    return explained(evidence, options, aside).explanation


def _carrying(weight: Floats) -> list[int]:
    """The fewest places that hold nearly all of the weight, the heaviest first."""
    order = np.argsort(-weight, kind="stable")
    return order[np.cumsum(weight[order]) - weight[order] < COVERED * weight.sum()].tolist()


def _some(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
