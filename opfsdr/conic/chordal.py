"""Replace the constraint on a partial matrix by one Hermitian block for each clique.

On a chordal pattern, W has a PSD completion exactly if every W[clique, clique] is PSD (Grone et
al., 1984). Cliques share the variables of their common entries, so no equalities couple them.
Variables and rows keep their places, and new ones come last, so a solution maps back by slicing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints, as_ints, offsets, ragged
from opfsdr.conic.problem import Cliques, CliqueTree, ConeLP, PartialMatrix
from opfsdr.runtime.kernels import compiled


def block_entries(cliques: Cliques) -> tuple[Ints, Ints]:
    """The row and column in W of every block's entries, in the order in which they are stored."""
    orders = cliques.orders
    width = np.repeat(orders, orders)
    member, place = ragged(width)
    first = np.repeat(cliques.start[:-1], orders)
    return cliques.members[member], cliques.members[first[member] + place]


def block_variables(problem: ConeLP) -> Ints:
    """The variable of every entry of a converted problem's clique blocks."""
    assert problem.cliques is not None
    count = int((problem.cliques.orders**2).sum())
    return as_ints(problem.G.indices[problem.G.nnz - count :])


def blocks_by_order(orders: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each order r: the blocks that have it, and their entries' places, of shape (·, r, r)."""
    start = offsets(orders**2)
    for r in np.unique(orders):
        which = np.flatnonzero(orders == r)
        yield which, start[which, None, None] + np.arange(r * r).reshape(r, r)


def widen(matrix: sp.csr_array, columns: int) -> sp.csr_array:
    """The matrix with zero columns added."""
    return sp.csr_array(
        (matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], columns)
    )


def convert(problem: ConeLP, cliques: Cliques) -> ConeLP:
    """Add a block for each clique, and a variable for each of their entries that has none."""
    matrix = problem.matrix
    assert matrix is not None, "there is no matrix to convert"
    assert problem.cliques is None, "the problem is already converted"
    row, column = block_entries(cliques)
    variables = matrix.find(row, column)
    absent = variables < 0
    fill, number = np.unique(row[absent] * matrix.order + column[absent], return_inverse=True)
    fill_row, fill_column = np.divmod(fill, matrix.order)
    known = len(problem.c)
    size = known + len(fill)
    variables[absent] = known + number

    # |Re + Im| ≤ √2·|W_ij| ≤ √(2·W_ii·W_jj), rounded up.
    vertices = np.arange(matrix.order)
    diagonal = np.maximum(problem.upper[matrix.find(vertices, vertices)], np.finfo(float).tiny)
    reach = np.sqrt(2 * diagonal[fill_row] * diagonal[fill_column]) * (1 + 1e-15)
    selection = sp.csr_array(
        (np.full(len(row), -1.0), variables, np.arange(len(row) + 1)), shape=(len(row), size)
    )
    return replace(
        problem,
        c=np.pad(problem.c, (0, len(fill))),
        quadratic=np.pad(problem.quadratic, (0, len(fill))),
        A=widen(problem.A, size),
        G=sp.vstack([widen(problem.G, size), selection], format="csr"),
        h=np.pad(problem.h, (0, len(row))),
        cones=replace(
            problem.cones, hermitian=np.concatenate([problem.cones.hermitian, cliques.orders])
        ),
        lower=np.concatenate([problem.lower, -reach]),
        upper=np.concatenate([problem.upper, reach]),
        matrix=PartialMatrix(
            matrix.order,
            np.concatenate([matrix.row, fill_row]),
            np.concatenate([matrix.column, fill_column]),
            np.concatenate([matrix.variable, np.arange(known, size)]),
        ),
        cliques=cliques,
    )


def pairwise(problem: ConeLP) -> ConeLP:
    """The weaker, second-order cone relaxation: a 2×2 block for each off-diagonal pair."""
    matrix = problem.matrix
    assert matrix is not None, "there is no matrix to convert"
    above = matrix.row < matrix.column
    pairs = np.column_stack([matrix.row[above], matrix.column[above]])
    alone = np.setdiff1d(np.arange(matrix.order), pairs)
    orders = np.repeat([2, 1], [len(pairs), len(alone)])
    return convert(problem, Cliques(offsets(orders), np.concatenate([pairs.ravel(), alone])))


def projected_inverse(tree: CliqueTree, blocks: Floats) -> Floats:
    """From the clique blocks of a real positive definite matrix, those of its inverse."""
    return compiled.projected_inverse(tree.start, tree.members, tree.own, tree.parent, blocks)
