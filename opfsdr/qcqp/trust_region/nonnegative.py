"""The dual cone of a relaxation: quadratics that it proves nonnegative on the feasible set.

Each is a PSD matrix plus a combination of constraints. The relaxation, [c]max and separation are
all programs over this cone, and `floor` turns any multipliers of theirs into a proven statement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.conic.bound import EPSILON, least_eigenvalues
from opfsdr.conic.problem import ConeLP, Cones
from opfsdr.qcqp.solving import power_of_two, run
from opfsdr.qcqp.trust_region.region import Region, product


@cache
def triangle(order: int) -> tuple[Ints, Ints, Floats]:
    """The entries of a real PSD cone, and their weights."""
    i, j = np.triu_indices(order)
    return i, j, np.where(i == j, 1.0, np.sqrt(2))


def packed(matrices: Floats) -> Floats:
    i, j, weight = triangle(matrices.shape[-1])
    return matrices[..., i, j] * weight


def unpacked(vector: Floats, order: int) -> Floats:
    i, j, weight = triangle(order)
    matrix = np.zeros((order, order))
    matrix[i, j] = matrix[j, i] = vector / weight
    return matrix


@dataclass(frozen=True)
class Constraints:
    """Σ wₖ·terms[k] is nonnegative on `region` if weight·w[variable] lies in `cones`."""

    region: Region
    terms: Floats
    """Packed quadratics, by rows."""
    variable: Ints
    weight: Floats
    cones: Cones
    identity: Floats
    """The multipliers that give each cone its identity."""

    def floor(self, quadratic: Floats, w: Floats, guess: float = 0.0) -> float:
        """A proven lower bound on the quadratic over the region, from any multipliers.

        quadratic − guess − Σ wₖ·terms[k] is at least its least eigenvalue times 1 + ‖x‖².
        """
        region, order = self.region, self.region.n + 1
        least = least_eigenvalues(self.cones, self.weight * w[self.variable]).min()
        w = w + (max(0.0, -least) + 64 * order**2 * EPSILON * np.abs(w).max()) * self.identity
        rest = quadratic - guess * region.constant - unpacked(w @ self.terms, order)
        magnitude = np.abs(quadratic) + abs(guess) * region.constant
        magnitude += unpacked(np.abs(w) @ np.abs(self.terms), order)
        eigenvalue = np.linalg.eigvalsh(rest)[0] - 16 * order * EPSILON * np.linalg.norm(rest)
        loss = min(0.0, eigenvalue) * (1 + region.R**2) * (1 + 8 * EPSILON)
        return float(guess + loss - region.rounding(magnitude, len(w)))


def constraints(
    region: Region, cuts: Sequence[Floats] = (), kronecker: bool = False, cone: bool = False
) -> Constraints:
    """Shor's constraints and the cuts; with `cone`, ‖x − c‖ ≤ bᵀx − a itself; and the KSOC."""
    functions = region.cone / power_of_two(np.abs(region.cone).max())
    signs = 2 * region.one - 1
    rows = np.array(
        [
            region.rounded_up(
                (functions.T * signs) @ functions, np.abs(functions.T) @ np.abs(functions)
            ),
            region.R**2 * region.constant - region.square,
            region.square - region.r**2 * region.constant,
            product(functions[0], region.one),
            *cuts,
        ]
    )
    terms = [packed(rows / power_of_two(np.abs(rows).max(axis=(1, 2)))[:, None, None])]
    identity = [np.ones(len(rows))]
    if cone:
        terms.append(packed(product(functions, region.one)))
        identity.append(region.one)
    variable = np.arange(sum(map(len, terms)))
    weight, orders = np.ones(len(variable)), np.zeros(0, dtype=np.int64)
    if kronecker:
        row, column, entry, entry_weight, orders = _kronecker_cliques(region.n)
        ball = np.diag(np.where(region.one > 0, region.R, 1.0))
        (p, i), (q, j) = np.divmod(row, region.n + 1), np.divmod(column, region.n + 1)
        products = product(_arrow(ball, p, q), _arrow(functions, i, j))
        terms.append(packed(products) * np.where(row == column, 1.0, 2.0)[:, None])
        identity.append((row == column).astype(float))
        variable = np.concatenate([variable, len(variable) + entry])
        weight = np.concatenate([weight, entry_weight])
    cones = Cones(len(rows), np.full(int(cone), region.n + 1), orders)
    return Constraints(region, np.vstack(terms), variable, weight, cones, np.concatenate(identity))


