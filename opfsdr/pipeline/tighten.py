"""The stage of --tighten."""

import time
from dataclasses import replace

from opfsdr.options.checked import Options
from opfsdr.result.evidence import Evidence
from opfsdr.runtime.timeline import Timeline

TIGHTENING_SECONDS = 600.0
"""What --tighten gets when there is no time limit, since it need never end by itself."""


def tightened(evidence: Evidence, options: Options, timeline: Timeline) -> Evidence:
    """`proof` and `multipliers` stay those of the plain relaxation, which a certificate stores."""
    from opfsdr.tightening import tighten

    control, plain = timeline.control, evidence.proof.lower_bound
    if options.time_limit is None:
        control.deadline = time.monotonic() + TIGHTENING_SECONDS
    with timeline.stage("tighten"):
        threads = options.settings.threads
        found = tighten(evidence.network, plain, evidence.local, control, options.gap, threads)
    superseded = evidence.local.warnings if evidence.local else ()
    kept = tuple(warning for warning in evidence.warnings if warning not in superseded)
    return replace(
        evidence,
        local=found.local,
        tightened_bound=None if found.lower_bound == plain else found.lower_bound,
        tightened_infeasible=found.infeasible,
        warnings=kept + (found.local.warnings if found.local else ()) + found.warnings,
    )
