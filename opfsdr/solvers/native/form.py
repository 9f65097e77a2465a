"""A cone program with every cone written as a Hermitian block, the one kind that the kernels know.

A nonnegative number is a block of order 1. A second-order cone (t, a, b, c), or a shorter one, is
[[t + a, b + ic], [b − ic, t − a]] ⪰ 0, and a longer one is its arrow matrix.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints, offsets, ragged
from opfsdr.conic.bound import symmetric_blocks
from opfsdr.conic.chordal import widen
from opfsdr.conic.problem import ConeLP, Cones


@dataclass(frozen=True)
class BlockForm:
    """Minimize ½·Σ quadratic·x² + cᵀx subject to Ax = b and h + Fx ⪰ 0, block by block.

    The problem's own variables and equalities come first, and its z is embeddingᵀ·z.
    """

    c: Floats
    quadratic: Floats
    A: sp.csr_array
    b: Floats
    F: sp.csr_array
    h: Floats
    orders: Ints
    cliques: int
    """How many of the last blocks are blocks of W."""
    embedding: sp.csr_array

    @property
    def general_rows(self) -> int:
        """The rows of F before the cliques'."""
        return int((self.orders[: len(self.orders) - self.cliques] ** 2).sum())


def block_form(problem: ConeLP) -> BlockForm:
    embedding, orders = _embedding(problem.cones)
    embedding = narrow(embedding)
    F = -(embedding @ narrow(problem.G))
    F.sort_indices()
    A = narrow(problem.A).copy()
    A.eliminate_zeros()
    return BlockForm(
        problem.c,
        problem.quadratic,
        A,
        problem.b,
        F,
        embedding @ problem.h,
        orders,
        len(problem.cliques or ()),
        embedding,
    )


def narrow(matrix: sp.csr_array) -> sp.csr_array:
    """With 32-bit indices, as the kernels have. They take less memory, and products less time."""
    indices, indptr = (v.astype(np.int32, copy=False) for v in (matrix.indices, matrix.indptr))
    return sp.csr_array((matrix.data, indices, indptr), matrix.shape)


def detach(form: BlockForm, blocks: Bools) -> BlockForm:
    """Give these blocks variables of their own, which equalities tie to the old slacks."""
    moved = np.repeat(np.pad(blocks, (0, len(form.orders) - len(blocks))), form.orders**2)
    rows = np.flatnonzero(moved)
    known, added = len(form.c), len(rows)
    own = sp.csr_array((np.ones(added), (rows, np.arange(added))), shape=(len(moved), added))
    kept = sp.diags_array(np.where(moved, 0.0, 1.0)) @ form.F
    ties = sp.hstack([-form.F[rows], sp.eye_array(added)], format="csr")
    F = sp.hstack([kept, own], format="csr")
    F.eliminate_zeros()
    return replace(
        form,
        c=np.pad(form.c, (0, added)),
        quadratic=np.pad(form.quadratic, (0, added)),
        A=sp.vstack([widen(form.A, known + added), ties], format="csr"),
        b=np.concatenate([form.b, form.h[rows]]),
        F=F,
        h=np.where(moved, 0.0, form.h),
    )


def _embedding(cones: Cones) -> tuple[sp.csr_array, Ints]:
    """The matrix that takes a vector of the cones to its blocks, and the blocks' orders."""
    second_order, arrow_orders = _second_order_embedding(cones.second_order)
    _, _, symmetric_size, hermitian_size = cones.sizes
    weights = symmetric_blocks(np.ones(symmetric_size), cones.symmetric)
    sources = symmetric_blocks(np.arange(symmetric_size, dtype=float), cones.symmetric) / weights
    starts = np.cumsum(cones.sizes)
    counts = [np.ones(cones.nonnegative), np.diff(second_order.indptr)]
    counts.append(np.ones(len(weights) + hermitian_size))
    columns = [np.arange(starts[0]), starts[0] + second_order.indices]
    columns += [starts[1] + np.rint(sources).astype(np.int64), np.arange(starts[2], starts[3])]
    values = [np.ones(cones.nonnegative), second_order.data, weights, np.ones(hermitian_size)]
    indptr = offsets(np.concatenate(counts))
    matrix = sp.csr_array(
        (np.concatenate(values), np.concatenate(columns), indptr),
        shape=(len(indptr) - 1, starts[3]),
    )
    ones = np.ones(cones.nonnegative, dtype=np.int64)
    return matrix, np.concatenate([ones, arrow_orders, cones.symmetric, cones.hermitian])


def _second_order_embedding(dimensions: Ints) -> tuple[sp.csr_array, Ints]:
    orders = np.where(dimensions <= 4, 2, dimensions)
    first = offsets(orders**2)
    cone, place = ragged(dimensions)
    short = np.flatnonzero(dimensions[cone] <= 4)
    base, k = first[cone[short]], place[short]
    rows = [base + np.array([0, 0, 1, 1])[k], base + np.array([3, 3, 2, 2])[k]]
    columns = [short, short]
    values = [np.ones(len(short)), np.array([1.0, -1.0, 1.0, -1.0])[k]]

    long = np.flatnonzero(dimensions[cone] > 4)
    base, k, r = first[cone[long]], place[long], orders[cone[long]]
    rows += [base + k * (r + 1), (base + k)[k > 0], (base + k * r)[k > 0]]
    columns += [long - k, long[k > 0], long[k > 0]]
    values.append(np.ones(len(long) + 2 * np.count_nonzero(k)))
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return sp.csr_array(entries, shape=(first[-1], len(cone))), orders
