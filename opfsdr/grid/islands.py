"""The parts of a network that nothing joins, each of which is a problem of its own."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from opfsdr.arrays import Bools, Ints
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Costs, Couplings, Network


def island_numbers(network: Network, coupled: bool = True) -> Ints:
    """Each bus's island, counted from the largest.

    With `coupled`, a row that ties outputs together, such as a DC line's, joins their islands.
    """
    size, near, far = len(network.buses), network.branches.from_bus, network.branches.to_bus
    if coupled:
        entries = network.couplings.matrix.tocoo()
        near = np.concatenate([near, np.tile(network.units.bus, 2)[entries.col]])
        far = np.concatenate([far, size + entries.row])
    nodes = size + len(network.couplings.lower)
    graph = sp.csr_array((np.ones(len(near)), (near, far)), shape=(nodes, nodes))
    island = connected_components(graph, directed=False)[1][:size]
    return np.argsort(np.argsort(-np.bincount(island), kind="stable"))[island]


@dataclass(frozen=True)
class Part:
    """Some whole islands of a network, as masks of its buses and of all that is at them."""

    whole: Network
    buses: Bools

    @property
    def branches(self) -> Bools:
        return self.buses[self.whole.branches.from_bus]

    @property
    def outputs(self) -> Bools:
        return np.tile(self.buses[self.whole.units.bus], 2)

    @property
    def couplings(self) -> Bools:
        return abs(self.whole.couplings.matrix) @ self.outputs > 0

    def network(self) -> Network:
        """The part alone, at no cost. Its rows still point into the tables of the whole case."""
        whole, position, kept = self.whole, np.cumsum(self.buses) - 1, self.couplings
        branches = _some(whole.branches, self.branches)
        units = _some(whole.units, self.buses[whole.units.bus])
        ties = whole.couplings
        names = tuple(ties.names[k] for k in np.flatnonzero(kept))
        matrix = ties.matrix[np.flatnonzero(kept)][:, np.flatnonzero(self.outputs)]
        part = replace(
            whole,
            buses=_some(whole.buses, self.buses),
            branches=replace(
                branches, from_bus=position[branches.from_bus], to_bus=position[branches.to_bus]
            ),
            units=replace(units, bus=position[units.bus]),
            couplings=Couplings(matrix, ties.lower[kept], ties.upper[kept], names),
        )
        return without_costs(part)

    def spread(self, multipliers: Multipliers) -> Multipliers:
        """The part's multipliers as the whole network's, with zeros everywhere else."""

        def padded(name: str, kept: Bools) -> Any:
            own = getattr(multipliers, name)
            values = np.zeros(len(kept), dtype=own.dtype)
            values[kept] = own
            return values

        by_branch = "flow_from", "flow_to", "angle_min", "angle_max"
        return replace(
            multipliers,
            balance=padded("balance", self.buses),
            coupling=padded("coupling", self.couplings),
            clique_bus=np.flatnonzero(self.buses)[multipliers.clique_bus],
            **{name: padded(name, self.branches) for name in by_branch},
        )


def split_islands(network: Network) -> list[Part]:
    """The largest first."""
    island = island_numbers(network)
    return [Part(network, island == k) for k in range(island.max() + 1)]


def without_costs(network: Network) -> Network:
    zero, none = np.zeros(2 * len(network.units)), np.zeros(0)
    return replace(network, costs=Costs(zero, zero, 0.0, none.astype(np.int64), none, none))


def _some(table: Any, kept: Bools) -> Any:
    """A column that has two entries for each element, as the units' limits do, keeps both."""
    columns = {field.name: getattr(table, field.name) for field in fields(table)}
    return replace(table, **{k: v[np.resize(kept, len(v))] for k, v in columns.items()})