def _arrow(functions: Floats, i: Ints, j: Ints) -> Floats:
    """Entries of the arrow matrix that is PSD when the functions lie in the second-order cone."""
    return functions[np.where(i == j, 0, np.maximum(i, j))] * ((i == j) | (i * j == 0))[:, None]


@cache
def _kronecker_cliques(n: int) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """The entries of the KSOC's multiplier that matter, and their places in its cliques.

    The Kronecker product of two arrows has order (n + 1)², but is chordal once the 2n + 1 indices
    (p, 0) and (0, i) are joined: every other index (p, i) meets only (0, 0), (0, i) and (p, 0).
    """
    order = n + 1
    tips = np.arange(1, order)
    p, i = np.repeat(tips, n), np.tile(tips, n)
    core = np.concatenate([[0], tips, order * tips])[None]
    small = np.column_stack([0 * p, i, order * p, order * p + i])
    keys, weights = [], []
    for members in (core, small):
        first, second, weight = triangle(members.shape[1])
        keys.append((members[:, first] * order**2 + members[:, second]).ravel())
        weights.append(np.tile(weight, len(members)))
    unique, entry = np.unique(np.concatenate(keys), return_inverse=True)
    row, column = np.divmod(unique, order**2)
    return row, column, entry, np.concatenate(weights), np.repeat([2 * n + 1, 4], [1, n * n])


@dataclass(frozen=True)
class Decomposition:
    v: Floats
    multipliers: list[Floats]
    """For each quadratic."""
    moments: Floats
    """The dual variable of the first quadratic: a multiple of a point Y of the relaxation."""
    status: str


def minimize(
    known: Constraints,
    cost: Floats,
    limits: tuple[Floats, Floats],
    quadratics: Sequence[tuple[Floats, Floats]],
    solver: str,
) -> Decomposition:
    """Minimize costᵀv within `limits` so that each packed offset + slope·v is in the dual cone."""
    size, copies, order = len(cost), len(quadratics), known.region.n + 1
    own = len(known.terms)
    starts = size + own * np.arange(copies)
    columns = size + own * copies

    def selection(variable: Ints, weight: Floats) -> sp.csr_array:
        rows = len(variable)
        return sp.csr_array((-weight, variable, np.arange(rows + 1)), shape=(rows, columns))

    limit = np.concatenate([-limits[0], limits[1]])
    finite = np.isfinite(limit)
    variable = [np.tile(np.arange(size), 2)[finite]]
    weight = [np.repeat([1.0, -1.0], size)[finite]]
    for part in np.split(np.arange(len(known.variable)), np.cumsum(known.cones.sizes)[:2]):
        variable.append((starts[:, None] + known.variable[part]).ravel())
        weight.append(np.tile(known.weight[part], copies))
    members = selection(np.concatenate(variable), np.concatenate(weight))
    slopes = np.vstack([slope for _, slope in quadratics])
    definite = sp.csr_array(np.hstack([-slopes, np.kron(np.eye(copies), known.terms.T)]))
    h = np.pad(limit[finite], (0, members.shape[0] - finite.sum()))
    problem = ConeLP(
        c=np.pad(cost, (0, columns - size)),
        quadratic=np.zeros(columns),
        A=sp.csr_array((0, columns)),
        b=np.zeros(0),
        G=sp.vstack([members, definite], format="csr"),
        h=np.concatenate([h, *(offset for offset, _ in quadratics)]),
        cones=Cones(
            int(finite.sum()) + copies * known.cones.nonnegative,
            np.tile(known.cones.second_order, copies),
            np.concatenate([np.tile(known.cones.symmetric, copies), np.full(copies, order)]),
        ),
        lower=np.full(columns, -np.inf),
        upper=np.full(columns, np.inf),
    )
    found = run(problem, solver)
    moments = unpacked(found.z[len(h) : len(h) + known.terms.shape[1]], order)
    return Decomposition(found.x[:size], np.split(found.x[size:], copies), moments, found.status)
