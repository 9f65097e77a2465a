"""Voltages from the relaxation's W, and how far each clique is from rank one."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from opfsdr.arrays import Floats, Ints, ragged
from opfsdr.conic.chordal import block_variables, blocks_by_order
from opfsdr.conic.problem import CliqueTree, ConeLP, to_hermitian
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.relaxation.build import Relaxation


@dataclass(frozen=True)
class Recovery:
    point: OperatingPoint
    """Feasible and optimal if every block has rank one, and otherwise a start for a local solve."""
    eigenvalue_ratio: Floats
    """Each clique's second largest eigenvalue over its largest."""


def recover(relaxation: Relaxation, converted: ConeLP, x: Floats) -> Recovery:
    """Each clique's leading eigenvector gives its own buses' angles, relative to its separator."""
    network, variables, cliques = relaxation.network, relaxation.variables, converted.cliques
    assert cliques is not None
    x = np.nan_to_num(x, nan=0.0, posinf=0.0, neginf=0.0)
    stored = x[block_variables(converted)]
    ratio, leading = np.zeros(len(cliques)), np.zeros(len(cliques.members), dtype=complex)
    for which, at in blocks_by_order(cliques.orders):
        values, vectors = np.linalg.eigh(to_hermitian(stored[at]))
        leading[cliques.start[which, None] + np.arange(at.shape[1])] = vectors[:, :, -1]
        if at.shape[1] > 1:
            ratio[which] = np.abs(values[:, -2]) / np.maximum(values[:, -1], 1e-300)

    forward, backward = x[variables.forward], x[variables.backward]
    across = np.arctan2(forward - backward, forward + backward)
    if isinstance(cliques, CliqueTree):
        phase = _phases_along_tree(cliques, leading, len(network.buses))
        across = phase[network.branches.from_bus] - phase[network.branches.to_bus]
    point = OperatingPoint(
        vm=np.sqrt(np.maximum(x[variables.diagonal], 0.0)),
        va=_angles(network, across),
        output=variables.outputs @ x[: variables.size] + variables.fixed,
    )
    return Recovery(point, ratio)


def _sum_to_root(parent: Ints, step: Floats) -> Floats:
    """Each node's sum of steps up to its root, which is its own parent, by pointer doubling."""
    total = np.where(parent == np.arange(len(parent)), 0.0, step)
    while not np.array_equal(parent[parent], parent):
        total, parent = total + total[parent], parent[parent]
    return total


def _phases_along_tree(tree: CliqueTree, leading: np.ndarray, n: int) -> Floats:
    """Turn each clique's vector to agree best with its parent's on their separator."""
    clique, place = ragged(tree.orders)
    shared = place >= tree.own[clique]
    keys = clique * n + tree.members
    order = np.argsort(keys)
    wanted = tree.parent[clique[shared]] * n + tree.members[shared]
    above = order[np.searchsorted(keys[order], wanted)]
    overlap = np.zeros(len(tree), dtype=complex)
    np.add.at(overlap, clique[shared], leading[above] * leading[shared].conj())
    parent = np.where(tree.parent < 0, np.arange(len(tree)), tree.parent)
    turn = _sum_to_root(parent, np.angle(overlap))
    phase = np.zeros(n)
    phase[tree.members[~shared]] = np.angle(leading[~shared]) + turn[clique[~shared]]
    return phase


def _angles(network: Network, across: Floats) -> Floats:
    """Add up the branches' angles, unwrapped around their shifts, from the reference buses."""
    buses, branches, n = network.buses, network.branches, len(network.buses)
    shift = np.angle(branches.tap)
    across = shift + (across - shift + np.pi) % (2 * np.pi) - np.pi
    references = np.flatnonzero(buses.reference)
    tail = np.concatenate([branches.from_bus, branches.to_bus, np.full(len(references), n)])
    head = np.concatenate([branches.to_bus, branches.from_bus, references])
    rise = np.concatenate([-across, across, buses.va[references]])
    graph = sp.csr_array((np.ones(len(tail)), (tail, head)), shape=(n + 1, n + 1))
    _, parent = csgraph.breadth_first_order(graph, n)
    parent = np.where(parent < 0, np.arange(n + 1), parent).astype(np.int64)
    step, used = np.zeros(n + 1), parent[head] == tail
    step[head[used]] = rise[used]
    return _sum_to_root(parent, step)[:n]
