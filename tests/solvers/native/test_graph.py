"""The Newton system ordered by its own graph: rows and variables that span the matrix."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from opfsdr.arrays import offsets
from opfsdr.conic.bound import proven_bound
from opfsdr.conic.chordal import convert, pairwise
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import ConeLP, Cones, PartialMatrix
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver, graph
from opfsdr.solvers.native.form import block_form
from opfsdr.solvers.native.solver import Analysis
from opfsdr.solvers.protocol import Settings


def periods(count, n, ramp=0.1):
    """Rings of n vertices with W_ii = p_i, whose p are tied to the last ring's by ramp rows.

    The cost is Σ p − 1.5·Σ Re W_i,i+1, with p ≤ 1, and p ≤ 0.2 in the first ring. So each p is as
    large as it may be, and the optimum is −0.5·Σ p.
    """
    order = count * n
    ring = sum(np.roll(np.eye(n), shift, axis=0) for shift in (-1, 0, 1))
    row, column = np.nonzero(np.kron(np.eye(count), ring))
    size = order + len(row)
    matrix = PartialMatrix(order, row, column, np.arange(order, size))
    unit = sp.eye_array(size, format="csr")
    p, change = unit[:order], unit[n:order] - unit[: order - n]
    most = np.where(np.arange(order) < n, 0.2, 1.0)
    problem = ConeLP(
        np.concatenate([np.ones(order), -0.75 * (row != column)]), np.zeros(size),
        unit[matrix.variable[row == column]] - p, np.zeros(order),
        sp.vstack([p, change, -change], format="csr"),
        np.concatenate([most, np.full(2 * (order - n), ramp)]), Cones(3 * order - 2 * n),
        np.full(size, -1.5), np.full(size, 1.5), matrix=matrix,
    )  # fmt: skip
    return problem, np.minimum(0.2 + ramp * np.arange(count), 1).sum() * -0.5 * n


def bound(problem, threads=1):
    solution = NativeSolver(Settings(threads)).solve(problem, Control())
    assert solution.status == "solved"
    return proven_bound(problem, solution.y, solution.z)


@pytest.mark.parametrize("threads", [1, 2])
def test_rows_that_span_a_tree_do_not_fill_its_root(threads):
    problem, optimum = periods(12, 60)
    converted = convert(problem, clique_tree(problem.matrix))
    dense_root = (11 * 60) ** 3 / 3
    assert Analysis(converted, block_form(converted), threads).system.factor.flops < dense_root / 4
    assert bound(converted, threads) == pytest.approx(optimum, rel=3e-7)


@pytest.mark.parametrize("staged", [False, True])
def test_each_multiplier_follows_the_variables_of_its_row(staged, monkeypatch):
    problem, optimum = periods(5, 12)
    converted = pairwise(problem)
    if staged:
        order = graph.compiled.order_hypergraph

        def prefer_stages(*arguments):
            stages.append(arguments[-1].max())
            return (*order(*arguments)[:-1], 1e12 / (1 + stages[-1]))

        stages = []
        monkeypatch.setattr(graph.compiled, "order_hypergraph", prefer_stages)
    form = block_form(converted)
    found = graph.order_by_graph(form, converted.matrix)
    row, column = form.A.nonzero()
    assert sorted(found.place) == list(range(sum(form.A.shape)))
    assert (found.place[len(form.c) + row] > found.place[column]).all()
    assert not staged or stages == [0, 5]
    assert bound(converted) == pytest.approx(optimum, rel=3e-7)


def test_a_dense_row_and_a_dense_variable_go_to_the_border():
    """Σ W_ii ≤ 60 and p ≤ t, with t ≤ 0.1, of which the last binds."""
    problem, _ = periods(1, 400)
    n, size, matrix = 400, len(problem.c), problem.matrix
    rows = sp.lil_array((n + 2, size + 1))
    rows[np.arange(n), np.arange(n)], rows[:n, size], rows[n, size] = 1.0, -1.0, 1.0
    rows[n + 1, matrix.variable[matrix.row == matrix.column]] = 1.0
    problem = replace(
        problem, c=np.append(problem.c, 0), quadratic=np.zeros(size + 1),
        A=sp.hstack([problem.A, sp.csr_array((n, 1))], format="csr"), G=rows.tocsr(),
        h=np.concatenate([np.zeros(n), [0.1, 60]]), cones=Cones(n + 2),
        lower=np.full(size + 1, -1.5), upper=np.full(size + 1, 1.5),
    )  # fmt: skip
    converted = pairwise(problem)
    assert Analysis(converted, block_form(converted), 1).system.factor.flops < n**3 / 30
    assert bound(converted) == pytest.approx(0.1 * -0.5 * n, rel=3e-7)


def test_a_mesh_is_ordered_about_as_well_as_by_nested_dissection(build):
    """George's nested dissection of an n×n mesh of squares costs 829/84·n³ multiplications."""
    n = 60
    corner = np.arange(n * n).reshape(n, n)[:-1, :-1].ravel()
    squares = corner[:, None] + [0, 1, n, n + 1]
    ones, start = np.ones(n * n, dtype=np.int64), offsets(np.full(len(squares), 4))
    front, step, *_ = build.order_hypergraph(ones, start, squares.ravel(), n * n, 0 * ones)
    rank = np.argsort(np.lexsort((step, front)))
    higher = [set() for _ in ones]
    for square in np.sort(rank[squares]).tolist():
        higher[square[0]].update(square[1:])
    for later in filter(None, higher):
        higher[min(later)] |= later - {min(later)}
    assert sum(len(later) ** 2 for later in higher) / 2 < 1.2 * 829 / 84 * n**3
