"""Which buses have cuts on their current.

Such a cut needs the bus and all its neighbours in one block, its star. With every bus the cliques
more than double in order. So buses are added only as their cuts are found to be broken.
"""

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints, as_ints
from opfsdr.certificate.leaf import LeafProver
from opfsdr.conic.ordering import clique_tree, factorization_flops
from opfsdr.conic.problem import Cliques, CliqueTree
from opfsdr.relaxation.build import Relaxation
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native import predict_memory
from opfsdr.solvers.native.solver import BASE_BYTES
from opfsdr.tightening.basis import stiff_basis
from opfsdr.tightening.diagnosis import Excess
from opfsdr.tightening.memory import solver_bytes
from opfsdr.tightening.model import CutModel, covering_pattern, port_admittance

# Shares of the open gap: a total violation that is worth larger cliques, and the worth of a cut
# that the cliques gave for free, above which the next cliques must hold it too.
WORTH_GROWING = 0.01
WORTH_KEEPING = 1e-4
# What an iteration costs beside the factorization, in flops for each bus.
OVERHEAD = 2e5


class Cover:
    """The present model, and the buses that its blocks were made to cover."""

    def __init__(
        self,
        relaxation: Relaxation,
        prover: LeafProver,
        blocks: Cliques,
        max_clique: int | None,
        threads: int,
        control: Control,
    ) -> None:
        self.base, self.max_clique, self.threads = blocks, max_clique or np.inf, threads
        self.relaxation, self.prover = relaxation, prover
        self.buses = np.zeros(prover.quantities.buses, dtype=bool)
        self._stars = port_admittance(prover.quantities.ports)[: len(self.buses)]
        self._basis = stiff_basis(relaxation.network)
        first = (blocks, None) if self._basis is None else self._blocks(self.buses, control)
        self.model = CutModel(relaxation, prover, *first)
        self.memory = self._memory(self.model)
        self._allowed = BASE_BYTES + solver_bytes(self.memory)
        self._full = False

    def grow(self, excess: Excess, gap: float, seconds: float, control: Control) -> bool:
        """Cover more buses, if that is of use, and memory and time allow it.

        `gap` is in the units of the objective, and `seconds` is what the last solve took.
        """
        covered = self.model.covered[: len(self.buses)]
        violation = excess.violation * (~covered & (np.diff(self._stars.indptr) <= self.max_clique))
        if self._full or violation.sum() <= WORTH_GROWING * gap:
            return False
        kept = self.buses | (covered & (excess.worth > WORTH_KEEPING * gap))
        worst, present = self._worst(violation), self.model.converted.cliques
        for count in (len(worst), len(worst) // 3 + 1, len(worst) // 9 + 1):
            buses = kept.copy()
            buses[worst[:count]] = True
            blocks, basis = self._blocks(buses, control)
            if seconds * self._effort(blocks) / self._effort(present) >= control.remaining():
                continue
            model = CutModel(self.relaxation, self.prover, blocks, basis)
            if (memory := self._memory(model)) < min(self._allowed, usable_memory() / 2):
                self.model, self.buses, self.memory = model, buses, memory
                return True
        self._full = True
        return False

    def _blocks(self, buses: Bools, control: Control) -> tuple[Cliques, sp.csr_array | None]:
        """A tree that holds the buses' stars, and its basis. Or else the first blocks and stars."""
        if isinstance(self.base, CliqueTree):
            ports, chosen = self.prover.quantities.ports, np.flatnonzero(buses)
            tree = clique_tree(
                covering_pattern(self.relaxation, ports, chosen, self._basis), control
            )
            if tree.orders.max() <= self.max_clique:
                return tree, self._basis
        small = np.diff(self._stars.indptr) <= self.max_clique
        return _with_stars(self.base, self._stars[np.flatnonzero(buses & small)]), None

    def _worst(self, violation: Floats) -> Ints:
        """The buses with most of the violation, and more to double the cover, so rounds are few."""
        order = np.argsort(-violation)
        most, nearly_all = np.searchsorted(
            np.cumsum(violation[order]) / violation.sum(), [0.9, 0.999]
        )
        return order[: 1 + np.clip(self.buses.sum(), most, nearly_all)]

    def _effort(self, blocks: Cliques) -> float:
        tree = isinstance(blocks, CliqueTree)
        flops = factorization_flops(blocks) if tree else float(np.sum(blocks.orders**6.0) / 3)
        return flops + OVERHEAD * len(self.buses)

    def _memory(self, model: CutModel) -> int:
        return predict_memory(model.strengthen(model.quantities.limits).problem, self.threads)


def _with_stars(blocks: Cliques, stars: sp.csr_array) -> Cliques:
    """Both families, without the blocks that lie in others."""
    shape = len(blocks), stars.shape[1]
    own = sp.csr_array((np.ones(len(blocks.members)), blocks.members, blocks.start), shape=shape)
    added = sp.csr_array((np.ones(stars.nnz), stars.indices, stars.indptr), shape=stars.shape)
    both = sp.vstack([own, added], format="csr")
    orders, shared = np.diff(both.indptr), (both @ both.T).tocoo()
    row, other = shared.row, shared.col
    inside = (shared.data == orders[row]) & ((orders[other] > orders[row]) | (other < row))
    kept = both[np.setdiff1d(np.arange(len(orders)), row[inside])]
    return Cliques(as_ints(kept.indptr), as_ints(kept.indices))
