"""The clique tree of a sparse matrix's chordal embedding.

A factorization of the Newton system costs about Σ(r⁶ − s⁶)/3 flops over cliques of order r with
separators of order s, so the ordering decides the solver's speed.
"""

import numpy as np

from opfsdr.arrays import Ints, as_ints, offsets, ragged
from opfsdr.conic.optional import load
from opfsdr.conic.problem import CliqueTree, PartialMatrix
from opfsdr.runtime.control import Control
from opfsdr.runtime.kernels import compiled

# What a clique costs beside its elimination, in flops: per r⁴ for assembly, and once.
QUARTIC_COST = 20.0
FIXED_COST = 5e3

# The search for a better ordering may visit SEARCH_EFFORT·flops^SEARCH_EXPONENT adjacency entries,
# with the flops of one factorization: a few percent of a small solve, and one of a large one.
# Counting work, not seconds, makes the tree the same on every machine.
SEARCH_EFFORT = 2.5
SEARCH_EXPONENT = 0.75


def clique_tree(
    matrix: PartialMatrix, control: Control | None = None, search: bool = True
) -> CliqueTree:
    """Order by minimum fill, improve by local search, and merge cliques where that is cheaper."""
    off_diagonal = matrix.row != matrix.column
    row, column = matrix.row[off_diagonal], matrix.column[off_diagonal]
    start = offsets(np.bincount(row, minlength=matrix.order))
    adjacent = as_ints(column[np.lexsort((column, row))])

    def effort(flops: float) -> float:
        stopped = not search or (control is not None and control.stop_reason())
        return 0.0 if stopped else SEARCH_EFFORT * flops**SEARCH_EXPONENT

    return CliqueTree(*compiled.clique_tree(start, adjacent, effort, QUARTIC_COST, FIXED_COST))


def chompack_tree(matrix: PartialMatrix) -> CliqueTree:
    """The conversion of Eltved, Dahl and Andersen: AMD, then chompack's merging of cliques."""
    chompack, cvxopt, amd = (load(package) for package in ("chompack", "cvxopt", "cvxopt.amd"))
    lower = matrix.row >= matrix.column
    pattern = cvxopt.spmatrix(1.0, matrix.row[lower].tolist(), matrix.column[lower].tolist())
    symbolic = chompack.symbolic(pattern, p=amd.order, merge_function=chompack.merge_size_fill())
    post, above = np.array(list(symbolic.snpost)), np.array(symbolic.parent())
    parent = np.where(above[post] == post, -1, np.argsort(post)[above[post]])

    def in_postorder(sets: list[list[int]]) -> tuple[Ints, Ints]:
        return np.array([len(sets[k]) for k in post]), np.concatenate([sets[k] for k in post])

    own, eliminated = in_postorder(symbolic.supernodes(reordered=False))
    orders, members = in_postorder(symbolic.cliques(reordered=False))
    by_rank = np.lexsort((np.argsort(eliminated)[members], ragged(orders)[0]))
    return CliqueTree(offsets(orders), as_ints(members[by_rank]), as_ints(own), as_ints(parent))


def factorization_flops(tree: CliqueTree, rows: int = 0) -> float:
    """Σ(r⁶ − s⁶)/3, or more with so many other `rows` for each vertex of a front."""
    r, s = tree.orders.astype(float), (tree.orders - tree.own).astype(float)
    return float(np.sum((r * (r + rows)) ** 3 - (s * (s + rows)) ** 3) / 3)
