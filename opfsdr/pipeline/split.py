"""The relaxation of a joined network, one state at a time.

With a price on each row that spans states, the Lagrangian falls apart into the states, each with
other linear costs. Any prices give a valid bound. Those of a local optimum lose little, since that
point is then stationary in every state. The states' multipliers are put together and proven as one.
"""

import math
from dataclasses import replace

import numpy as np

from opfsdr.arrays import Floats, offsets
from opfsdr.grid.islands import Part
from opfsdr.grid.join import Joined, some_rows
from opfsdr.grid.multipliers import Multipliers, zero_multipliers
from opfsdr.grid.network import Costs, Network, OperatingPoint
from opfsdr.options.checked import Options
from opfsdr.pipeline.relaxer import Relaxer, Solved
from opfsdr.relaxation.recover import Recovery
from opfsdr.result.evidence import RelaxationInfo, RelaxedSolution
from opfsdr.runtime.control import Follower, Progress
from opfsdr.runtime.timeline import Timeline

_BY_BRANCH = "flow_from", "flow_to", "angle_min", "angle_max"


class KnownSolution(RelaxedSolution):
    """A relaxed solution that no one cone program stands behind."""

    def __init__(self, recovery: Recovery | None, dimacs: dict[str, float]) -> None:
        vars(self).update(recovery=recovery, dimacs=dimacs)


def solve_apart(
    joined: Joined, prices: Floats, options: Options, timeline: Timeline, most: float = math.inf
) -> Solved | None:
    """`prices` has one for each spanning row. None if the time was up before any state was solved.

    A state beyond the first `most`, or that there is no time for, takes the multipliers of the one
    before, if they fit it. One that the solver finds infeasible ends the work.
    """
    whole, control = joined.network, timeline.control
    added = whole.couplings.matrix[np.flatnonzero(joined.spanning)].T @ prices
    costs = replace(whole.costs, linear=whole.costs.linear + added)
    apart = some_rows(whole, ~joined.spanning)
    relaxer, aside = Relaxer(options, reuse=True), Timeline(None)
    aside.control = Follower(control)
    done: list[tuple[Part, Solved]] = []
    for k in range(len(joined.states)):
        part = Part(apart, joined.bus_state == k)
        network = replace(part.network(), costs=_costs_of(costs, part.outputs))
        if k and _is_free(network.costs):
            continue
        solved = None
        if k < most and not control.stop_reason():
            control.report(Progress("solve", k + 1))
            solved = relaxer.solve_top(network, aside)
            solved.relaxed.settle()
            if solved.info.status == "infeasible":
                return _together(joined, [(part, solved)], 0 * prices)
        unfinished = solved is None or solved.info.status == control.stop_reason()
        if unfinished and done and _fits(done[-1][1].multipliers, network):
            status = control.stop_reason() or "not_run"
            solved = replace(done[-1][1], info=replace(done[-1][1].info, status=status))
        if solved is not None:
            done.append((part, solved))
    return _together(joined, done, prices) if done else None


def _costs_of(costs: Costs, kept: np.ndarray) -> Costs:
    at, place = kept[costs.segment_output], np.cumsum(kept) - 1
    lines = place[costs.segment_output[at]], costs.segment_slope[at], costs.segment_intercept[at]
    return Costs(costs.quadratic[kept], costs.linear[kept], 0.0, *lines)


def _is_free(costs: Costs) -> bool:
    return not (costs.linear.any() or costs.quadratic.any() or len(costs.segment_output))


def _fits(multipliers: Multipliers, network: Network) -> bool:
    own = multipliers.balance, multipliers.flow_from, multipliers.coupling
    wanted = network.buses.row, network.branches.row, network.couplings.lower
    return list(map(len, own)) == list(map(len, wanted))


def _together(joined: Joined, done: list[tuple[Part, Solved]], prices: Floats) -> Solved:
    whole = joined.network
    total, inner = zero_multipliers(whole), np.flatnonzero(~joined.spanning)
    total.coupling[joined.spanning] = prices
    point = OperatingPoint(whole.buses.vm.copy(), whole.buses.va.copy(), whole.units.start.copy())
    for part, solved in done:
        own, recovered = solved.multipliers, solved.relaxed.recovery.point
        total.balance[part.buses], total.coupling[inner[part.couplings]] = own.balance, own.coupling
        for name in _BY_BRANCH:
            getattr(total, name)[part.branches] = getattr(own, name)
        point.vm[part.buses], point.va[part.buses] = recovered.vm, recovered.va
        if len(recovered.output) == part.outputs.sum():
            point.output[part.outputs] = recovered.output
    each = [solved for _, solved in done]
    total = replace(
        total,
        clique_start=offsets(np.concatenate([np.diff(s.multipliers.clique_start) for s in each])),
        clique_bus=np.concatenate(
            [np.flatnonzero(p.buses)[s.multipliers.clique_bus] for p, s in done]
        ),
        blocks=np.concatenate([s.multipliers.blocks for s in each]),
    )
    ratio = np.concatenate([s.relaxed.recovery.eigenvalue_ratio for s in each])
    errors = {name: max(s.relaxed.dimacs[name] for s in each) for name in each[0].relaxed.dimacs}
    return Solved(
        total, _worst([s.info for s in each]), KnownSolution(Recovery(point, ratio), errors)
    )


def _worst(infos: list[RelaxationInfo]) -> RelaxationInfo:
    """No objective is known: the states' own include the prices."""
    worst = max(infos, key=lambda info: (info.status != "solved", info.accuracy or 0.0))
    return replace(
        worst,
        objective=None,
        iterations=max(info.iterations for info in infos),
        cliques=sum(info.cliques for info in infos),
        max_clique=max(info.max_clique for info in infos),
    )
