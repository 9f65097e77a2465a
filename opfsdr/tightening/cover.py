"""Which blocks the search solves on, and so which buses have cuts on their current.

Such a cut needs the bus's star in one block, and with every star the cliques more than double in
order. So buses are added only as their cuts are found to be broken. Where the blocks are bounded,
raising their order is another way to grow. The way that last gained faster is tried first.
"""

import math
from collections.abc import Iterator

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.certificate.leaf import LeafProver
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native.form import block_form
from opfsdr.solvers.native.solver import BASE_BYTES, Analysis
from opfsdr.tightening.blocks import BlockMaker, Blocks
from opfsdr.tightening.diagnosis import Excess
from opfsdr.tightening.memory import solver_bytes
from opfsdr.tightening.model import CutModel

# Shares of the open gap: a total violation that is worth larger cliques, and the worth of a cut
# that the cliques gave for free, above which the next cliques must hold it too.
WORTH_GROWING = 0.01
WORTH_KEEPING = 1e-4
OVERHEAD = 15e3
"""What an iteration costs beside the factorization, in flops for each row of the cones."""
TIME_SHARE = 0.7
"""Of the time left, for one solve. One that is cut short gains next to nothing."""


class Cover:
    """The present model, and the buses that its blocks were made to cover."""

    def __init__(
        self, maker: BlockMaker, prover: LeafProver, order: int | None, control: Control
    ) -> None:
        self.maker, self.prover = maker, prover
        self.buses = np.zeros(prover.quantities.buses, dtype=bool)
        blocks = maker.make(self.buses, order, control)
        self.order, (self.model, self.memory, self._work) = blocks.order, self._analyse(blocks)
        self._pool = solver_bytes(self.memory)
        self._speed = {"stars": math.inf, "order": math.inf}
        self._latest: tuple[str, float] | None = None

    @property
    def solvers(self) -> int:
        """How many solvers of the present model there is memory for."""
        room = min(self._pool, usable_memory() - BASE_BYTES)
        return int(room // max(self.memory - BASE_BYTES, 1))

    def grow(
        self, excess: Excess, bound: float, gap: float, seconds: float, control: Control
    ) -> bool:
        """Take larger blocks, if that is of use, and memory and time allow it.

        The last solve took `seconds` to reach `bound`. `gap` is in the units of the objective.
        """
        if self._latest:
            way, before = self._latest
            self._speed[way], self._latest = (bound - before) / seconds, None
        for way in sorted(self._speed, key=self._speed.__getitem__, reverse=True):
            offers = self._more_stars(excess, gap) if way == "stars" else self._higher_order()
            for buses, order in offers:
                self._speed.pop(way, None)
                if not control.stop_reason() and self._adopt(buses, order, seconds, control):
                    self._speed[way], self._latest = math.inf, (way, bound)
                    return True
        return False

    def _more_stars(self, excess: Excess, gap: float) -> Iterator[tuple[Bools, int | None]]:
        covered = self.model.covered[: len(self.buses)]
        violation = excess.violation * (~covered & self.maker.allowed)
        if violation.sum() <= WORTH_GROWING * gap:
            return
        kept = self.buses | (covered & (excess.worth > WORTH_KEEPING * gap))
        worst = self._worst(violation)
        for count in (len(worst), len(worst) // 3 + 1, len(worst) // 9 + 1):
            buses = kept.copy()
            buses[worst[:count]] = True
            yield buses, self.order

    def _higher_order(self) -> Iterator[tuple[Bools, int | None]]:
        if self.order is not None and self.order < self.maker.max_clique:
            yield self.buses, None
            yield self.buses, int(min(self.order * 3 // 2, self.maker.max_clique))

    def _worst(self, violation: Floats) -> Ints:
        """The buses with most of the violation, and more to double the cover, so rounds are few."""
        order = np.argsort(-violation)
        most, nearly_all = np.searchsorted(
            np.cumsum(violation[order]) / violation.sum(), [0.9, 0.999]
        )
        return order[: 1 + np.clip(self.buses.sum(), most, nearly_all)]

    def _adopt(self, buses: Bools, order: int | None, seconds: float, control: Control) -> bool:
        room = TIME_SHARE * control.remaining()
        if order is None and self.order is not None and not self.maker.tree_may_fit(room / 3):
            return False
        blocks = self.maker.make(buses, order, control)
        model, memory, work = self._analyse(blocks)
        fits = 2 * (memory - BASE_BYTES) <= min(self._pool, usable_memory() - BASE_BYTES)
        if not fits or seconds * work / self._work >= room:
            return False
        self.buses, self.order, self.model = buses, blocks.order, model
        self.memory, self._work = memory, work
        return True

    def _analyse(self, blocks: Blocks) -> tuple[CutModel, int, float]:
        """Their model, the bytes of a process that solves it, and the flops of an iteration."""
        model = CutModel(self.maker.relaxation, self.prover, blocks.cliques, blocks.basis)
        problem = model.strengthen(model.quantities.limits).problem
        analysis = Analysis(problem, block_form(problem), self.maker.threads)
        return model, analysis.memory, analysis.system.factor.flops + OVERHEAD * len(problem.h)
