"""Array types, and helpers for ragged data held as flat arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def offsets(sizes: Ints) -> Ints:
    """Where each of the consecutive groups starts, and last where they end."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def ragged(sizes: Ints) -> tuple[Ints, Ints]:
    """For each item of consecutive groups: its group, and its place in that group."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - offsets(sizes)[group]


def as_ints(values: NDArray[np.integer]) -> Ints:
    """As the kernels take them. SciPy's sparse indices may be narrower."""
    return np.ascontiguousarray(values, dtype=np.int64)


def sum_to_root(parent: Ints, step: Floats) -> Floats:
    """Each node's sum of steps up to its root, which is its own parent, by pointer doubling."""
    total = np.where(parent == np.arange(len(parent)), 0.0, step)
    while not np.array_equal(parent[parent], parent):
        total, parent = total + total[parent], parent[parent]
    return total
