"""The stages on a joined network, whose states are solved apart once it is large."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from opfsdr.arrays import Bools, Floats
from opfsdr.certificate.bound import Proof
from opfsdr.certificate.states.variants import BYTES_PER_ELEMENT, elements
from opfsdr.certificate.subject import Subject
from opfsdr.diagnosis.islands import refute
from opfsdr.errors import UnavailableError
from opfsdr.grid.case import Case
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.gap import cost_scale
from opfsdr.grid.join import Joined, row_range
from opfsdr.grid.multipliers import Multipliers, zero_multipliers
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSolution, solve_from, solve_local
from opfsdr.options.checked import Options
from opfsdr.pipeline.climb import climb
from opfsdr.pipeline.ladder import Ladder, Rung
from opfsdr.pipeline.relaxer import Relaxer
from opfsdr.pipeline.split import solve_apart
from opfsdr.pipeline.tighten import tightened
from opfsdr.result.evidence import Evidence, RelaxationInfo
from opfsdr.runtime.control import Control, Follower, Progress
from opfsdr.runtime.memory import require_memory, usable_memory
from opfsdr.runtime.timeline import Timeline

JOINT_BUSES = 5000
"""Up to this many buses in all, the states are relaxed together from the start."""
WIDE_GAP = 1.0
"""Beyond that, only if solving them apart leaves a gap of more percent, or five times as much with
bounded cliques. It can, since a relaxation is weak where the prices make power worth wasting."""
ROUNDS, PAYS = 6, 0.02
"""Rows are added at most so often, while a round closes this share of the gap."""
BASE_BYTES = 250 * 2**20
LOCAL_BYTES = 5000
"""What the local solve takes for each bus, branch and unit."""
ENTRY_BYTES = 220
"""What the proof takes for each entry of each block."""
NO_PRICE = 1e-6
"""A price below this share of the lowest marginal cost counts as zero."""


def is_small(joined: Joined) -> bool:
    return len(joined.states) == 1 or len(joined.network.buses) <= JOINT_BUSES


def posed_as(case: Case, options: Options, subject: Subject) -> Evidence:
    unsolved = RelaxationInfo(str(options.solver), "not_run")
    return Evidence(case, options.model, subject, unsolved, subject.network.warnings)


@contextmanager
def time_share(control: Control, share: float) -> Iterator[None]:
    """What runs inside gets only this share of the time that is left."""
    deadline = control.deadline
    control.deadline = time.monotonic() + share * control.remaining()
    try:
        yield
    finally:
        control.deadline = deadline


def require_joined_room(case: Case, states: int, options: Options) -> None:
    """Refuse at once so many joined states as cannot fit, even with their relaxations apart."""
    each = BYTES_PER_ELEMENT + (0 if options.no_local else LOCAL_BYTES)
    advice = f"it joins {states:,} states of the network, and memory grows with their number"
    require_memory(BASE_BYTES + each * elements(case) * states, advice)


def first_point(joined: Joined, control: Control) -> LocalSolution:
    """One attempt, since the relaxation may yet show that there is no point to look for."""
    return solve_from(joined.network, None, control)


def refuted(
    evidence: Evidence, joined: Joined, cases: Sequence[Case], control: Control
) -> Evidence:
    """Prove what needs no relaxation: a row out of reach, or an island that cannot balance."""
    if evidence.prove(None).infeasible:
        return replace(evidence, proof=Proof(infeasible=True))
    network, ties = joined.network, joined.network.couplings
    low, high = row_range(network)
    side = (low > ties.upper + TOLERANCE) * 1.0 - (high < ties.lower - TOLERANCE)
    candidates = [replace(zero_multipliers(network), coupling=side)] if side.any() else []
    for k, (case, state) in enumerate(zip(cases, joined.states, strict=True)):
        if not candidates and not control.stop_reason():
            found = refute(case, evidence.model, state, control)
            candidates += [] if found is None else [as_joined(joined, k, found)]
    for multipliers in candidates:
        if (proof := evidence.prove(multipliers)).infeasible:
            return replace(evidence, multipliers=multipliers, proof=proof)
    return evidence


def as_joined(joined: Joined, k: int, own: Multipliers) -> Multipliers:
    """One state's multipliers, with zeros everywhere else."""
    total = zero_multipliers(joined.network)
    total.balance[slice(*joined.bus_start[k : k + 2])] = own.balance
    total.coupling[slice(*joined.row_start[k : k + 2])] = own.coupling
    for name in ("flow_from", "flow_to", "angle_min", "angle_max"):
        getattr(total, name)[slice(*joined.branch_start[k : k + 2])] = getattr(own, name)
    members = own.clique_bus + joined.bus_start[k]
    return replace(total, clique_start=own.clique_start, clique_bus=members, blocks=own.blocks)


