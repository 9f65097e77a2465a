"""The standard form: minimize cᵀx subject to Ax = b, with x itself in the cones.

The new variables are the slacks s = h − Gx. A row of G with a single entry defines its variable,
which is eliminated; a variable with no such row stays, free. Every other row becomes an equality.
Each clique so has a block of its own, and the equalities of the entries that it shares with its
parent are the coupling constraints of Fukuda et al. (2001).
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Ints, ragged
from opfsdr.conic.chordal import block_variables
from opfsdr.conic.epigraph import epigraph
from opfsdr.conic.problem import CliqueTree, ConeLP, ConeSolution
from opfsdr.conic.stage import Stage, is_standard, selection, standard_problem, tidy


def standard_form(problem: ConeLP) -> Stage:
    """The equalities are the problem's own, then the slacks', then the couplings."""
    return epigraph(problem).then(_in_slacks)


def _in_slacks(p: ConeLP) -> Stage:
    G, rows, equalities = tidy(p.G), len(p.h), len(p.b)
    defining = _defining_rows(p, G)
    free, bound = np.flatnonzero(defining < 0), np.flatnonzero(defining >= 0)
    pivot, size = G.data[G.indptr[defining[bound]]], len(free) + rows

    # x = origin + basis·(free variables, s)
    origin, place, weight = np.zeros(len(p.c)), len(free) + defining, np.ones(len(p.c))
    origin[bound], weight[bound] = p.h[defining[bound]] / pivot, -1 / pivot
    place[free] = np.arange(len(free))
    basis = selection(place, size, weight)

    # These combinations of the rows of s + Gx = h remain to be imposed.
    remains = np.ones(rows, dtype=bool)
    remains[defining[bound]] = False
    child, parent = _shared_with_parent(p)
    remains[child] = False
    ties = sp.vstack(
        [
            selection(np.flatnonzero(remains), rows),
            selection(child, rows) - selection(parent, rows),
        ],
        format="csr",
    )
    slack = selection(np.arange(len(free), size), size)
    A = sp.vstack([p.A @ basis, ties @ slack + (ties @ G) @ basis])
    b = np.concatenate([p.b - p.A @ origin, ties @ (p.h - G @ origin)])
    c = basis.T @ p.c

    def restore(s: ConeSolution) -> ConeSolution:
        x = basis @ s.x + (0.0 if s.status == "unbounded" else origin)
        return replace(s, x=x, y=s.y[:equalities])

    standard = standard_problem(c, np.zeros(size), A, b, p.cones, p.scale, p.cost(origin))
    return Stage(standard, restore)


def _defining_rows(p: ConeLP, G: sp.csr_array) -> Ints:
    """For each variable a row, or −1: of a PSD block if there is one, else of its nearest limit.

    Cliques are in postorder, so an entry's last block is the one nearest the root.
    """
    single = np.flatnonzero(np.diff(G.indptr) == 1)
    variable, value = G.indices[G.indptr[single]], G.data[G.indptr[single]]
    kind = np.searchsorted(np.cumsum(p.cones.sizes), single, side="right")
    preference = np.array([1, 0, 2, 3])[kind]
    order = np.lexsort((single, -np.abs(p.h[single] / value), preference))[::-1]
    variables, best = np.unique(variable[order], return_index=True)
    defining = np.full(len(p.c), -1)
    defining[variables] = single[order[best]]
    return defining


def _shared_with_parent(p: ConeLP) -> tuple[Ints, Ints]:
    """The rows of the blocks' separator entries, and those of the same entries in the parents."""
    tree = p.cliques
    if not isinstance(tree, CliqueTree):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    variable = block_variables(p)
    clique, place = ragged(tree.orders**2)
    child = np.flatnonzero(np.minimum(*np.divmod(place, tree.orders[clique])) >= tree.own[clique])
    keys = clique * len(p.c) + variable
    order = np.argsort(keys)
    wanted = tree.parent[clique[child]] * len(p.c) + variable[child]
    first = len(p.h) - len(variable)
    return first + child, first + order[np.searchsorted(keys[order], wanted)]


def ensure_standard(problem: ConeLP) -> Stage:
    """The problem itself if it is a standard form with a linear objective."""
    ready = is_standard(problem) and not problem.quadratic.any()
    return Stage(problem) if ready else standard_form(problem)
