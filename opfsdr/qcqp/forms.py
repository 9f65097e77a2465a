"""A homogeneous QCQP as linear functions of the entries of X = xxᴴ.

The coordinates of a Hermitian matrix on the sparsity graph are its diagonal, then the real parts
of its edges' entries X[i, j] with i < j, then their imaginary parts. In them, xᴴAx has the
coefficients A[i, i], 2·Re A[i, j] and 2·Im A[i, j], none of which is rounded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from opfsdr.arrays import Complexes, Floats, Ints, as_ints
from opfsdr.conic.problem import ConeLP, Cones, PartialMatrix


@dataclass(frozen=True)
class Entries:
    """Terms conj(x[row])·value·x[column] of numbered forms. Each form is its terms' real part."""

    form: Ints
    row: Ints
    column: Ints
    value: NDArray[Any]

    @classmethod
    def of(cls, matrices: Sequence[sp.coo_array]) -> "Entries":
        return cls.joined(
            [cls(np.full(A.nnz, k), A.row, A.col, A.data) for k, A in enumerate(matrices)]
        )

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        form, row, column, value = map(
            np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)
        )
        return cls(as_ints(form), as_ints(row), as_ints(column), value)

    def in_units(self, units: Floats) -> "Entries":
        """The same forms in x/units."""
        return replace(self, value=self.value * units[self.row] * units[self.column])

    def keys(self, order: int) -> Ints:
        return np.minimum(self.row, self.column) * order + np.maximum(self.row, self.column)


@dataclass(frozen=True)
class Graph:
    """Edges (first, second) with first < second, sorted."""

    order: int
    first: Ints
    second: Ints

    @classmethod
    def of(cls, order: int, entries: Entries) -> "Graph":
        joins = (entries.row != entries.column) & (entries.value != 0)
        return cls(order, *np.divmod(np.unique(entries.keys(order)[joins]), order))

    @property
    def edges(self) -> int:
        return len(self.first)

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return self.order + 2 * self.edges

    @property
    def keys(self) -> Ints:
        return self.first * self.order + self.second

    @property
    def degree(self) -> Ints:
        return np.bincount(np.concatenate([self.first, self.second]), minlength=self.order)

    def split(self, coordinates: Floats) -> tuple[Floats, Complexes]:
        """The diagonal, and the edges' entries."""
        diagonal, real, imaginary = np.split(
            coordinates[: self.size], [self.order, self.order + self.edges]
        )
        return diagonal, real + 1j * imaginary

    def lift(self, x: NDArray[Any]) -> Floats:
        """The coordinates of xxᴴ."""
        across = x[self.first] * x[self.second].conj()
        return np.concatenate([np.abs(x) ** 2, across.real, across.imag])

    def rows(self, entries: Entries, count: int) -> sp.csr_array:
        """The coefficients of `count` forms, whose nonzero entries lie on the graph."""
        diagonal = entries.row == entries.column
        edge = self.order + np.searchsorted(self.keys, entries.keys(self.order))
        turn = np.sign(entries.column - entries.row)
        values = np.concatenate([entries.value.real, turn * entries.value.imag])
        columns = np.concatenate([np.where(diagonal, entries.row, edge), edge + self.edges])
        kept = values != 0
        places = np.tile(entries.form, 2)[kept], columns[kept]
        rows = sp.csr_array((values[kept], places), shape=(count, self.size))
        rows.eliminate_zeros()
        return rows

    def from_variables(self, extra: int = 0) -> sp.csr_array:
        """The map from the variables of `program` to the coordinates, and `extra` more."""
        half = sp.eye_array(self.edges) / 2
        mix = sp.block_array([[half, half], [half, -half]])
        return sp.block_diag([sp.eye_array(self.order), mix, sp.eye_array(extra)], format="csr")

    def program(self, cost: Floats, rows: sp.csr_array, lower: Floats, upper: Floats) -> ConeLP:
        """Minimize cost·w subject to lower ≤ rows·w ≤ upper; w starts with the coordinates.

        The result is unconverted and has no box. `row_multipliers` reads its solution.
        """
        size = len(cost)
        change = self.from_variables(size - self.size)
        rows = sp.csr_array(rows @ change)
        equal, above, below = _kinds(lower, upper)
        vertices = np.arange(self.order)
        return ConeLP(
            c=cost @ change,
            quadratic=np.zeros(size),
            A=rows[equal],
            b=upper[equal],
            G=sp.vstack([rows[above], -rows[below]], format="csr"),
            h=np.concatenate([upper[above], -lower[below]]),
            cones=Cones(len(above) + len(below)),
            lower=np.full(size, -np.inf),
            upper=np.full(size, np.inf),
            matrix=PartialMatrix(
                self.order,
                np.concatenate([vertices, self.first, self.second]),
                np.concatenate([vertices, self.second, self.first]),
                np.arange(self.size),
            ),
        )


def _kinds(lower: Floats, upper: Floats) -> tuple[Ints, Ints, Ints]:
    """The equalities, the other rows with an upper limit, and those with a lower limit."""
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    return np.flatnonzero(equal), np.flatnonzero(above), np.flatnonzero(below)


def row_multipliers(lower: Floats, upper: Floats, y: Floats, z: Floats) -> Floats:
    """One for each row of `Graph.program`: positive only at an upper limit, negative at a lower."""
    equal, above, below = _kinds(lower, upper)
    z = np.maximum(z, 0.0)
    multipliers = np.zeros(len(lower))
    multipliers[equal] = y
    multipliers[above] += z[: len(above)]
    multipliers[below] -= z[len(above) : len(above) + len(below)]
    return multipliers


@dataclass(frozen=True)
class Forms:
    """Minimize objective·w + constant subject to lower ≤ rows·w ≤ upper, with w = graph.lift(x)."""

    graph: Graph
    objective: Floats
    rows: sp.csr_array
    lower: Floats
    upper: Floats
    real: bool
    """Whether x is real."""
    constant: float = 0.0

    @classmethod
    def of(
        cls, order: int, entries: Entries, lower: Floats, upper: Floats, real: bool, constant: float
    ) -> "Forms":
        """Form 0 is the objective."""
        graph = Graph.of(order, entries)
        rows = graph.rows(entries, len(lower) + 1)
        return cls(graph, rows[[0]].toarray()[0], rows[1:], lower, upper, real, constant)

    def directions(self) -> tuple[Floats, Floats]:
        """Limits on rows·d for a direction d along which no constraint gets worse."""
        lower, upper = (np.where(np.isfinite(v), 0.0, v) for v in (self.lower, self.upper))
        return lower, upper

    def one_sided(self) -> sp.csr_array:
        """The objective and every limit, as rows that should not increase."""
        parts = [self.rows[np.isfinite(self.upper)], -self.rows[np.isfinite(self.lower)]]
        return sp.vstack([sp.csr_array(self.objective[None]), *parts], format="csr")