def roughly_bounded(
    evidence: Evidence, joined: Joined, options: Options, timeline: Timeline
) -> Evidence:
    """From one state's small relaxation, so that a long search for a point can be stopped."""
    prices, small = _spanning_prices(joined, None), min(options.max_clique or 3, 3)
    small = 2 if options.relaxation == "soc" else small
    with timeline.stage("solve"):
        solved = solve_apart(joined, prices, replace(options, max_clique=small), timeline, most=1)
    with timeline.stage("prove"):
        evidence = evidence if solved is None else _stronger(evidence, solved.multipliers)
    timeline.control.report(Progress("solve", lower=evidence.lower_bound))
    return evidence


def bounded(evidence: Evidence, joined: Joined, options: Options, timeline: Timeline) -> Evidence:
    """Add a proven bound or infeasibility. The prices of `evidence.local` guide the work."""
    if is_small(joined):
        return climb(Relaxer(options), evidence, timeline, options)
    prices = _spanning_prices(joined, evidence.local)
    if evidence.relaxation.status == "not_run" or not evidence.is_within(options.gap):
        evidence = _apart(evidence, joined, prices, options, timeline)
    if not evidence.relaxation.limited_by:
        evidence = _with_rows(evidence, joined, prices, options, timeline)
    if timeline.control.stop_reason() and not evidence.proof.infeasible:
        return _stronger(evidence, zero_multipliers(joined.network), has_primal=False)
    return evidence


def with_point(
    evidence: Evidence, options: Options, timeline: Timeline, start: OperatingPoint | None = None
) -> Evidence:
    """With the better of its own point and one from `start`, or else from the relaxation's."""
    if evidence.proof.infeasible or timeline.control.stop_reason():
        return evidence
    start = start or (evidence.recovery.point if evidence.recovery else None)
    with timeline.stage("local"):
        bound = evidence.proof.lower_bound
        found = solve_local(evidence.network, start, timeline.control, bound, options.gap)
    cost = evidence.local.cost if evidence.local else None
    better = cost is None or (found.cost is not None and found.cost < cost)
    return replace(evidence, local=found) if better else evidence


def tightened_within(
    evidence: Evidence,
    options: Options,
    timeline: Timeline,
    accept: Callable[[LocalSolution], LocalSolution | None],
) -> Evidence:
    """--tighten. A better point of the joined network counts only as `accept` returns it."""
    if not options.tighten or evidence.proof.infeasible:
        return evidence
    found = tightened(evidence, options, timeline)
    if found.local is None or found.point is None or found.point is evidence.point:
        return replace(found, local=evidence.local)
    with timeline.stage("local"):
        settled = accept(found.local)
    points = [local for local in (settled, evidence.local) if local and local.cost is not None]
    return replace(found, local=min(points, key=lambda x: x.cost or 0.0, default=evidence.local))


def least_price(network: Network) -> float:
    """Per p.u."""
    return NO_PRICE * cost_scale(network) / (float(np.abs(network.buses.load).sum()) or 1.0)


def state_weights(joined: Joined, multipliers: Multipliers) -> Floats:
    """Each state's share in a proof of infeasibility."""
    weight = np.bincount(joined.bus_state, np.abs(multipliers.balance), len(joined.states))
    return weight / (weight.sum() or 1.0)


def _spanning_prices(joined: Joined, local: LocalSolution | None) -> Floats:
    if local is None or local.limit_prices is None:
        return np.zeros(np.count_nonzero(joined.spanning))
    prices = (local.limit_prices.coupling_upper - local.limit_prices.coupling_lower)[
        joined.spanning
    ]
    return np.where(np.abs(prices) > least_price(joined.network), prices, 0.0)


