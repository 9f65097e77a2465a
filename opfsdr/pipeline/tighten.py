"""The stage of --tighten."""

import time
from dataclasses import replace

from opfsdr.options.checked import Options
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.timeline import Timeline

TIGHTENING_SECONDS = 600.0
"""What --tighten gets when there is no time limit, since it need never end by itself."""


def tightened(evidence: Evidence, options: Options, timeline: Timeline) -> Evidence:
    """`proof` and `multipliers` stay those of the plain relaxation, whose prices results show."""
    from opfsdr.tightening import Goal, tighten

    control, plain = timeline.control, evidence.proof.lower_bound
    if options.time_limit is None:
        control.deadline = min(control.deadline, time.monotonic() + TIGHTENING_SECONDS)
    # `--relaxation soc` chooses the first relaxation only.
    first = None if options.relaxation == "soc" else evidence.relaxation.max_clique_limit
    goal = Goal(options.gap, options.settings.threads, options.max_clique, first)
    with timeline.stage("tighten"):
        found = tighten(evidence.subject, plain, evidence.local, control, goal)
    if found.status == "time_limit":
        # The search ends a little early, to leave time for the checker.
        control.deadline = min(control.deadline, time.monotonic())
    superseded = evidence.local.warnings if evidence.local else ()
    kept = tuple(warning for warning in evidence.warnings if warning not in superseded)
    return replace(
        evidence,
        local=found.local,
        tightened_bound=found.proof.lower_bound,
        tightened_infeasible=found.proof.infeasible,
        log=found.log,
        warnings=kept + (found.local.warnings if found.local else ()) + found.warnings,
    )
