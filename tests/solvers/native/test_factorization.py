"""The frontal factorization, against the Newton matrix built and solved with dense NumPy."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from opfsdr.arrays import offsets
from opfsdr.conic.chordal import block_variables, blocks_by_order, convert
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import Cliques, ConeLP, Cones, PartialMatrix
from opfsdr.solvers.native import graph, newton
from opfsdr.solvers.native.form import block_form
from opfsdr.solvers.native.solver import Analysis


def overlapping_blocks(groups, rng, tree):
    """A problem whose pattern is these cliques, with a row for each vertex and one dense row."""
    n = max(map(max, groups)) + 1
    pattern = np.eye(n, dtype=bool)
    for group in groups:
        pattern[np.ix_(group, group)] = True
    row, column = np.nonzero(pattern)
    size = n + len(row)
    A = np.zeros((n + 1, size))
    A[row, n + np.arange(len(row))] = rng.standard_normal(len(row))
    A[np.arange(n), np.arange(n)] = 1.0
    A[n] = rng.standard_normal(size)
    matrix = PartialMatrix(n, row, column, n + np.arange(len(row)))
    quadratic, box = np.pad(rng.random(n) + 0.1, (0, len(row))), np.ones(size)
    problem = ConeLP(
        box, quadratic, sp.csr_array(A), np.zeros(n + 1), sp.csr_array((0, size)), np.zeros(0),
        Cones(), -box, box, matrix=matrix,
    )  # fmt: skip
    given = Cliques(offsets([len(group) for group in groups]), np.concatenate(groups))
    return convert(problem, clique_tree(matrix) if tree else given)


SHAPES = {
    "single": [[0]],
    "small": [[0, 1, 2], [2, 3], [1, 2, 4, 5], [6, 7], [8], [5, 4, 9, 10, 11]],
    # Not chordal, with members in any order.
    "mesh": [[v, (v + 6) % 36, (v + 1) % 36] for v in range(36)] + [[9, 3, 30, 22]],
    # Fronts of several tiles, with updates large enough for BLAS and for sharing among threads.
    "large": [range(25), [*range(19), *range(25, 31)], [*range(4, 24), 31], [0, 32], [3, 5, 33]],
}


def factored(build, monkeypatch, shape, threads, tree=True):
    rng = np.random.default_rng(3)
    problem = overlapping_blocks([list(group) for group in SHAPES[shape]], rng, tree)
    monkeypatch.setattr(newton, "compiled", build)
    monkeypatch.setattr(graph, "compiled", build)
    form = block_form(problem)
    system = Analysis(problem, form, threads).load(form)
    slack, dual = system.cones.identity(), system.cones.identity()
    for vector in (slack, dual):
        vector[system.layout] += 0.03 * rng.standard_normal(len(system.layout))
    assert system.cones.reset(slack, dual)
    return problem, system


@pytest.mark.parametrize(
    ("tree", "threads"), [(True, 1), (True, 2), (True, 5), (False, 1), (False, 3)]
)
@pytest.mark.parametrize("shape", SHAPES)
def test_solves_the_newton_system(build, monkeypatch, shape, threads, tree):
    problem, system = factored(build, monkeypatch, shape, threads, tree)
    assert system.factorize(lambda: False)
    hessian = np.diag(problem.quadratic)
    metrics, variables = system.cones.hessian()[1].view(complex), block_variables(problem)
    for _, blocks in blocks_by_order(problem.cliques.orders):
        for at in blocks:
            K, x = metrics[at].T, variables[at].ravel()
            H = np.einsum("ik,lj->ijkl", K, K).real + np.einsum("il,kj->ijkl", K, K).imag
            hessian[np.ix_(x, x)] += H.reshape(len(x), len(x))
    A = problem.A.toarray()
    matrix = np.block([[hessian, A.T], [A, np.zeros((len(A), len(A)))]])
    right = np.random.default_rng(4).standard_normal(len(matrix))
    found = system.factor.solve(right)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, right), atol=1e-7)
    assert system.factor.lost_pivots == 0


def test_a_repeated_row_is_survived(build, monkeypatch):
    problem, _ = factored(build, monkeypatch, "small", 1)
    A = sp.vstack([problem.A, problem.A[[2]]], format="csr")
    twice = replace(problem, A=A, b=np.zeros(A.shape[0]))
    form = block_form(twice)
    system = Analysis(twice, form, 1).load(form)
    assert system.cones.reset(system.cones.identity(), system.cones.identity())
    assert system.factorize(lambda: False)
    wanted = A @ np.ones(A.shape[1])
    found = system.factor.solve(np.concatenate([np.zeros(A.shape[1]), wanted]))
    np.testing.assert_allclose(A @ found[: A.shape[1]], wanted, atol=1e-9)


def test_a_blas_with_other_integers_is_not_called(build, monkeypatch):
    _, usual = factored(build, monkeypatch, "large", 1)
    other = SimpleNamespace(__pyx_capi__={"dgemm": newton.cython_blas.__pyx_capi__["ddot"]})
    monkeypatch.setattr(newton, "cython_blas", other)
    _, system = factored(build, monkeypatch, "large", 1)
    assert usual.factor.uses_blas
    assert not system.factor.uses_blas
    assert usual.factorize(lambda: False)
    assert system.factorize(lambda: False)
    right = np.ones(sum(system.form.A.shape))
    np.testing.assert_allclose(system.factor.solve(right), usual.factor.solve(right), atol=1e-8)


def test_there_is_no_solve_before_a_factorization(build, monkeypatch):
    _, system = factored(build, monkeypatch, "small", 1)
    with pytest.raises(ValueError, match="no factorization"):
        system.factor.solve(np.zeros(sum(system.form.A.shape)))
