"""The Shor relaxation of a QCQP: its solution, a proven bound, and a point."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.conic.bound import EPSILON, inside_cones, least_eigenvalues, proven_bound
from opfsdr.conic.chordal import block_entries, convert
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import ConeLP, Cones, ConeSolution
from opfsdr.qcqp.bounds import Bounds, status_of
from opfsdr.qcqp.forms import Forms, row_multipliers
from opfsdr.qcqp.recovery import eigenvalue_ratio, max_violation, polished, rank_one
from opfsdr.qcqp.solving import divide_rows, power_of_two, row_sizes, run

FEASIBLE = 1e-8
"""The largest violation of a feasible point, as a share of the size of the constraint's terms."""

# Without a box, a bound needs a dual matrix that is definite beyond its residual. Taking so much
# of the identity off the scaled objective buys that, for as much of tr X in the bound.
MARGINS = (1e-8, 1e-6, 1e-4)


@dataclass(frozen=True, eq=False)
class QCQPSolution(Bounds):
    multipliers: Floats | None = None
    """One for each constraint: positive at its upper limit, negative at its lower."""
    eigenvalue_ratio: float | None = None
    """The largest, over the cliques of X, of the second eigenvalue over the first."""
    solver_status: str = ""
    """The solver's opinion of the relaxation, which proves nothing."""


@dataclass(frozen=True)
class Scaled:
    """A relaxation in X/unit, with rows and objective of size near 1. All factors are exact."""

    forms: Forms
    problem: ConeLP
    unit: float
    row_size: Floats
    cost_size: float


def solve_shor(forms: Forms, solver: str) -> QCQPSolution:
    empty = np.diff(forms.rows.indptr) == 0
    if (forms.lower > forms.upper).any() or (empty & ((forms.lower > 0) | (forms.upper < 0))).any():
        return QCQPSolution("infeasible", None, None, None)
    scaled = _scaled(forms)
    problem, small = scaled.problem, scaled.forms
    found = run(problem, solver)
    bound = _bound(problem, found)
    solved = found.status in ("solved", "inaccurate")
    if solved and bound == -np.inf:
        bound = _bound_with_margin(problem, solver)
    if bound == np.inf or (not solved and _proven_infeasible(problem, solver)):
        return QCQPSolution("infeasible", None, None, None, solver_status=found.status)

    lower = bound if np.isfinite(bound) else None
    points = [polished(small, point) for point in rank_one(small, found.x)]
    points = [point for point in points if max_violation(small, point) <= FEASIBLE]
    x, upper, size = None, None, problem.scale
    if points:
        x = min(points, key=lambda p: small.objective @ small.graph.lift(p)) * np.sqrt(scaled.unit)
        lifted = forms.graph.lift(x)
        upper = float(forms.objective @ lifted + forms.constant)
        size = max(size, float(np.abs(forms.objective) @ np.abs(lifted)))
    multipliers = row_multipliers(small.lower, small.upper, found.y, found.z)
    return QCQPSolution(
        status=status_of(lower, upper, size),
        lower_bound=lower,
        upper_bound=upper,
        x=x,
        multipliers=multipliers * scaled.cost_size / scaled.row_size if solved else None,
        eigenvalue_ratio=eigenvalue_ratio(problem, found.x) if solved else None,
        solver_status=found.status,
    )


def _scaled(forms: Forms) -> Scaled:
    graph, row_size = forms.graph, row_sizes(forms.rows)
    # A variable that appears nowhere may as well be zero, and a cost on it says so.
    objective = forms.objective.copy()
    cost_size = float(power_of_two(np.abs(objective).max()))
    used = (np.abs(objective) + abs(forms.one_sided()).sum(axis=0))[: graph.order] + graph.degree
    objective[np.flatnonzero(used == 0)] = cost_size

    empty = np.diff(forms.rows.indptr) == 0
    lower = np.where(empty, -np.inf, forms.lower / row_size)
    upper = np.where(empty, np.inf, forms.upper / row_size)
    rows = divide_rows(forms.rows, row_size)
    diagonal = _diagonal_limits(rows, lower, upper, graph.order)
    unit = _typical_size(np.concatenate([-lower, upper]))
    small = replace(
        forms, objective=objective / cost_size, rows=rows, lower=lower / unit, upper=upper / unit
    )
    problem = graph.program(small.objective, rows, small.lower, small.upper)
    assert problem.matrix is not None
    diagonal = np.maximum(diagonal / unit, 1e-100)
    reach = np.tile(np.sqrt(2 * diagonal[graph.first] * diagonal[graph.second]), 2) * (1 + 1e-15)
    boxed = replace(
        problem,
        lower=np.concatenate([np.zeros(graph.order), -reach]),
        upper=np.concatenate([diagonal, reach]),
        scale=cost_size * unit,
        constant=forms.constant,
    )
    return Scaled(small, convert(boxed, clique_tree(problem.matrix)), unit, row_size, cost_size)


def _typical_size(limits: Floats) -> float:
    """X is about as large as the limits that keep it from zero, or else those that hold it in."""
    if (limits < 0).any():
        return float(power_of_two(-limits.min()))
    holding = limits[np.isfinite(limits) & (limits > 0)]
    return float(power_of_two(np.median(holding))) if len(holding) else 1.0


