"""From a network to a proven bound, and what is kept for the next variant of that network."""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.arrays import Ints
from opfsdr.conic.chordal import convert, pairwise
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import CliqueTree, ConeLP, ConeSolution
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.options.checked import Options
from opfsdr.pipeline.reuse import differs_in_loads_only, with_loads
from opfsdr.relaxation.build import Relaxation, build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.result.evidence import Evidence, RelaxedSolution
from opfsdr.runtime.control import Control
from opfsdr.runtime.threads import limit_threads
from opfsdr.runtime.timeline import Timeline
from opfsdr.solvers.protocol import Solver
from opfsdr.solvers.registry import create_solver


@dataclass(frozen=True)
class _Ordering:
    """A clique tree, and the rows of the case's buses and branches that it was made for."""

    tree: CliqueTree
    buses: Ints
    branches: Ints

    def serves(self, network: Network) -> bool:
        same_buses = np.array_equal(self.buses, network.buses.row)
        return same_buses and bool(np.isin(network.branches.row, self.branches).all())


class Bounder:
    """Bounds one network, or with `reuse` many variants of one, such as `change_case` makes.

    The variants' branches and DC lines must be among those of the network that was ordered.
    """

    def __init__(self, options: Options, reuse: bool = False) -> None:
        self.options = options
        self._reuse = reuse
        self._ordering: _Ordering | None = None
        self._latest: tuple[Relaxation, ConeLP] | None = None
        # Built now, so that a missing package or a wrong solver option is refused at once.
        self._solver: Solver | None = self._new_solver()

    def order(self, network: Network) -> None:
        """Build, order and convert ahead of the first solve."""
        self._relax(network, Timeline(None))

    def bound(self, evidence: Evidence, timeline: Timeline) -> Evidence:
        """Solve the relaxation, and prove what its multipliers can."""
        network, control = evidence.network, timeline.control
        relaxation, converted = self._relax(network, timeline)
        evidence = replace(evidence, warnings=evidence.warnings + relaxation.warnings)
        if converted is not None and not control.stop_reason():
            with timeline.stage("solve"):
                solution = self._solve(relaxation, converted, control)
            with timeline.stage("prove"):
                evidence = _conclude(evidence, relaxation, converted, solution)
        if control.stop_reason() and not evidence.proof.infeasible:
            with timeline.stage("prove"):
                evidence = _at_least_trivial(evidence)
        if evidence.relaxed is not None and not self._reuse:
            with timeline.stage("recover"):
                evidence.relaxed.settle()
        return evidence

    def _relax(self, network: Network, timeline: Timeline) -> tuple[Relaxation, ConeLP | None]:
        """The relaxation and, unless the time is up, its converted problem."""
        control = timeline.control
        with timeline.stage("build"):
            if self._latest and differs_in_loads_only(self._latest[0].network, network):
                return with_loads(*self._latest, network)
            relaxation = build_relaxation(network)
        if control.stop_reason():
            return relaxation, None
        with timeline.stage("convert"):
            if self.options.relaxation == "soc":
                converted = pairwise(relaxation.problem)
            else:
                converted = convert(relaxation.problem, self._tree(relaxation, control))
        if self._reuse and not control.stop_reason():
            self._latest = relaxation, converted
        return relaxation, converted

    def _tree(self, relaxation: Relaxation, control: Control) -> CliqueTree:
        network, matrix = relaxation.network, relaxation.problem.matrix
        if self._ordering is not None and self._ordering.serves(network):
            return self._ordering.tree
        assert matrix is not None
        tree = clique_tree(matrix, control)
        if self._reuse and self._ordering is None and not control.stop_reason():
            self._ordering = _Ordering(tree, network.buses.row, network.branches.row)
        return tree

    def _solve(self, relaxation: Relaxation, converted: ConeLP, control: Control) -> ConeSolution:
        solver = self._solver or self._new_solver()
        # Unless it is needed again, the factor's memory is freed before the local solve.
        self._solver = solver if self._reuse else None
        start = interior_start(relaxation, converted)
        with limit_threads(self.options.settings.threads):
            return solver.solve(converted, control, start)

    def _new_solver(self) -> Solver:
        return create_solver(str(self.options.solver), self.options.settings)


def _conclude(
    evidence: Evidence, relaxation: Relaxation, converted: ConeLP, solution: ConeSolution
) -> Evidence:
    """The solver's status is passed on as its opinion. Only the proof gives a verdict."""
    assert converted.cliques is not None
    with np.errstate(all="ignore"):
        multipliers = extract_multipliers(relaxation, converted, solution)
        objective = converted.cost(solution.x)
    proof = evidence.prove(multipliers)
    primal = not proof.infeasible and solution.status not in ("infeasible", "unbounded")
    info = replace(
        evidence.relaxation,
        status=solution.status,
        objective=objective if primal else None,
        iterations=solution.iterations,
        cliques=len(converted.cliques),
        max_clique=int(converted.cliques.orders.max(initial=0)),
        accuracy=solution.accuracy,
    )
    return replace(
        evidence,
        relaxation=info,
        multipliers=multipliers,
        proof=proof,
        relaxed=RelaxedSolution(relaxation, converted, solution),
        has_primal=primal,
    )


def _at_least_trivial(evidence: Evidence) -> Evidence:
    """Zero multipliers prove the least cost within the generators' limits: early iterates less."""
    network = evidence.network
    branches = np.zeros(len(network.branches))
    zero = Multipliers(
        balance=np.zeros(len(network.buses), dtype=complex),
        flow_from=branches.astype(complex),
        flow_to=branches.astype(complex),
        angle_min=branches,
        angle_max=branches,
        coupling=np.zeros(len(network.couplings.lower)),
        clique_start=np.zeros(1, dtype=np.int64),
        clique_bus=np.zeros(0, dtype=np.int64),
        blocks=np.zeros(0),
    )
    proof, best = evidence.prove(zero), evidence.proof.lower_bound
    if proof.lower_bound is None or (best is not None and best >= proof.lower_bound):
        return evidence
    return replace(evidence, multipliers=zero, proof=proof, has_primal=False)
