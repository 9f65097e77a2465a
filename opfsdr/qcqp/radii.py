"""How far a guarantee reaches: in the matrices (robust), and in the multipliers (restricted)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.conic.bound import EPSILON
from opfsdr.qcqp import rational
from opfsdr.qcqp.alternative import Descent, EdgeDirections, decide
from opfsdr.qcqp.forest import essential_entries, separating_directions
from opfsdr.qcqp.forms import Forms
from opfsdr.qcqp.solving import divide_rows, power_of_two, row_sizes, run

BISECTION = 1e-4
"""The relative width at which a bisection ends."""
SPAN = 2.0**20
"""Radii are sought within this factor of one that makes a perturbation as large as its matrix."""


@dataclass(frozen=True)
class Radii:
    """For each essential system by its entry, a radius within which it is proven to hold."""

    radii: dict[tuple[int, int], float]

    @property
    def radius(self) -> float:
        """Exactness is guaranteed strictly within this radius. 0 guarantees nothing."""
        return min(self.radii.values(), default=np.inf)


@dataclass(frozen=True)
class Perturbations:
    """Form `form[p]` gains ηₚ·rows[p], with |ηₚ| ≤ ρ. Form 0 is the objective."""

    form: Ints
    rows: sp.csr_array


def robust_radii(forms: Forms, changes: Perturbations, solver: str) -> Radii:
    """For each edge, the largest ρ at which one direction serves every perturbed problem."""
    nominal = sp.vstack([sp.csr_array(forms.objective[None]), forms.rows], format="csr")
    natural = (row_sizes(nominal)[changes.form] / row_sizes(changes.rows)).min()
    directions = separating_directions(forms)
    radii = {}
    for edge, entry in enumerate(essential_entries(forms.graph)):
        blocks = EdgeDirections.without(forms.graph, edge)

        def holds(radius: float, blocks: EdgeDirections = blocks) -> bool:
            return decide(_robust(forms, changes, radius), blocks, solver) == "infeasible"

        radius = _separable_radius(forms, nominal, changes, edge, directions)
        if radius < np.inf and holds(0.0):
            radius = np.inf if holds(np.inf) else max(radius, _largest(holds, natural))
        radii[entry] = radius
    return Radii(radii)


def _largest(holds: Callable[[float], bool], natural: float) -> float:
    """Bisection in the logarithm. The result is a radius that held, or 0."""
    best, low, high = 0.0, natural / SPAN, natural * SPAN
    while high > low * (1 + BISECTION):
        middle = float(np.sqrt(low * high))
        if holds(middle):
            best = low = middle
        else:
            high = middle
    return best


def _robust(forms: Forms, changes: Perturbations, radius: float) -> Descent:
    """The robust counterpart: with uₚ ≥ |Pₚ•D|, each row is worse by ρ·Σ uₚ."""
    nominal = Descent(forms.objective, forms.rows, *forms.directions(), forms.real)
    lower, upper = np.append(-np.inf, nominal.lower), np.append(0.0, nominal.upper)
    side = np.isfinite(upper).astype(float) - np.isfinite(lower)
    matters = (np.isfinite(lower) | np.isfinite(upper))[changes.form] & (radius > 0)
    # Under two limits, or at any radius, D must be orthogonal to the perturbation.
    orthogonal = matters & ((side[changes.form] == 0) | (radius == np.inf))
    bounded = matters & ~orthogonal
    form, sizes = changes.form[bounded], row_sizes(changes.rows[bounded])
    moved, count = divide_rows(changes.rows[bounded], sizes), len(form)
    worse = sp.csr_array(
        (side[form] * sizes * radius, (form, np.arange(count))), (len(side), count)
    )
    slack, zeros = -sp.eye_array(count), sp.csr_array((orthogonal.sum(), count))
    rows = sp.block_array(
        [
            [forms.rows, worse[1:]],
            [moved, slack],
            [-moved, slack],
            [changes.rows[orthogonal], zeros],
        ],
        format="csr",
    )
    added = np.repeat([-np.inf, 0.0], [2 * count, orthogonal.sum()])
    return Descent(
        np.concatenate([forms.objective, worse[[0]].toarray()[0]]),
        rows,
        np.concatenate([nominal.lower, added]),
        np.pad(nominal.upper, (0, len(added))),
        forms.real,
    ).normalized()


def _separable_radius(
    forms: Forms, nominal: sp.csr_array, changes: Perturbations, edge: int, directions: Complexes
) -> float:
    """How far the edge's separating direction, if it has one, goes on separating."""
    if directions[edge] == 0:
        return 0.0
    columns = forms.graph.order + edge + np.array([0, forms.graph.edges])
    direction = [Fraction(part) for part in (directions[edge].real, directions[edge].imag)]

    def slopes(rows: sp.csr_array) -> list[Fraction]:
        return [abs(rational.dot(row, direction)) for row in rational.exact_rows(rows[:, columns])]

    limited = np.append(True, np.isfinite(forms.lower) | np.isfinite(forms.upper))
    touched = np.unique(changes.form[limited[changes.form]])
    spread = np.array(slopes(changes.rows))
    totals = (spread[changes.form == form].sum() for form in touched)
    rooms = zip(slopes(nominal[touched]), totals, strict=True)
    least = min((float(room / total) for room, total in rooms if total), default=np.inf)
    return least * (1 - EPSILON)


