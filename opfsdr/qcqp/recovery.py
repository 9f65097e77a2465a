"""A point x from the relaxation's X."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from opfsdr.arrays import Complexes, Floats, as_ints, sum_to_root
from opfsdr.conic.chordal import block_variables, blocks_by_order
from opfsdr.conic.problem import ConeLP, to_hermitian
from opfsdr.qcqp.forest import find_cycle, parents, separating_directions
from opfsdr.qcqp.forms import Forms
from opfsdr.qcqp.solving import divide_rows, row_sizes

NEWTON_STEPS = 8
SMALL = 1e-3


def eigenvalue_ratio(problem: ConeLP, variables: Floats) -> float:
    assert problem.cliques is not None
    stored, ratio = variables[block_variables(problem)], 0.0
    for _, at in blocks_by_order(problem.cliques.orders):
        if at.shape[1] > 1:
            values = np.abs(np.linalg.eigvalsh(to_hermitian(stored[at])))
            ratio = max(ratio, float((values[:, -2] / np.maximum(values[:, -1], 1e-300)).max()))
    return ratio


def rank_one(forms: Forms, variables: Floats) -> list[NDArray[Any]]:
    """Magnitudes from the diagonal, and phases along the spanning forest of the largest entries.

    This is exact if each edge's 2×2 block is singular and the phases agree around every cycle.
    The root of a diagonal entry near zero magnifies its error, so a second point, if there are
    such entries, takes their magnitudes from their neighbours.
    """
    graph, n = forms.graph, forms.graph.order
    diagonal, across = graph.split(graph.from_variables() @ variables[: graph.size])
    magnitude = np.sqrt(np.maximum(diagonal, 0.0))
    across = across.real.astype(complex) if forms.real else across
    implied = np.zeros(n)
    for end, other in ((graph.first, graph.second), (graph.second, graph.first)):
        large = magnitude[other] > SMALL
        np.maximum.at(implied, end[large], np.abs(across[large]) / magnitude[other[large]])
    if not find_cycle(graph):
        radius = magnitude[graph.first] * magnitude[graph.second]
        across = _pushed(across, separating_directions(forms), radius)
    weight = 1.0 + np.argsort(np.argsort(-np.abs(across)))
    ends = graph.first.astype(np.int32), graph.second.astype(np.int32)
    tree = csgraph.minimum_spanning_tree(sp.csr_array((weight, ends), shape=(n, n))).tocoo()
    parent = parents(n, as_ints(tree.row), as_ints(tree.col))
    step = np.zeros(n)
    for child, other, sign in ((graph.first, graph.second, 1), (graph.second, graph.first, -1)):
        used = parent[child] == other
        step[child[used]] = sign * np.angle(across[used])
    turn = np.exp(1j * sum_to_root(parent, step))
    turn = np.sign(turn.real) if forms.real else turn
    small = magnitude <= SMALL
    return [magnitude * turn, np.where(small, implied, magnitude) * turn][: 1 + small.any()]


def _pushed(across: Complexes, direction: Complexes, radius: Floats) -> Complexes:
    """Move each entry along its direction, if it has one, until its modulus is `radius`."""
    unit = direction / np.where(direction == 0, 1.0, np.abs(direction))
    along = (across * unit.conj()).real
    room = np.maximum(radius**2 - np.abs(across) ** 2, 0.0)
    return across + unit * (np.sqrt(along**2 + room) - along)


def max_violation(forms: Forms, x: NDArray[Any]) -> float:
    """The largest violation, as a share of its constraint's terms. Rows and x are of size 1."""
    lifted = forms.graph.lift(x)
    values = forms.rows @ lifted
    excess = np.maximum(values - forms.upper, forms.lower - values)
    return float((excess / (abs(forms.rows) @ np.abs(lifted) + 1e-4)).max(initial=0.0))


def polished(forms: Forms, x: NDArray[Any]) -> NDArray[Any]:
    """The least violated of x and its Newton steps onto the constraints that they have violated."""
    best, held = x, forms.lower == forms.upper
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            if not 1e-15 < max_violation(forms, x) < np.inf:
                break
            values = forms.rows @ forms.graph.lift(x)
            excess = values - np.clip(values, forms.lower, forms.upper)
            held = held | (excess != 0)
            x = x - _shortest_step(forms, x, forms.rows[held], excess[held])
            best = x if max_violation(forms, x) < max_violation(forms, best) else best
    return best


def _shortest_step(
    forms: Forms, x: NDArray[Any], rows: sp.csr_array, change: Floats
) -> NDArray[Any]:
    """The shortest step that changes the rows by `change`, to first order."""
    graph, n = forms.graph, forms.graph.order
    # The derivative of the lifted coordinates in [Re x; Im x].
    moves = sp.hstack([sp.eye_array(n), 1j * sp.eye_array(n)], format="csr")
    diagonal = 2 * (sp.diags_array(x.conj()) @ moves).real
    across = sp.diags_array(x[graph.second].conj()) @ moves[graph.first]
    across += sp.diags_array(x[graph.first]) @ moves[graph.second].conj()
    jacobian = sp.csr_array(rows @ sp.vstack([diagonal, across.real, across.imag]))
    sizes = row_sizes(jacobian)
    jacobian = divide_rows(jacobian, sizes)
    # The damping lets rows be dependent.
    damping = -1e-14 * sp.eye_array(len(change))
    system = sp.block_array([[sp.eye_array(2 * n), jacobian.T], [jacobian, damping]], format="csc")
    try:
        step = splu(system).solve(np.concatenate([np.zeros(2 * n), change / sizes]))
    except RuntimeError:
        return 0 * x
    return step[:n] if forms.real else step[:n] + 1j * step[n : 2 * n]
