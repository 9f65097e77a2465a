"""SDPA's sparse format: maximize ⟨F₀, Y⟩ subject to ⟨Fᵢ, Y⟩ = bᵢ, over block-diagonal PSD Y."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Ints, offsets, ragged
from opfsdr.conic.problem import ConeLP, Cones
from opfsdr.conic.stage import selection, standard_problem
from opfsdr.conic.triplets import split_columns
from opfsdr.export.text import cost_formula, write_entries


def semidefinite_only(problem: ConeLP) -> ConeLP:
    """The format has no free variables and no second-order cones.

    A free variable becomes the difference of two nonnegative ones. For a cone, the map
    T(x) = [x₀ + x₁, x₂ᵀ; x₂, (x₀ − x₁)·I] is PSD exactly on it, so Tᵀ takes the PSD cone onto it.
    """
    p, cones = problem, problem.cones
    size, free = len(p.c), len(p.c) - len(p.h)
    linear = free + cones.nonnegative
    orders = np.maximum(cones.second_order - 1, 2)
    lift = sp.vstack(
        [
            selection(np.arange(free), size, -1.0),
            selection(np.arange(linear), size),
            _arrows(cones.second_order, orders, linear, size),
            selection(np.arange(size - cones.sizes[2], size), size),
        ]
    )
    blocks = Cones(free + linear, symmetric=np.concatenate([orders, cones.symmetric]))
    c = lift @ p.c
    return standard_problem(c, 0 * c, p.A @ lift.T, p.b, blocks, p.scale, p.constant)


def _arrows(dimensions: Ints, orders: Ints, first: int, size: int) -> sp.csr_array:
    """T/√2, in the stored rows of real PSD cones."""
    start, stored = first + offsets(dimensions), offsets(orders * (orders + 1) // 2)
    cone, k = ragged(orders)
    diagonal = stored[cone] + k * orders[cone] - k * (k - 1) // 2
    second = dimensions[cone] > 1
    border = (k > 0) & (k + 1 < dimensions[cone])
    rows = [diagonal, diagonal[second], (stored[cone] + k)[border]]
    columns = [start[cone], start[cone][second] + 1, (start[cone] + k + 1)[border]]
    half = np.full(len(k), np.sqrt(0.5))
    values = [half, np.where(k == 0, half, -half)[second], np.ones(border.sum())]
    places = np.concatenate(rows), np.concatenate(columns)
    return sp.csr_array((np.concatenate(values), places), shape=(stored[-1], size))


def maximizing(problem: ConeLP) -> ConeLP:
    """The data as the file holds them: `c` is F₀, whose greatest value gives the cost."""
    p = semidefinite_only(problem)
    return replace(p, c=-p.c, scale=-p.scale)


def write_sdpa(path: Path, problem: ConeLP) -> None:
    """`problem` comes from `maximizing`. The scalars form the first block, a diagonal one."""
    p, count = problem, problem.cones.nonnegative
    sizes = ([-count] if count else []) + p.cones.symmetric.tolist()
    scalars, terms = split_columns(p, sp.vstack([sp.csr_array(p.c[None, :]), p.A]))
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.write(f"* {cost_formula(p.scale, p.constant)}\n{len(p.b)}\n{len(sizes)}\n")
        file.write(f"{' '.join(map(str, sizes))}\n{' '.join(map(repr, p.b.tolist()))}\n")
        place = scalars.col + 1
        write_entries(file, scalars.row, np.ones(len(place)), place, place, scalars.data)
        block = terms.block + 1 + bool(count)
        write_entries(file, terms.row, block, terms.j + 1, terms.i + 1, terms.value)
