"""Better multipliers for the clique blocks, from the other multipliers.

A proven bound pays for each entry of the dual residual separately, and an outside solver leaves
one in every entry of W. But the other multipliers fix the matrix S that the blocks must add up to,
so the blocks can be computed afresh, with nothing left over but a shift of the diagonal. This
only proposes multipliers: the bound is proven from them as from any others.
"""

import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from opfsdr.arrays import Floats
from opfsdr.conic.bound import Lagrangian, inside_cones
from opfsdr.conic.chordal import block_variables, blocks_by_order
from opfsdr.conic.problem import CliqueTree, ConeLP, ConeSolution, from_hermitian, to_hermitian

BISECTIONS = 14


def repair_multipliers(
    problem: ConeLP, solution: ConeSolution, seconds: float = np.inf
) -> ConeSolution:
    """The solution with z in its cones, and with new clique blocks if those prove more.

    The search for them ends after `seconds`.
    """
    p, y, deadline = problem, solution.y, time.monotonic() + seconds
    best = inside_cones(p.cones, solution.z)
    if p.cliques is None or not len(p.cliques) or solution.status == "unbounded":
        return replace(solution, z=best)
    ray = solution.status == "infeasible"
    variable = block_variables(p)
    first = len(best) - len(variable)
    residual = p.A.T @ y + p.G.T @ best + (0.0 if ray else p.c + p.quadratic * solution.x)
    if isinstance(p.cliques, CliqueTree):
        total = residual + np.bincount(variable, best[first:], len(residual))
        proposals = _factored_blocks(p, total, residual, deadline)
    else:
        proposals = [_singular_blocks(p, best[first:], residual)]
    candidates = [best, *(np.concatenate([best[:first], blocks]) for blocks in proposals)]
    lagrangian = Lagrangian(p)
    values = np.array([lagrangian.minimum(y, z)[ray] for z in candidates])
    return replace(solution, z=candidates[np.argmax(np.where(np.isnan(values), -np.inf, values))])


def _singular_blocks(p: ConeLP, blocks: Floats, residual: Floats) -> Floats:
    """Each block takes up its off-diagonal residual, and scales its diagonal to be singular."""
    assert p.cliques is not None
    variable, blocks = block_variables(p), blocks.copy()
    share = residual[variable] / np.bincount(variable)[variable]
    for _, at in blocks_by_order(p.cliques.orders):
        if (r := at.shape[1]) == 1:
            continue
        diagonal = np.maximum(blocks[at[:, np.arange(r), np.arange(r)]], 1e-100)
        across = (blocks[at] + share[at]) * (1 - np.eye(r))
        root = np.sqrt(diagonal)
        least = np.linalg.eigvalsh(to_hermitian(across / root[:, :, None] / root[:, None, :]))[:, 0]
        blocks[at] = across - (least[:, None] * diagonal)[:, :, None] * np.eye(r)
    return blocks


def _factored_blocks(p: ConeLP, total: Floats, residual: Floats, deadline: float) -> list[Floats]:
    """Factor S + λD = LLᴴ with the least λ found. A clique's own columns of L give its block.

    The pattern is chordal, so L has no entry outside it. D is the identity, or each row's sum of
    absolute residuals, which is better where the error is local. With the latter, λ = 1 restores
    diagonal dominance of the residual, so a factor exists.
    """
    tree, entries = p.cliques, p.matrix
    assert isinstance(tree, CliqueTree)
    assert entries is not None
    position = tree.rank
    row, column, n = position[entries.row], position[entries.column], entries.order
    stored = sp.csc_array((total[entries.variable], (row, column)), (n, n))
    S = sp.csc_array((0.5 + 0.5j) * stored + (0.5 - 0.5j) * stored.T)
    error = np.abs(residual[entries.variable])
    local = (np.bincount(row, error, n) + np.bincount(column, error, n)).astype(float)
    local += 1e-15 * np.abs(S.diagonal()) + 1e-100
    factors = (_least_shift(S, weight, deadline) for weight in (local, np.full(n, local.mean())))
    return [_clique_grams(tree, position, factor) for factor in factors if factor is not None]


def _least_shift(S: sp.csc_array, weight: Floats, deadline: float) -> SuperLU | None:
    """Bisect on log λ between 1e-5 and 10."""
    low, high, found = -5.0, 1.0, None
    for _ in range(BISECTIONS):
        if time.monotonic() > deadline:
            break
        middle = (low + high) / 2
        factor = _definite_factor(sp.csc_array(S + sp.diags_array(10**middle * weight)))
        if factor is None:
            low = middle
        else:
            high, found = middle, factor
    return found


def _definite_factor(matrix: sp.csc_array) -> SuperLU | None:
    """An LU factorization without pivoting is LDLᴴ, and shows whether the matrix is definite."""
    try:
        factor = splu(matrix, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # exactly singular
        return None
    in_order = np.array_equal(factor.perm_r, factor.perm_c)
    return factor if in_order and (factor.U.diagonal().real > 0).all() else None


def _clique_grams(tree: CliqueTree, position: np.ndarray, factor: SuperLU) -> Floats:
    L = sp.csr_array(factor.L @ sp.diags_array(np.sqrt(factor.U.diagonal().real)))
    place = factor.perm_c[position]
    blocks = np.zeros(int((tree.orders**2).sum()))
    for which, at in blocks_by_order(tree.orders):
        r = at.shape[1]
        members = place[tree.members[tree.start[which, None] + np.arange(r)]]
        rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        part = L[rows.ravel(), columns.ravel()].reshape(at.shape)
        part *= np.arange(r) < tree.own[which, None, None]
        blocks[at] = from_hermitian(part @ part.conj().swapaxes(1, 2))
    return blocks
