"""Families of blocks that hold the stars of some buses: each bus with all its neighbours."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Ints, as_ints
from opfsdr.certificate.quantities import Ports
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import BoundedCliques, Cliques, CliqueTree
from opfsdr.relaxation.build import Relaxation
from opfsdr.runtime.control import Control
from opfsdr.runtime.kernels import compiled
from opfsdr.solvers.native.forecast import forecast
from opfsdr.tightening.basis import stiff_basis
from opfsdr.tightening.model import covering_pattern, port_admittance

SEARCH_GAIN = 2
"""The most that the search for a better ordering is expected to divide a clique's order by."""
TINY = 1e-30


@dataclass(frozen=True)
class Blocks:
    cliques: Cliques
    basis: sp.csr_array | None
    """The coordinates that they are blocks in, if not the voltages."""
    order: int | None
    """What they were held to, stars aside. None for a whole tree."""


class BlockMaker:
    def __init__(
        self, relaxation: Relaxation, ports: Ports, max_clique: int | None, threads: int
    ) -> None:
        self.relaxation, self.ports, self.threads = relaxation, ports, threads
        self.max_clique = max_clique or np.inf
        self._basis = stiff_basis(relaxation.network)
        self._stars = port_admittance(ports)[: len(relaxation.network.buses)]
        self.allowed = np.diff(self._stars.indptr) <= self.max_clique
        """The buses whose stars are not too large."""

    def make(self, buses: Bools, order: int | None, control: Control) -> Blocks:
        """A tree if no `order` is given and one is within `max_clique`. Else bounded blocks."""
        chosen = np.flatnonzero(buses & self.allowed)
        plain = covering_pattern(self.relaxation, self.ports, chosen)
        most = order or self.max_clique
        if most < np.inf:
            sketch = clique_tree(plain, search=False)
            if SEARCH_GAIN * most < sketch.orders.max():
                return self._bounded(chosen, sketch, int(most))
        if self._basis is not None:
            pattern = covering_pattern(self.relaxation, self.ports, chosen, self._basis)
            if (tree := clique_tree(pattern, control)).orders.max() <= most:
                return Blocks(tree, self._basis, None)
        if (tree := clique_tree(plain, control)).orders.max() <= most:
            return Blocks(tree, None, None)
        return self._bounded(chosen, tree, int(most))

    def tree_may_fit(self, seconds: float) -> bool:
        """Whether the whole tree is worth a closer look. A better ordering may halve its time."""
        problem = self.relaxation.problem
        sketch = clique_tree(self.relaxation.variables.matrix, search=False)
        small = sketch.orders.max() <= SEARCH_GAIN * self.max_clique
        return bool(small and forecast(problem, sketch, self.threads).seconds < 2 * seconds)

    def _bounded(self, chosen: Ints, tree: CliqueTree, order: int) -> Blocks:
        """Stars alone gain little. So their edges take part in the incomplete elimination too."""
        n, lines = len(self.allowed), abs(self._stars) + TINY * _ones(self._stars)
        lines.setdiag(0)
        shares = sp.diags_array(1 / (lines[chosen].sum(axis=1) + TINY)) @ lines[chosen]
        edges, rank = (lines + lines[chosen].T @ shares).tocoo(), tree.rank
        once = rank[edges.row] < rank[edges.col]
        start, ranks = compiled.eliminate_incompletely(
            n, rank[edges.row[once]], rank[edges.col[once]], edges.data[once], order
        )
        members = np.ones(len(ranks)), np.argsort(rank)[ranks], start
        own = sp.csr_array(members, shape=(len(start) - 1, n))
        kept = _maximal(sp.vstack([own, _ones(self._stars[chosen])], format="csr"))
        return Blocks(
            BoundedCliques(as_ints(kept.indptr), as_ints(kept.indices), tree), None, order
        )


def _ones(matrix: sp.csr_array) -> sp.csr_array:
    return sp.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def _maximal(members: sp.csr_array) -> sp.csr_array:
    """The blocks that lie in no other."""
    orders, shared = np.diff(members.indptr), (members @ members.T).tocoo()
    row, other = shared.row, shared.col
    inside = (shared.data == orders[row]) & ((orders[other] > orders[row]) | (other < row))
    return members[np.setdiff1d(np.arange(len(orders)), row[inside])]
