"""The feasibility system of an edge of a forest, and its alternative.

On a forest, the dual matrix Y(λ) = A₀ + Σ λₖAₖ is PSD exactly if it is a sum of PSD 2×2 blocks, one
for each edge. An edge's system asks for a λ that needs no block on that edge: Y[i, j] = 0, or
Y[l, l] = 0 at a leaf l. Its alternative asks for a direction D that lowers the objective, worsens
no constraint, and is PSD on every other edge. One second-order cone program decides between them.

If D exists, a solution X whose block on the edge were definite could be improved to X + tD. So
every solution is singular there, and no appeal to strong duality is needed.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints, offsets
from opfsdr.conic.bound import inside_cones
from opfsdr.conic.chordal import convert
from opfsdr.conic.problem import Cliques, ConeLP
from opfsdr.qcqp import rational
from opfsdr.qcqp.forms import Forms, Graph, row_multipliers
from opfsdr.qcqp.solving import divide_rows, power_of_two, row_sizes, run

RESIDUAL = 1e-7
"""A system counts as feasible if multipliers meet it to this share of A₀'s largest entry."""

# A numerical D meets the constraints that every D meets with equality only nearly. Values below
# each of these sizes in turn are taken for zero, and then made zero.
ZEROS = (0.0, 1e-9, 1e-7, 1e-5)
DENOMINATOR = 1000


@dataclass(frozen=True)
class EdgeDirections:
    """The directions that are PSD on all but some edges."""

    graph: Graph
    kept: Bools

    @classmethod
    def without(cls, graph: Graph, dropped: Ints | int) -> "EdgeDirections":
        kept = np.ones(graph.edges, dtype=bool)
        kept[dropped] = False
        return cls(graph, kept)

    @property
    def pairs(self) -> Ints:
        return np.column_stack([self.graph.first, self.graph.second])[self.kept]

    @property
    def signed(self) -> Ints:
        """The vertices whose diagonal is nonnegative: all but the leaves of dropped edges."""
        return np.union1d(np.flatnonzero(self.graph.degree != 1), self.pairs)

    def imposed(self, problem: ConeLP) -> ConeLP:
        alone = np.setdiff1d(self.signed, self.pairs)
        orders = np.repeat([2, 1], [len(self.pairs), len(alone)])
        members = np.concatenate([self.pairs.ravel(), alone])
        return convert(problem, Cliques(offsets(orders), members))

    def hold(self, point: list[Fraction]) -> bool:
        n, edges = self.graph.order, self.graph.edges
        return all(point[i] >= 0 for i in self.signed) and all(
            point[n + e] ** 2 + point[n + edges + e] ** 2 <= point[i] * point[j]
            for e, (i, j) in zip(np.flatnonzero(self.kept), self.pairs, strict=True)
        )


@dataclass(frozen=True)
class Descent:
    """Directions d with cost·d < 0 and lower ≤ rows·d ≤ upper, where limits are 0 or infinite.

    d starts with the graph's coordinates.
    """

    cost: Floats
    rows: sp.csr_array
    lower: Floats
    upper: Floats
    real: bool

    @classmethod
    def of(cls, forms: Forms) -> "Descent":
        return cls(forms.objective, forms.rows, *forms.directions(), forms.real).normalized()

    def normalized(self) -> "Descent":
        used = np.diff(self.rows.indptr) > 0
        rows = self.rows[used]
        cost = self.cost / power_of_two(np.abs(self.cost).max())
        rows = divide_rows(rows, row_sizes(rows))
        return Descent(cost, rows, self.lower[used], self.upper[used], self.real)


def decide(descent: Descent, blocks: EdgeDirections, solver: str, prove: bool = True) -> str:
    """`infeasible` if a direction passes the exact check, `feasible`, or else `undecided`."""
    direction, residual = _steepest(descent, blocks, solver)
    slope = float(descent.cost @ direction)
    if prove and slope < -1e-9:
        # Rounding needs a point well inside every constraint that can be slack. A program without
        # an objective ends at one.
        central, _ = _steepest(descent, blocks, solver, slope / 2)
        if any(_is_descent(descent, blocks, d) for d in (central, direction)):
            return "infeasible"
    return "feasible" if residual <= RESIDUAL else "undecided"


def _steepest(
    descent: Descent, blocks: EdgeDirections, solver: str, slope: float = np.inf
) -> tuple[Floats, float]:
    """The steepest direction in the unit box or, given a `slope`, any that is as steep.

    The multipliers of the first come nearest to Y(λ) = Σ blocks. Their residual is returned too.
    """
    graph, size = blocks.graph, len(descent.cost)
    parts = [descent.rows, sp.eye_array(size), sp.csr_array(descent.cost[None])]
    lower = np.concatenate([descent.lower, -np.ones(size), [-np.inf]])
    upper = np.concatenate([descent.upper, np.ones(size), [slope]])
    cost = descent.cost * (slope == np.inf)
    problem = blocks.imposed(graph.program(cost, sp.vstack(parts, format="csr"), lower, upper))
    found = run(problem, solver)

    multipliers = row_multipliers(lower, upper, found.y, found.z)[: len(descent.lower)]
    in_blocks = inside_cones(problem.cones, found.z)
    in_blocks[: problem.cones.nonnegative] = 0.0
    change = graph.from_variables(size - graph.size)
    residual = (descent.cost + multipliers @ descent.rows) @ change + problem.G.T @ in_blocks
    return change @ found.x, float(np.abs(residual).max())


def _is_descent(descent: Descent, blocks: EdgeDirections, direction: Floats) -> bool:
    """Whether some rounding of the direction meets every condition in rational arithmetic."""
    graph, largest = blocks.graph, np.abs(direction).max()
    if largest == 0:
        return False
    direction = direction / largest
    rows = rational.exact_rows(descent.rows)
    (cost,) = rational.exact_rows(sp.csr_array(descent.cost[None]))
    values, limited = descent.rows @ direction, (descent.lower == 0) | (descent.upper == 0)
    given = [Fraction(value) for value in direction.tolist()]
    simple = [value.limit_denominator(DENOMINATOR) for value in given]
    for start, zero in [*((given, zero) for zero in ZEROS), (simple, 0.0)]:
        vanishing = np.zeros(graph.order, dtype=bool)
        vanishing[blocks.signed] = direction[blocks.signed] < zero
        cut = blocks.kept & (vanishing[graph.first] | vanishing[graph.second])
        fixed = np.flatnonzero(np.concatenate([vanishing, cut, cut | descent.real]))
        tight = (descent.lower == descent.upper) | (limited & (np.abs(values) < zero))
        equalities = [rows[k] for k in np.flatnonzero(tight)]
        point = rational.onto_null_space(equalities, start, set(fixed.tolist()))
        limits = zip(descent.lower.tolist(), rows, descent.upper.tolist(), strict=True)
        if (
            rational.dot(cost, point) < 0
            and blocks.hold(point)
            and all(low <= rational.dot(row, point) <= high for low, row, high in limits)
        ):
            return True
    return False
