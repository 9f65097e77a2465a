"""Run a search, and report only what the checker makes of its log."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from opfsdr.certificate.bound import Proof
from opfsdr.certificate.log import Log, RejectedLogError
from opfsdr.certificate.subject import Subject
from opfsdr.errors import UnavailableError
from opfsdr.grid.gap import gap_base
from opfsdr.local import LocalSolution
from opfsdr.runtime.control import Control
from opfsdr.runtime.threads import limit_threads
from opfsdr.tightening.search import BoundSearch, Goal, cutoff_for

CONTRADICTION = 1e-4
"""A checked point may break limits a little, so a bound may pass its cost by this share."""

_ENDINGS = {
    "stalled": "neither cuts nor branching can raise the bound",
    "out_of_memory": "its relaxation does not fit in memory",
    "proof_too_large": "its proof has filled the memory that is set aside for it",
}
_PLAIN = "The bound is that of the plain relaxation. Please report this case"


@dataclass(frozen=True)
class Tightening:
    status: str
    """`gap_reached`, `infeasible`, `time_limit`, `interrupted`, `rejected`, or one of _ENDINGS."""
    local: LocalSolution | None
    """The best known."""
    proof: Proof = field(default_factory=Proof)
    log: Log = ()
    """It gives `proof`. Both are empty unless that says more than was known before."""
    warnings: tuple[str, ...] = ()
    solves: int = 0
    nodes: int = 0


def tighten(
    subject: Subject,
    lower_bound: float | None,
    local: LocalSolution | None,
    control: Control,
    goal: Goal,
) -> Tightening:
    """Improve on a proven bound and a local solve until they are within the goal's gap.

    Without `local`, no operating point is looked for.
    """
    if lower_bound is not None and lower_bound >= cutoff_for(subject, local, goal.gap):
        return Tightening("gap_reached", local)
    if control.stop_reason() or np.isinf(subject.network.buses.vmax).any():
        return _ended(control.stop_reason() or "stalled", local)
    # Held for the whole search: solves that overlap would restore one another's limits wrongly.
    with limit_threads(1):
        search = BoundSearch(subject, lower_bound, local, control, goal)
        try:
            while not (status := search.verdict()):
                search.step()
        except UnavailableError:
            status = "out_of_memory"
        found = replace(_ended(status, search.local), solves=search.solves, nodes=search.nodes)
        if search.rejected and status not in ("gap_reached", "infeasible"):
            note = f"The checker did not confirm {search.rejected} of the solves of tightening"
            found = replace(
                found, warnings=(*found.warnings, f"{note}. Only what it proved counts")
            )
        return _checked(found, search, -math.inf if lower_bound is None else lower_bound)


def _ended(status: str, local: LocalSolution | None) -> Tightening:
    cause = _ENDINGS.get(status)
    notes = () if cause is None else (f"Tightening ended early, since {cause}",)
    return Tightening(status, local, warnings=notes)


def _checked(found: Tightening, search: BoundSearch, known: float) -> Tightening:
    """Replay the whole log, as `verify` will."""
    claim, upper = search.lower, search.upper
    if upper is not None:
        if claim > upper + CONTRADICTION * gap_base(search.subject.network, upper):
            note = f"Tightening contradicts the operating point, which costs {upper:.10g}"
            return replace(found, status="rejected", warnings=(f"{note}. {_PLAIN}",))
        claim = min(claim, upper)
    if claim <= known:
        return found
    log = search.tree.log(claim)
    try:
        return replace(found, proof=search.checker.replay(log, claim), log=log)
    except RejectedLogError as error:
        note = f"The checker rejected the proof of tightening: {error}"
        return replace(found, status="rejected", warnings=(f"{note}. {_PLAIN}",))
