"""The ordering and the clique tree, against plain elimination and chompack."""

import chompack
import cvxopt
import numpy as np
import pytest
import scipy.sparse as sp

from opfsdr.arrays import as_ints
from opfsdr.conic.chordal import block_entries
from opfsdr.conic.ordering import factorization_flops
from opfsdr.conic.problem import CliqueTree


def random_graph(seed, n):
    """Points joined to near neighbours, as in a grid, with some left alone."""
    points = np.random.default_rng(seed).random((n, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return (distance < 1.35 / np.sqrt(n)) & (distance > 0)


def tree_of(build, adjacent, effort=0.0, quartic=0.0, fixed=0.0):
    graph = sp.csr_array(adjacent)
    arrays = as_ints(graph.indptr), as_ints(graph.indices)
    return CliqueTree(*build.clique_tree(*arrays, lambda cost: effort, quartic, fixed))


def cliques_of(tree):
    return np.split(tree.members, tree.start[1:-1])


def order_of(tree):
    return np.concatenate([c[:own] for c, own in zip(cliques_of(tree), tree.own, strict=True)])


def filled(tree, n):
    pattern = np.zeros((n, n), dtype=bool)
    pattern[block_entries(tree)] = True
    return pattern


@pytest.mark.parametrize("seed", range(3))
def test_fill_is_that_of_the_greedy_rule(build, seed):
    adjacent = random_graph(seed, 70)
    left, total = adjacent.copy(), adjacent | np.eye(70, dtype=bool)
    remaining = set(range(70))
    while remaining:
        degree = left.sum(axis=1)
        fill = {v: degree[v] * (degree[v] - 1) - left[left[v]][:, left[v]].sum() for v in remaining}
        v = min(remaining, key=lambda v: (fill[v], degree[v], v))
        left |= np.outer(left[v], left[v]) & ~np.eye(70, dtype=bool)
        total |= left
        left[v] = left[:, v] = False
        remaining.remove(v)
    assert np.array_equal(filled(tree_of(build, adjacent), 70), total)


@pytest.mark.parametrize("effort", [0.0, 2e6])
def test_cliques_are_chompacks_for_the_same_order(build, effort):
    adjacent = random_graph(7, 300)
    tree = tree_of(build, adjacent, effort)
    row, column = np.nonzero(np.tril(adjacent) | np.eye(300, dtype=bool))
    matrix = cvxopt.spmatrix(1.0, row.tolist(), column.tolist())
    symbolic = chompack.symbolic(matrix, p=cvxopt.matrix(order_of(tree).tolist()))
    expected = {frozenset(clique) for clique in symbolic.cliques(reordered=False)}
    assert {frozenset(clique.tolist()) for clique in cliques_of(tree)} == expected


@pytest.mark.parametrize("seed", range(4))
def test_searched_and_merged_trees_are_clique_trees(build, seed):
    adjacent = random_graph(seed, 250)
    tree = tree_of(build, adjacent, 2e6, 20.0, 5e3)
    cliques, order = cliques_of(tree), order_of(tree)
    assert sorted(order) == list(range(250))
    assert filled(tree, 250)[adjacent].all()
    rank = np.argsort(order)
    for k, (clique, own, parent) in enumerate(zip(cliques, tree.own, tree.parent, strict=True)):
        assert (np.diff(rank[clique]) > 0).all()
        assert parent > k or (parent == -1 and own == len(clique))
        assert parent == -1 or set(clique[own:]) <= set(cliques[parent])
    assert len(tree) < len(tree_of(build, adjacent, 2e6))


def test_search_finds_a_cheaper_tree_for_a_mesh(build):
    path = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(18, 18))
    mesh = sp.kronsum(path, path).toarray() > 0
    plain, searched = (factorization_flops(tree_of(build, mesh, effort)) for effort in (0.0, 5e6))
    assert searched < plain


def test_projected_inverse(build):
    adjacent = random_graph(2, 120)
    weights = np.random.default_rng(0).random((120, 120))
    weights = (weights + weights.T) * adjacent
    matrix = np.diag(weights.sum(axis=1) + 1) - weights
    tree = tree_of(build, adjacent, 0.0, 20.0, 5e3)
    entries = block_entries(tree)
    found = build.projected_inverse(
        tree.start, tree.members, tree.own, tree.parent, matrix[entries]
    )
    np.testing.assert_allclose(found, np.linalg.inv(matrix)[entries], atol=1e-13)
