"""The clique tree of a sparse matrix's chordal embedding.

A factorization of the Newton system costs about Σ(r⁶ − s⁶)/3 flops over cliques of order r with
separators of order s, so the ordering decides the solver's speed.
"""

import numpy as np

from opfsdr.arrays import as_ints, offsets
from opfsdr.conic.problem import CliqueTree, PartialMatrix
from opfsdr.control import Control
from opfsdr.kernels import compiled

# What a clique costs beside its elimination, in flops: per r⁴ for assembly, and once.
QUARTIC_COST = 20.0
FIXED_COST = 5e3

# Adjacency entries that the search for a better ordering may visit, per flop of one factorization.
# Counting work, not seconds, makes the tree the same on every machine.
SEARCH_EFFORT = 4e-3


def clique_tree(
    matrix: PartialMatrix, threads: int = 1, control: Control | None = None
) -> CliqueTree:
    """Order by minimum fill, improve by local search, and merge cliques where that is cheaper."""
    off_diagonal = matrix.row != matrix.column
    row, column = matrix.row[off_diagonal], matrix.column[off_diagonal]
    start = offsets(np.bincount(row, minlength=matrix.order))
    adjacent = as_ints(column[np.lexsort((column, row))])

    def effort(flops: float) -> float:
        return 0.0 if control is not None and control.stop_reason() else SEARCH_EFFORT * flops

    return CliqueTree(*compiled.clique_tree(start, adjacent, effort, QUARTIC_COST, FIXED_COST))


def factorization_flops(tree: CliqueTree) -> float:
    """Σ(r⁶ − s⁶)/3."""
    orders = tree.orders.astype(float)
    return float(np.sum(orders**6 - (orders - tree.own) ** 6) / 3)
