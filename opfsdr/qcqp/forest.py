"""The sparsity graph as a forest: its cycles, its essential systems, and separable edges."""

from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from opfsdr.arrays import Bools, Complexes, Floats, Ints, as_ints
from opfsdr.errors import InputError
from opfsdr.qcqp.forms import Forms, Graph


class CycleError(InputError):
    """The sparsity graph is no forest. `cycle` lists the vertices of one cycle, in order."""

    def __init__(self, message: str, cycle: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.cycle = cycle


def parents(order: int, first: Ints, second: Ints) -> Ints:
    """Breadth-first spanning trees, each from its first vertex, which is its own parent."""
    graph = sp.csr_array((np.ones(len(first)), (first, second)), shape=(order + 1, order + 1))
    roots = np.unique(csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    graph += sp.csr_array((np.ones(len(roots)), (0 * roots + order, roots)), shape=graph.shape)
    parent = csgraph.breadth_first_order(graph, order, directed=False)[1][:order]
    return as_ints(np.where(parent == order, np.arange(order), parent))


def find_cycle(graph: Graph) -> tuple[int, ...]:
    """The vertices of a cycle. Empty for a forest."""
    parent = parents(graph.order, graph.first, graph.second)
    closing = (parent[graph.first] != graph.second) & (parent[graph.second] != graph.first)
    if not closing.any():
        return ()
    paths = [[int(ends[closing.argmax()])] for ends in (graph.first, graph.second)]
    for path in paths:
        while parent[path[-1]] != path[-1]:
            path.append(int(parent[path[-1]]))
    shared = len(set(paths[0]) & set(paths[1]))
    down = paths[0][: len(paths[0]) - shared + 1][::-1]
    return (*down, *paths[1][:-shared])


def essential_entries(graph: Graph) -> list[tuple[int, int]]:
    """For each edge, the entry that names its system: the diagonal of its one leaf, or itself."""
    leaf = graph.degree == 1
    first, second = leaf[graph.first], leaf[graph.second]
    row = np.where(second & ~first, graph.second, graph.first)
    column = np.where(first & ~second, graph.first, graph.second)
    return list(zip(row.tolist(), column.tolist(), strict=True))


def separating_directions(forms: Forms) -> Complexes:
    """For each edge, a d ≠ 0 along which X[i, j] worsens nothing, or 0 if none is found.

    One exists if the points Aₖ[i, j] lie in a closed half-plane through the origin: the test of
    Bose, Gayme, Chandy and Low. Each d is checked exactly.
    """
    graph, rows = forms.graph, forms.one_sided().tocsc()
    middle = graph.order + graph.edges
    points = sp.coo_array(rows[:, graph.order : middle] + 1j * rows[:, middle:])
    order = np.lexsort((np.angle(points.data), points.col))
    edge, point = as_ints(points.col[order]), points.data[order]
    found = np.zeros(graph.edges, dtype=complex)
    candidates = [found + 1, found - 1]
    if not forms.real and len(edge):
        candidates = [*_across_widest_gap(edge, point, graph.edges), *candidates]
    for direction in candidates:
        worse = np.bincount(edge, _positive_product(point, direction[edge]), graph.edges) > 0
        found = np.where((found == 0) & ~worse, direction, found)
    return found


def _across_widest_gap(edge: Ints, point: Complexes, edges: int) -> Complexes:
    """Three directions for each edge: the middle of the widest empty sector, and the normals of
    its sides. Points come sorted by edge and angle."""
    present, start, size = np.unique(edge, return_index=True, return_counts=True)
    last = start + size - 1
    following = np.arange(len(edge)) + 1
    following[last] = start
    gap = np.angle(point[following]) - np.angle(point)
    gap[last] += 2 * np.pi
    at = np.lexsort((gap, edge))[last]
    middle = np.exp(1j * (np.angle(point[at]) + gap[at] / 2))
    directions = np.zeros((3, edges), dtype=complex)
    directions[:, present] = middle, 1j * point[at], -1j * point[following[at]]
    return directions


def _positive_product(u: Complexes, v: Complexes) -> Bools:
    """Whether Re(conj(u)·v) > 0, exactly. Rounding is monotone, so only ties need fractions."""
    factors: list[Floats] = [u.real, v.real, -u.imag, v.imag]
    left, right = factors[0] * factors[1], factors[2] * factors[3]
    positive = left > right
    for k in np.flatnonzero((left == right) & ((u.imag != 0) | (v.imag != 0) | (left == 0))):
        a, b, c, d = (Fraction(values[k]) for values in factors)
        positive[k] = a * b > c * d
    return positive
