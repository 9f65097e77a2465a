"""The block factorization, against dense NumPy."""

import numpy as np
import pytest

from opfsdr.runtime.kernels import compiled

SINGLE, ABSENT = -1, -2


def random_matrix(rng):
    """Groups of one to four variables, with zeros on the diagonal of some pairs."""
    sizes = rng.integers(1, 5, 25)
    group = np.concatenate([np.repeat(np.arange(25), sizes), [SINGLE] * 12, [ABSENT] * 3])
    group = rng.permutation(group)
    together = (group[:, None] == group) & (group >= 0)
    pattern = together | (rng.random(together.shape) < 0.04)
    pattern &= ~np.outer(group == SINGLE, group == SINGLE)
    pattern[np.diag_indices(len(group))] = together.sum(axis=0) != 2
    lower = np.tril(pattern) * rng.uniform(1, 2, pattern.shape) * rng.choice([-1, 1], pattern.shape)
    return group, lower + np.tril(lower, -1).T


@pytest.mark.parametrize("seed", range(12))
def test_solutions_products_and_inertia_match_numpy(seed):
    rng = np.random.default_rng(seed)
    group, matrix = random_matrix(rng)
    rows, columns = np.nonzero(np.tril(matrix))
    # Each entry is given in two halves, one in either triangle.
    values = np.tile(matrix[rows, columns] / 2, 2)
    late = rng.choice(25, 2 * seed, replace=False)
    factor = compiled.BlockLdl(group, late, np.append(rows, columns), np.append(columns, rows))
    present = group != ABSENT
    dense = matrix[present][:, present]
    assert factor.factorize(values) == (np.linalg.eigvalsh(dense) < 0).sum()

    right, solution, product = rng.normal(size=(3, len(group)))
    factor.solve(right, solution)
    factor.multiply(values, 0, right, product)
    np.testing.assert_allclose(solution[present], np.linalg.solve(dense, right[present]), atol=1e-6)
    np.testing.assert_allclose(product[present], dense @ right[present], atol=1e-12)
    assert not solution[~present].any()
    assert not product[~present].any()


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_matrix_without_a_pivot_is_reported(value):
    zero = np.zeros(1, dtype=np.int64)
    assert compiled.BlockLdl(zero, zero[:0], zero, zero).factorize(np.array([value])) == -1


@pytest.mark.parametrize(
    ("group", "row", "message"),
    [([0] * 5, 1, "more than four"), ([SINGLE] * 2, 1, "two singles"), ([0], 1, "out of range")],
)
def test_a_wrong_structure_is_refused(group, row, message):
    with pytest.raises(ValueError, match=message):
        compiled.BlockLdl(np.array(group), np.zeros(0, dtype=int), np.array([row]), np.array([0]))


def test_late_groups_must_come_in_pairs():
    two = np.arange(2)
    with pytest.raises(ValueError, match="no such group"):
        compiled.BlockLdl(two, two[:1], two, two)
