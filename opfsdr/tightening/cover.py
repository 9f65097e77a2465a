"""Which blocks the search solves on, and so which buses have cuts on their current.

Such a cut needs the bus's star in one block, and with every star the cliques more than double in
order. That is dear only for the few buses of the largest cliques. So the others come all at once,
and those few as their cuts are found to be broken. A tree gives up no bus again, or the false
current would only move there. Where the blocks are bounded, raising their order is another way to
grow. The way that last gained faster is tried first.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from opfsdr.arrays import Bools
from opfsdr.certificate.leaf import LeafProver
from opfsdr.conic.problem import BoundedCliques, Cliques
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native.form import block_form
from opfsdr.solvers.native.solver import BASE_BYTES, Analysis
from opfsdr.tightening.blocks import BlockMaker, Blocks
from opfsdr.tightening.diagnosis import Excess
from opfsdr.tightening.memory import solver_bytes
from opfsdr.tightening.model import CutModel

WORTH_GROWING = 0.01
"""The share of the open gap above which a total violation is worth larger cliques."""
CHEAP = 0.5
"""A bus whose cliques have at most this share of the largest order adds little to the work."""
SHARES = (0.99, 0.9, 0.7, 0.4)
"""Of the violation, for the buses that are added. Each is tried if the one before is too dear."""
LAST_SHARE = 0.2
"""It is seldom worth a solve, so it is only for when time or memory allow no more."""
LEAP = 3.0
"""The most that a step should multiply the work by, since a smaller one may meet the gap."""
OVERHEAD = 15e3
"""What an iteration costs beside the factorization, in flops for each row of the cones."""
TIME_SHARE = 0.85
"""Of the time left, for one solve. One that is cut short gains next to nothing."""


class _Offer(NamedTuple):
    buses: Bools
    order: int | None
    leap: float = math.inf
    """The most that it may multiply the work by."""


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
            offers = (
                self._more_stars(excess, gap) if way == "stars" else self._higher_order(control)
            )
            for offer in offers:
                self._speed.pop(way, None)
                if not control.stop_reason() and self._adopt(offer, seconds, control):
                    self._speed[way], self._latest = math.inf, (way, bound)
                    return True
        return False

    def _more_stars(self, excess: Excess, gap: float) -> Iterator[_Offer]:
        covered = self.model.covered[: len(self.buses)]
        violation = excess.violation * (~covered & self.maker.allowed)
        if violation.sum() <= WORTH_GROWING * gap:
            return
        ranked = np.argsort(-violation)
        shares = np.cumsum(violation[ranked]) / violation.sum()
        counts, fewest = np.searchsorted(shares, SHARES), np.searchsorted(shares, LAST_SHARE)

        def with_worst(kept: Bools, count: int) -> Bools:
            buses = kept.copy()
            buses[ranked[: count + 1]] = True
            return buses

        if self.order is None:
            kept = covered | self._in_small_cliques(CHEAP * self._tree.orders.max())
        else:
            # Bounded blocks fill in with the number of stars, so even cheap ones may be too many.
            kept = self.buses
            if not kept.any():
                cheap = self._in_small_cliques(self.order * 3 // 2)
                yield _Offer(with_worst(cheap, counts.max()), self.order, LEAP)
        for count in np.union1d(counts, fewest)[::-1]:
            leap = LEAP if count > counts.min() else math.inf
            yield _Offer(with_worst(kept, count), self.order, leap)

    def _higher_order(self, control: Control) -> Iterator[_Offer]:
        """The stars that suited bounded blocks would make a tree's largest cliques dear."""
        if self.order is not None and self.order < self.maker.max_clique:
            fits = self.maker.tree_may_fit(TIME_SHARE * control.remaining() / 3)
            for share in (CHEAP, CHEAP / 2, CHEAP / 8) if fits else ():
                yield _Offer(self._in_small_cliques(share * self._tree.orders.max()), None)
            yield _Offer(self.buses, int(min(self.order * 3 // 2, self.maker.max_clique)))

    @property
    def _tree(self) -> Cliques:
        """The present blocks, or the tree that they stand in for."""
        blocks = self.model.converted.cliques
        assert blocks is not None
        return blocks.tree if isinstance(blocks, BoundedCliques) else blocks

    def _in_small_cliques(self, order: float) -> Bools:
        """The buses that lie in no clique of the tree that is larger."""
        tree, buses = self._tree, np.ones(len(self.buses), dtype=bool)
        buses[tree.members[np.repeat(tree.orders > order, tree.orders)]] = False
        return buses

    def _adopt(self, offer: _Offer, seconds: float, control: Control) -> bool:
        buses, order, leap = offer
        blocks = self.maker.make(buses, order, control)
        model, memory, work = self._analyse(blocks)
        room = TIME_SHARE * control.remaining()
        fits = 2 * (memory - BASE_BYTES) <= min(self._pool, usable_memory() - BASE_BYTES)
        if not fits or work > leap * self._work or seconds * work / self._work >= room:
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
