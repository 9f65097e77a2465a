"""The families of blocks that stand for the constraint on a partial matrix W.

W ⪰ 0 implies that its block on any set of vertices is PSD, so every family gives a relaxation. The
cliques of a tree lose nothing. Blocks of bounded order lose little, if they cover short cycles.
"""

from functools import cached_property
from numbers import Integral

import numpy as np

from opfsdr.conic.ordering import chompack_tree, clique_tree
from opfsdr.conic.problem import BoundedCliques, Cliques, CliqueTree, ConeLP
from opfsdr.errors import InputError
from opfsdr.runtime.control import Control
from opfsdr.runtime.kernels import compiled

SMALL_BLOCKS = 4
"""Up to this order, blocks cost too little to repay the search for a better ordering."""


class Families:
    """Those of one unconverted problem. Each ordering is made once, when it is first needed."""

    def __init__(
        self, problem: ConeLP, ordering: str = "native", control: Control | None = None
    ) -> None:
        if ordering not in ("native", "chompack"):
            raise InputError(f"the ordering must be native or chompack, not {ordering!r}")
        assert problem.matrix is not None
        self.problem, self.matrix = problem, problem.matrix
        self.ordering, self.control = ordering, control

    @cached_property
    def sketch(self) -> CliqueTree:
        """A tree that is quickly made. `tree` costs no more to solve on, and often half."""
        if self.ordering == "chompack":
            return chompack_tree(self.matrix)
        return clique_tree(self.matrix, search=False)

    @cached_property
    def tree(self) -> CliqueTree:
        if self.ordering == "chompack":
            return self.sketch
        return clique_tree(self.matrix, self.control)

    def blocks(self, max_clique: int | None = None) -> Cliques:
        """Blocks of at most `max_clique` vertices: `tree` itself, if none of its is larger."""
        if max_clique is None:
            return self.tree
        if not isinstance(max_clique, Integral) or max_clique < 2:
            raise InputError(f"max_clique must be a whole number of 2 or more, not {max_clique!r}")
        # The search may still bring a tree of small cliques within the limit.
        plain = max_clique <= SMALL_BLOCKS and self.sketch.orders.max(initial=0) > 2 * max_clique
        tree = self.sketch if plain else self.tree
        if max_clique >= tree.orders.max(initial=0):
            return tree
        return bounded_cliques(self.problem, tree, int(max_clique))


def bounded_cliques(problem: ConeLP, tree: CliqueTree, max_clique: int) -> BoundedCliques:
    """Incomplete elimination in the tree's order, which keeps the heaviest edges together.

    An edge weighs as much as its entries do in the equalities: in a network, its admittance.
    """
    matrix, A, rank = problem.matrix, problem.A, tree.rank
    assert matrix is not None
    squares = np.bincount(A.indices, A.data**2, A.shape[1])
    edge = np.flatnonzero(rank[matrix.row] < rank[matrix.column])
    row, column = matrix.row[edge], matrix.column[edge]
    weight = np.sqrt(squares[matrix.variable[edge]] + squares[matrix.find(column, row)])
    start, ranks = compiled.eliminate_incompletely(
        matrix.order, rank[row], rank[column], weight, max_clique
    )
    return BoundedCliques(start, np.argsort(rank)[ranks], tree)
