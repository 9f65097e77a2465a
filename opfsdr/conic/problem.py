"""A cone program and its solution.

A Hermitian matrix X is stored as the real matrix U = Re X + Im X, by rows. That is an isometry
with one real for each ordered pair, and X = ((1 + i)U + (1 − i)Uᵀ)/2.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats, Ints, ragged


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


def to_hermitian(stored: Floats) -> Complexes:
    """The Hermitian matrices that the last two axes store."""
    return np.asarray((0.5 + 0.5j) * stored + (0.5 - 0.5j) * np.swapaxes(stored, -1, -2), complex)


def from_hermitian(matrix: Complexes) -> Floats:
    return matrix.real + matrix.imag


@dataclass(frozen=True)
class Cones:
    """A product of cones, in the order of the fields."""

    nonnegative: int = 0
    second_order: Ints = field(default_factory=_none)
    """Dimensions of cones s₀ ≥ ‖s₁‖."""
    symmetric: Ints = field(default_factory=_none)
    """Orders of real PSD cones: the lower triangle by columns, off-diagonals times √2."""
    hermitian: Ints = field(default_factory=_none)
    """Orders of Hermitian PSD cones: r² rows each."""

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        """The number of rows of each kind."""
        return (
            self.nonnegative,
            int(self.second_order.sum()),
            int((self.symmetric * (self.symmetric + 1) // 2).sum()),
            int((self.hermitian**2).sum()),
        )


@dataclass(frozen=True)
class PartialMatrix:
    """The entries of a Hermitian matrix W that are variables: x[variable] = U[row, column].

    The pattern is symmetric and holds the whole diagonal. W must have a PSD completion.
    """

    order: int
    row: Ints
    column: Ints
    variable: Ints

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        keys = self.row * self.order + self.column
        order = np.argsort(keys)
        return keys[order], self.variable[order]

    def find(self, row: Ints, column: Ints) -> Ints:
        """The variables that hold U[row, column], with −1 outside the pattern."""
        keys, variables = self._sorted
        wanted = row * self.order + column
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[at] == wanted, variables[at], -1)


@dataclass(frozen=True)
class Cliques:
    """Clique k holds the vertices members[start[k]:start[k + 1]]."""

    start: Ints
    members: Ints

    @property
    def orders(self) -> Ints:
        return np.diff(self.start)

    def __len__(self) -> int:
        return len(self.start) - 1


@dataclass(frozen=True)
class CliqueTree(Cliques):
    """Cliques in postorder, their members in order of elimination.

    The first own[k] members of clique k are eliminated in it. The rest are its separator, and
    lie in clique parent[k]. A root's parent is −1.
    """

    own: Ints
    parent: Ints

    @cached_property
    def rank(self) -> Ints:
        """Each vertex's place in the order of elimination."""
        clique, place = ragged(self.orders)
        return np.argsort(self.members[place < self.own[clique]])


@dataclass(frozen=True)
class BoundedCliques(Cliques):
    """Blocks of bounded order, each of which lies in a clique of `tree`."""

    tree: CliqueTree


@dataclass(frozen=True)
class ConeLP:
    """Minimize ½·Σ quadratic·x² + cᵀx subject to Ax = b and h − Gx in `cones`.

    The caller's cost is scale·objective + constant.

    `lower` and `upper` are no constraints. They are a box known to hold every feasible point,
    over which the bound is proven.

    With `matrix` but no `cliques`, the problem is unconverted: the constraint on W is implied,
    and no solver takes it. Once converted, the last len(cliques) Hermitian cones are the blocks
    W[clique, clique], whose rows of G are rows of −I, with h = 0.
    """

    c: Floats
    quadratic: Floats
    A: sp.csr_array
    b: Floats
    G: sp.csr_array
    h: Floats
    cones: Cones
    lower: Floats
    upper: Floats
    scale: float = 1.0
    constant: float = 0.0
    matrix: PartialMatrix | None = None
    cliques: Cliques | None = None

    def cost(self, x: Floats) -> float:
        """The caller's cost at x."""
        return self.scale * float((0.5 * self.quadratic * x + self.c) @ x) + self.constant


@dataclass(frozen=True)
class ConeSolution:
    """What a solver returns. At an optimum, quadratic·x + c + Aᵀy + Gᵀz = 0 with z in the cones.

    `status` is the solver's opinion and proves nothing: `solved`, `inaccurate`, `infeasible`
    (y and z are then a ray), `unbounded`, `iteration_limit`, `time_limit`, `interrupted`,
    `target_reached` or `failed`.
    """

    x: Floats
    y: Floats
    z: Floats
    status: str
    iterations: int
    accuracy: float | None = None
    """The relative accuracy reached, where the solver measures it."""