def _diagonal_limits(rows: sp.csr_array, lower: Floats, upper: Floats, order: int) -> Floats:
    """Upper limits on X[i, i], from the constraints Σ aᵢ·X[i, i] ≤ u with every aᵢ ≥ 0."""
    signed, limit = sp.vstack([rows, -rows], format="coo"), np.concatenate([upper, -lower])
    unfit = np.bincount(signed.row, (signed.data < 0) | (signed.col >= order), len(limit)) > 0
    fit = ~unfit[signed.row]
    diagonal = np.full(order, np.inf)
    most = np.maximum(limit[signed.row[fit]], 0.0) / signed.data[fit] * (1 + 2 * EPSILON)
    np.minimum.at(diagonal, signed.col[fit], most)
    return diagonal


def _bound(problem: ConeLP, found: ConeSolution) -> float:
    """Proven: −∞ for none, +∞ for infeasible."""
    if np.isfinite(problem.upper).all():
        return proven_bound(problem, found.y, found.z)
    if _dual_value(problem, found, 0.0) > 0:
        return np.inf
    cost = problem.scale * _dual_value(problem, found, 1.0)
    return cost + problem.constant - 4 * EPSILON * (abs(cost) + abs(problem.constant))


def _dual_value(problem: ConeLP, found: ConeSolution, weight: float) -> float:
    """A lower bound on weight·objective that needs no box.

    The Lagrangian is a constant, plus the cliques' multipliers, plus a residual matrix. Each clique
    gives its least eigenvalue to the residual's diagonal. A row of the residual that is then not
    diagonally dominant is charged at the limit on X[i, i], which may be infinite.
    """
    matrix, cliques, count = problem.matrix, problem.cliques, problem.cones.nonnegative
    assert matrix is not None
    assert cliques is not None
    y, z = found.y, inside_cones(problem.cones, found.z)
    residual = weight * problem.c + problem.A.T @ y + problem.G.T @ z
    size = weight * np.abs(problem.c) + abs(problem.A.T) @ np.abs(y) + abs(problem.G.T) @ np.abs(z)
    terms = np.bincount(np.concatenate([problem.A.indices, problem.G.indices]), minlength=len(size))
    error = (terms + 64) * EPSILON * size

    blocks, orders = z[count:], cliques.orders
    row, column = block_entries(cliques)
    traces = np.add.reduceat(blocks[row == column], cliques.start[:-1])
    spare = least_eigenvalues(Cones(hermitian=orders), blocks) - 16 * orders * EPSILON * traces
    vertices = np.arange(matrix.order)
    diagonal = matrix.find(vertices, vertices)
    have = np.bincount(cliques.members, np.repeat(spare, orders), matrix.order)
    have += residual[diagonal] - error[diagonal]
    # With U = Re + Im, |R[i, j]| is at most the larger of |U[i, j]| and |U[j, i]|.
    off = matrix.row != matrix.column
    worst = np.abs(residual) + error
    mirror = matrix.find(matrix.column[off], matrix.row[off])
    modulus = np.maximum(worst[matrix.variable[off]], worst[mirror])
    need = np.bincount(matrix.row[off], modulus, matrix.order) * (1 + matrix.order * EPSILON)
    short = need > have
    charge = (need - have)[short] @ problem.upper[diagonal[short]]
    magnitude = np.abs(problem.b) @ np.abs(y) + np.abs(problem.h) @ np.abs(z) + charge
    rounding = (len(y) + count + matrix.order + 8) * EPSILON * magnitude
    return float(-problem.b @ y - problem.h @ z - charge - rounding)


def _trace(problem: ConeLP) -> Floats:
    assert problem.matrix is not None
    return (np.arange(len(problem.c)) < problem.matrix.order).astype(float)


def _bound_with_margin(problem: ConeLP, solver: str) -> float:
    for margin in MARGINS:
        eased = replace(problem, c=problem.c - margin * _trace(problem))
        if (bound := _bound(problem, run(eased, solver))) > -np.inf:
            return bound
    return -np.inf


def _proven_infeasible(problem: ConeLP, solver: str) -> bool:
    """Multiply every limit by τ ≤ 1, and maximize τ. At τ = 0, the multipliers are a ray."""
    size = len(problem.c)
    cap = sp.csr_array(([1.0], ([0], [size])), shape=(1, size + 1))
    cones = sp.hstack([problem.G, sp.csr_array(-problem.h[:, None])])
    homogeneous = replace(
        problem,
        c=np.append(-MARGINS[1] * _trace(problem), -1.0),
        quadratic=np.zeros(size + 1),
        A=sp.hstack([problem.A, sp.csr_array(-problem.b[:, None])], format="csr"),
        b=0 * problem.b,
        G=sp.vstack([cap, cones], format="csr"),
        h=np.append(1.0, 0 * problem.h),
        cones=replace(problem.cones, nonnegative=problem.cones.nonnegative + 1),
        lower=np.full(size + 1, -np.inf),
        upper=np.full(size + 1, np.inf),
        scale=1.0,
        constant=0.0,
    )
    found = run(homogeneous, solver)
    return _bound(problem, replace(found, z=found.z[1:])) == np.inf