def _apart(
    evidence: Evidence, joined: Joined, prices: Floats, options: Options, timeline: Timeline
) -> Evidence:
    """Every state climbs the rungs that the first would, with its share of the time."""
    count, relaxer, adaptive = (
        len(joined.states),
        Relaxer(options),
        options.relaxation == "adaptive",
    )
    relaxation = relaxer.relax(joined.states[0], timeline)
    evidence = replace(
        evidence, warnings=tuple(dict.fromkeys(evidence.warnings + relaxation.warnings))
    )
    with timeline.stage("convert"):
        ladder = Ladder(relaxer.rungs(relaxation), options, _Shared(timeline.control, count))
        rung: Rung | None = ladder.first()
    reached = 0
    while rung is not None and not timeline.control.stop_reason():
        proof_bytes = ENTRY_BYTES * count * int(np.sum(rung.blocks.orders**2))
        if rung.max_clique != 2 and proof_bytes > usable_memory():
            rung = ladder.below(rung, reached)
            continue
        began, limited = time.perf_counter(), replace(options, max_clique=rung.max_clique)
        with timeline.stage("solve"):
            solved = solve_apart(joined, prices, limited, timeline)
        if solved is None:
            break
        seconds, reached = (time.perf_counter() - began) / count, rung.max_clique or 0
        primal = solved.info.status not in ("infeasible", "unbounded")
        with timeline.stage("prove"):
            more = {"relaxation": solved.info, "relaxed": solved.relaxed, "has_primal": primal}
            evidence = _stronger(evidence, solved.multipliers, **more)
        if evidence.proof.infeasible or (adaptive and evidence.is_within(options.gap)):
            return evidence
        with timeline.stage("convert"):
            rung = ladder.next(rung, seconds, adaptive and evidence.point is not None)
    if evidence.relaxation.max_clique_limit in (None, ladder.rungs.ceiling):
        return evidence
    return replace(evidence, relaxation=replace(evidence.relaxation, limited_by=ladder.limited_by))


class _Shared(Follower):
    """The time that is left for each of several solves."""

    def __init__(self, leader: Control, count: int) -> None:
        super().__init__(leader)
        self._count = count

    def remaining(self) -> float:
        return self.leader.remaining() / self._count


def _stronger(evidence: Evidence, multipliers: Multipliers, **more: object) -> Evidence:
    proof, best = evidence.prove(multipliers), evidence.proof.lower_bound
    weaker = best is not None and (proof.lower_bound is None or proof.lower_bound < best)
    if weaker and not proof.infeasible:
        return evidence
    return replace(evidence, multipliers=multipliers, proof=proof, **more)  # type: ignore[arg-type]


def _broken(network: Network, point: OperatingPoint) -> Bools:
    ties = network.couplings
    value = ties.matrix @ point.output
    return np.maximum(value - ties.upper, ties.lower - value) > TOLERANCE


def _with_rows(
    evidence: Evidence, joined: Joined, prices: Floats, options: Options, timeline: Timeline
) -> Evidence:
    """Relax the states together, with the rows that have a price and then those that are broken."""
    kept, wanted = ~joined.spanning, ~joined.spanning
    wanted[joined.spanning] = prices != 0
    wide = WIDE_GAP if evidence.relaxation.max_clique_limit is None else 5 * WIDE_GAP
    for _ in range(ROUNDS):
        if evidence.proof.infeasible or evidence.is_within(max(options.gap, wide)):
            break
        recovery, before = evidence.recovery, evidence.proof.lower_bound
        wanted = wanted | (recovery is None or _broken(joined.network, recovery.point))
        if timeline.control.stop_reason() or np.array_equal(wanted, kept):
            break
        kept, evidence = wanted, _together(evidence, wanted, options, timeline)
        lower, cost = evidence.proof.lower_bound, evidence.local.cost if evidence.local else None
        if lower is None or (
            before is not None and lower - before <= PAYS * ((cost or lower) - before)
        ):
            break
    return evidence


def _together(evidence: Evidence, kept: Bools, options: Options, timeline: Timeline) -> Evidence:
    """One relaxation of all states, in which only these couplings have their limits."""
    subject, ties = evidence.subject, evidence.network.couplings
    lower, upper = np.where(kept, ties.lower, -np.inf), np.where(kept, ties.upper, np.inf)
    network = replace(subject.network, couplings=replace(ties, lower=lower, upper=upper))
    loose = replace(subject, network=network, enclosure=lambda: subject.model)
    try:
        found = climb(Relaxer(options), replace(evidence, subject=loose), timeline, options)
    except UnavailableError:
        note = "The states do not fit in memory together, so the bound is from solving them apart"
        return replace(evidence, warnings=(*evidence.warnings, note))
    return replace(found, subject=subject, warnings=tuple(dict.fromkeys(found.warnings)))
