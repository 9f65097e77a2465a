"""Which front eliminates each variable and each multiplier of the Newton system.

The fronts are the cliques, under one more root that joins the islands. An entry of W goes with
the first of its two vertices to be eliminated. A multiplier goes to the lowest front above all
the entries in its row, so its pivot is negative and no pivoting is needed. A dense row so ends
at the root, which is a bordered solve. A scalar goes with the rows or the blocks that hold it.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Ints, offsets, ragged
from opfsdr.conic.problem import CliqueTree, PartialMatrix
from opfsdr.solvers.native.form import BlockForm


@dataclass(frozen=True)
class Elimination:
    """Front k eliminates the places start[k] to start[k + 1] − 1, positive[k] variables first."""

    place: Ints
    """Of every variable, and then of every multiplier."""
    start: Ints
    positive: Ints
    parent: Ints
    on_cliques: bool
    """Whether front k is built on clique k."""

    @classmethod
    def of(
        cls, front: Ints, within: Ints, variables: int, parent: Ints, on_cliques: bool
    ) -> "Elimination":
        """From each unknown's front, and a key that orders those of one front."""
        place = np.empty_like(front)
        place[np.lexsort((within, front))] = np.arange(len(front))
        sizes, positive = (
            np.bincount(f, minlength=len(parent)) for f in (front, front[:variables])
        )
        return cls(place, offsets(sizes), positive, parent, on_cliques)


class FrontTree:
    """The tree of fronts, in postorder, and the homes that it gives to a problem's unknowns."""

    def __init__(self, matrix: PartialMatrix, tree: CliqueTree) -> None:
        self.matrix, self.root = matrix, len(tree)
        self.parent = np.append(np.where(tree.parent < 0, self.root, tree.parent), -1)
        self.first = np.arange(self.root + 1)
        np.minimum.at(self.first, self.parent[:-1], np.arange(self.root))
        while not np.array_equal(deeper := self.first[self.first], self.first):
            self.first = deeper

        clique, place = ragged(tree.orders)
        self.rank, self.front_of_rank = tree.rank, clique[place < tree.own[clique]]
        self.memberships = clique * matrix.order + self.rank[tree.members]

    def homes(self, form: BlockForm) -> tuple[Ints, Ints, Bools]:
        """The fronts of variables and of multipliers, and the blocks that fit in no one front."""
        size, count = len(form.c), len(form.b)
        home = np.full(size, -1)
        home[self.matrix.variable] = self.front_of_rank[np.minimum(*self._ranks())]
        scalar = home < 0
        row, column = _triplets(form.A, count)
        entry = ~scalar[column]
        row_home = self._above(row[entry], home[column[entry]], count)

        placed = scalar[column] & (row_home[row] >= 0)
        lowest = self._below(column[placed], row_home[row[placed]], size)
        home = np.where(scalar, lowest, home)
        block, member = _triplets(form.F, form.general_rows)
        block = np.repeat(np.arange(len(form.orders)), form.orders**2)[block]
        while (lost := home[member] < 0).any():
            block_home = self._extremes(block[~lost], home[member[~lost]], len(form.orders))[0]
            joins = lost & (block_home[block] <= self.root)
            if not joins.any():
                break
            found = self._below(member[joins], block_home[block[joins]], size)
            home = np.where(home < 0, found, home)
        home[home < 0] = self.root
        if (row_home < 0).any():
            row_home = np.where(row_home < 0, self._above(row, home[column], count), row_home)
            row_home[row_home < 0] = self.root
        return home, row_home, self._misfits(block, member, home, len(form.orders))

    def elimination(self, home: Ints, row_home: Ints) -> Elimination:
        """In each front: scalars, then entries by their vertices' ranks, then multipliers."""
        n = self.matrix.order
        within = np.concatenate([np.zeros_like(home), np.full_like(row_home, 2 * n * n + 1)])
        i, j = self._ranks()
        within[self.matrix.variable] = 1 + 2 * (np.minimum(i, j) * n + np.maximum(i, j)) + (i > j)
        front = np.concatenate([home, row_home])
        return Elimination.of(front, within, len(home), self.parent, on_cliques=True)

    def _ranks(self) -> tuple[Ints, Ints]:
        return self.rank[self.matrix.row], self.rank[self.matrix.column]

    def _extremes(self, group: Ints, front: Ints, count: int) -> tuple[Ints, Ints]:
        low, high = np.full(count, self.root + 1), np.full(count, -1)
        np.minimum.at(low, group, front)
        np.maximum.at(high, group, front)
        return low, high

    def _above(self, group: Ints, front: Ints, count: int) -> Ints:
        """Each group's lowest common ancestor, and −1 for an empty group."""
        low, high = self._extremes(group, front, count)
        climbing = np.flatnonzero(high >= 0)
        while len(climbing := climbing[self.first[high[climbing]] > low[climbing]]):
            high[climbing] = self.parent[high[climbing]]
        return high

    def _below(self, group: Ints, front: Ints, count: int) -> Ints:
        """Each group's lowest front if all lie on a path to the root, and otherwise `_above`."""
        low, _ = self._extremes(group, front, count)
        scattered = np.zeros(count, dtype=bool)
        scattered[group[self.first[front] > low[group]]] = True
        return np.where(scattered | (low > self.root), self._above(group, front, count), low)

    def _misfits(self, block: Ints, member: Ints, home: Ints, count: int) -> Bools:
        """A block fits its lowest front if its entries are in that clique and its scalars above."""
        front = self._extremes(block, home[member], count)[0][block]
        wrong = self.first[home[member]] > front
        for rank in self._ranks():
            of_variable = np.full(len(home), -1)
            of_variable[self.matrix.variable] = rank
            asked = np.flatnonzero((of_variable[member] >= 0) & (home[member] != front))
            keys = front[asked] * self.matrix.order + of_variable[member[asked]]
            at = np.minimum(np.searchsorted(self.memberships, keys), len(self.memberships) - 1)
            wrong[asked] |= self.memberships[at] != keys
        return np.bincount(block[wrong], minlength=count) > 0


def _triplets(matrix: sp.csr_array, rows: int) -> tuple[Ints, Ints]:
    """The row and column of each entry in the first rows."""
    counts = np.diff(matrix.indptr[: rows + 1])
    return np.repeat(np.arange(rows), counts), matrix.indices[: matrix.indptr[rows]].astype(
        np.int64
    )
