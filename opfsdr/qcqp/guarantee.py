"""Whether a forest's relaxation is exact for all limits (Eltved and Andersen, 2020).

If each edge's 2×2 block of X is singular, X has a completion of rank one. So edges are settled
one at a time, each by whichever test succeeds.
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.qcqp.alternative import Descent, EdgeDirections, decide
from opfsdr.qcqp.forest import essential_entries, separating_directions
from opfsdr.qcqp.forms import Forms


@dataclass(frozen=True)
class System:
    """The essential feasibility system of one edge. Indices start at 0."""

    edge: tuple[int, int]
    entry: tuple[int, int]
    """(l, l) for an edge to a leaf l, and otherwise the edge."""
    status: str
    """`separable` or `infeasible`, which settle the edge; `feasible` or `undecided`."""


@dataclass(frozen=True)
class Exactness:
    systems: tuple[System, ...]

    @property
    def guaranteed(self) -> bool:
        """Proven: for any finite limits, a relaxation that has a solution has one of rank one."""
        return all(system.status in ("separable", "infeasible") for system in self.systems)

    @property
    def failed(self) -> tuple[System, ...]:
        return tuple(system for system in self.systems if system.status == "feasible")

    @property
    def undecided(self) -> tuple[System, ...]:
        return tuple(system for system in self.systems if system.status == "undecided")


def exactness(forms: Forms, solver: str, separability: bool = True) -> Exactness:
    graph, descent = forms.graph, Descent.of(forms)
    statuses = np.full(graph.edges, "separable", dtype=object)
    open_edges = np.flatnonzero(separating_directions(forms) * separability == 0)
    # With two-sided limits, one λ often serves every system at once.
    together = EdgeDirections.without(graph, open_edges)
    if len(open_edges) > 2 and decide(descent, together, solver, prove=False) == "feasible":
        statuses[open_edges] = "feasible"
    else:
        for edge in open_edges.tolist():
            statuses[edge] = decide(descent, EdgeDirections.without(graph, edge), solver)
    edges = zip(graph.first.tolist(), graph.second.tolist(), strict=True)
    return Exactness(tuple(map(System, edges, essential_entries(graph), statuses)))
