"""Where a map draws each bus: at the case's coordinates, or where the network's graph puts it."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from opfsdr.arrays import Complexes, Floats, Ints

PIVOTS = 40
SWEEPS = 40


def place_buses(count: int, near: Ints, far: Ints, known: Floats | None) -> tuple[Complexes, bool]:
    """x + jy for each bus, and whether they are the `known` coordinates, which may have NaNs."""
    graph = sp.csr_array((np.ones(len(near)), (near, far)), shape=(count, count))
    graph = ((graph + graph.T) > 0).astype(float)
    if known is not None:
        given = np.isfinite(known).all(axis=1)
        # Files fill coordinates that they lack with zeros.
        if 2 * given.sum() >= count and len(np.unique(known[given], axis=0)) > 1:
            return _between_neighbours(graph, known[:, 0] + 1j * known[:, 1]), True
    _, island = csgraph.connected_components(graph, directed=False)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    members.sort(key=len, reverse=True)
    places = np.zeros(count, dtype=complex)
    places[np.concatenate(members)] = _side_by_side([_spread(graph[m][:, m]) for m in members])
    return places, False


def _between_neighbours(graph: sp.csr_array, places: Complexes) -> Complexes:
    """Put each bus that has no place at the mean of its neighbours."""
    lost = ~np.isfinite(places)
    if lost.any():
        # The faint pull to the centre places an island that has no coordinates at all.
        centre, laplacian = places[~lost].mean(), sp.csr_array(csgraph.laplacian(graph))[lost]
        system = laplacian[:, lost] + 1e-9 * sp.eye_array(lost.sum())
        pull = -laplacian[:, ~lost] @ (places[~lost] - centre)
        places[lost] = centre + spsolve(sp.csc_array(system, dtype=complex), pull)
    return places


def _spread(graph: sp.csr_array) -> Complexes:
    """Distances on the page that follow the number of branches between buses.

    The start is multidimensional scaling on a few pivot buses (Brandes and Pich). Stress
    majorization then keeps each bus at its distance from the pivots and from the buses near it.
    """
    count = graph.shape[0]
    if count < 3:
        return np.arange(count, dtype=complex)
    pivots, hops = [0], np.empty((min(count, PIVOTS), count))
    for k in range(len(hops)):
        hops[k] = csgraph.dijkstra(graph, indices=pivots[k], unweighted=True)
        pivots.append(int(hops[: k + 1].min(axis=0).argmax()))
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    x, y = np.linalg.eigh(centred @ centred.T)[1][:, :-3:-1].T @ centred
    places = (x + 1j * y) * (hops.max() / np.ptp(x))
    # Buses with the same neighbours start on one spot, where no force could part them.
    places += 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(count))

    close = sp.coo_array(sp.csr_array(2 * graph + (graph @ graph > 0)))
    apart = close.row != close.col
    bus, other = close.row[apart], close.col[apart]
    length = np.where(close.data[apart] >= 2, 1.0, 2.0)
    gather = sp.csr_array((length**-2, (bus, np.arange(len(bus)))), shape=(count, len(bus)))
    # A pivot stands for the buses that are nearest to it.
    share = np.bincount(hops.argmin(axis=0), minlength=len(hops))[:, None]
    weight = np.minimum(share, hops**2) / np.maximum(hops, 1) ** 2
    total = gather.sum(axis=1) + weight.sum(axis=0)
    for _ in range(SWEEPS * (5 if count < 500 else 1)):
        anchor = places[pivots[:-1], None]
        by_pivots = (weight * (anchor + hops * _direction(places - anchor))).sum(axis=0)
        by_near = gather @ (places[other] + length * _direction(places[bus] - places[other]))
        places += 0.9 * ((by_pivots + by_near) / total - places)
    return places


def _direction(offset: Complexes) -> Complexes:
    return offset * (1 / (np.abs(offset) + 1e-12))


def _side_by_side(islands: list[Complexes]) -> Complexes:
    """In rows, the largest first."""
    sizes = np.array([(np.ptp(z.real) + 1.5, np.ptp(z.imag) + 1.5) for z in islands])
    room = max(sizes[:, 0].max(), 1.6 * np.sqrt(sizes.prod(axis=1).sum()))
    placed, left, top, bottom = [], 0.0, 0.0, 0.0
    for island, (width, height) in zip(islands, sizes, strict=True):
        if left + width > room:
            left, top = 0.0, bottom
        placed.append(island - complex(island.real.min() - left, island.imag.max() - top))
        left, bottom = left + width, min(bottom, top - height)
    return np.concatenate(placed)
