"""Which buses have cuts on their current.

Such a cut joins all the bus's neighbours in one clique, and with every bus the cliques more than
double in order. So buses are added only as their cuts are found to be broken.
"""

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.ordering import clique_tree, factorization_flops
from opfsdr.conic.problem import CliqueTree
from opfsdr.relaxation.build import Relaxation
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native import predict_memory
from opfsdr.tightening.diagnosis import Excess
from opfsdr.tightening.model import CutModel, covering_pattern
from opfsdr.tightening.quantities import list_quantities

# Shares of the open gap: a total violation that is worth larger cliques, and the worth of a cut
# that the cliques gave for free, above which the next cliques must hold it too.
WORTH_GROWING = 0.01
WORTH_KEEPING = 1e-4
# What an iteration costs beside the factorization, in flops for each bus.
OVERHEAD = 2e5


class Cover:
    """The present model, and the buses that its cliques were made to cover."""

    def __init__(self, relaxation: Relaxation, threads: int, control: Control) -> None:
        tree = clique_tree(relaxation.variables.matrix, control)
        self.threads = threads
        self.model = CutModel(relaxation, list_quantities(relaxation), tree)
        self.buses = np.zeros(self.model.quantities.buses, dtype=bool)
        self.memory = self._memory(self.model)
        self._work = self._effort(tree)
        self._full = False

    def grow(self, diagnosis: Excess, gap: float, seconds: float, control: Control) -> bool:
        """Cover more buses, if that is of use, and memory and time allow it.

        `gap` is in the units of the objective, and `seconds` is what the last solve took.
        """
        relaxation, quantities = self.model.relaxation, self.model.quantities
        covered = self.model.covered[: quantities.buses]
        violation = diagnosis.violation * ~covered
        if self._full or violation.sum() <= WORTH_GROWING * gap:
            return False
        kept = self.buses | (covered & (diagnosis.worth > WORTH_KEEPING * gap))
        worst = self._worst(violation)
        for count in (len(worst), len(worst) // 3 + 1, len(worst) // 9 + 1):
            buses = kept.copy()
            buses[worst[:count]] = True
            pattern = covering_pattern(relaxation, quantities, np.flatnonzero(buses))
            tree = clique_tree(pattern, control)
            if seconds * self._effort(tree) / self._work >= control.remaining():
                continue
            model = CutModel(relaxation, quantities, tree)
            if (memory := self._memory(model)) < usable_memory() / 2:
                self.model, self.buses, self.memory = model, buses, memory
                self._work = self._effort(tree)
                return True
        self._full = True
        return False

    def _worst(self, violation: Floats) -> Ints:
        """The buses with most of the violation, and more to double the cover, so rounds are few."""
        order = np.argsort(-violation)
        most, nearly_all = np.searchsorted(
            np.cumsum(violation[order]) / violation.sum(), [0.9, 0.999]
        )
        return order[: 1 + np.clip(self.buses.sum(), most, nearly_all)]

    def _effort(self, tree: CliqueTree) -> float:
        return factorization_flops(tree) + OVERHEAD * len(self.buses)

    def _memory(self, model: CutModel) -> int:
        return predict_memory(model.strengthen(model.quantities.limits).problem, self.threads)