def restricted_radius(forms: Forms, centre: Floats, edge: int, solver: str) -> float:
    """A proven lower bound on the distance from `centre` to any λ that solves the edge's system.

    Let D be PSD on the other edges, and sₖ lie on the same side of Aₖ•D as λₖ does of 0. Such a λ
    has 0 ≤ Y(λ)•D ≤ A₀•D + λᵀs, and so ‖λ − centre‖·‖s‖ ≥ −A₀•D − centreᵀs. Minimizing
    A₀•D + centreᵀs + ½‖s‖² finds the best D.
    """
    graph, blocks, count = forms.graph, EdgeDirections.without(forms.graph, edge), len(centre)
    lower, upper = forms.directions()
    # λ is measured in units of `length`, and D so that the objective's coefficients are near 1.
    size = float(power_of_two(np.abs(forms.objective).max()))
    length = float(
        power_of_two(np.linalg.norm(centre) or size / row_sizes(forms.rows).max(initial=1e-60))
    )
    rows = sp.hstack([forms.rows * (length / size), -sp.eye_array(count)], format="csr")
    cost = np.concatenate([forms.objective / size, centre / length])
    problem = graph.program(cost, divide_rows(rows, row_sizes(rows)), lower, upper)
    problem = replace(problem, quadratic=np.repeat([0.0, 1.0], [graph.size, count]))
    found = run(blocks.imposed(problem), solver)

    diagonal, across = graph.split(graph.from_variables(count) @ found.x)
    diagonal[blocks.signed] = np.maximum(diagonal[blocks.signed], 0.0)
    reach = np.sqrt(np.abs(diagonal[graph.first] * diagonal[graph.second])) * (1 - 16 * EPSILON)
    outside = blocks.kept & (np.abs(across) > reach)
    across[outside] *= reach[outside] / np.abs(across[outside])
    D = np.concatenate([diagonal, across.real, across.imag])
    slopes = forms.rows @ D
    s = np.clip(found.x[graph.size :] * size / length, slopes - upper, slopes - lower)
    # The true slopes, and with them s, lie within `error` of these.
    rounding = (graph.size + count + 8) * EPSILON
    error = rounding * (abs(forms.rows) @ np.abs(D) + np.abs(s))
    gain = -forms.objective @ D - centre @ s - np.abs(centre) @ (2 * error)
    gain -= rounding * np.abs(forms.objective) @ np.abs(D)
    if gain <= 0:
        return 0.0
    return float(gain / max(np.linalg.norm(np.abs(s) + error), 1e-150) * (1 - rounding))
