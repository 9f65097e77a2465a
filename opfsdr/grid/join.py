"""Several states of one grid as a single network, tied together by linear rows on the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints, offsets
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.network import Costs, Couplings, Network, OperatingPoint, Units

Term = tuple[Ints, Floats | float]
"""For each row of a family, one output and its coefficient."""


@dataclass(frozen=True)
class Links:
    """The rows lower ≤ Σ coefficient·u[output] ≤ upper, one for each name.

    The checker allows each coefficient a few roundings of itself, and each limit a few of `size`.
    """

    names: Sequence[str]
    terms: Sequence[Term]
    lower: Floats
    upper: Floats
    size: Floats
    """The sum of the magnitudes of the terms that the row's limits were computed from."""

    def matrix(self, outputs: int) -> sp.csr_array:
        count = len(self.names)
        values = np.concatenate([np.broadcast_to(value, count) for _, value in self.terms])
        rows = np.tile(np.arange(count), len(self.terms))
        columns = np.concatenate([output for output, _ in self.terms])
        return sp.csr_array((values, (rows, columns)), shape=(count, outputs))


@dataclass(frozen=True)
class Fittings:
    """Buses, branches and units that belong to no case. They come last in a joined network."""

    network: Network
    """Its buses are numbered as in the joined network, so it can attach to the states'."""
    state: Ints
    """For each of its buses."""


@dataclass(frozen=True)
class Joined:
    states: tuple[Network, ...]
    weights: Floats
    """What each state's cost counts for."""
    links: tuple[Links, ...] = ()
    fittings: Fittings | None = None

    @property
    def parts(self) -> tuple[Network, ...]:
        return (*self.states, self.fittings.network) if self.fittings else self.states

    @cached_property
    def bus_start(self) -> Ints:
        return offsets(np.array([len(part.buses) for part in self.parts]))

    @cached_property
    def branch_start(self) -> Ints:
        return offsets(np.array([len(part.branches) for part in self.parts]))

    @cached_property
    def unit_start(self) -> Ints:
        return offsets(np.array([len(part.units) for part in self.parts]))

    @cached_property
    def row_start(self) -> Ints:
        """Of each part's own couplings. The links follow the last."""
        return offsets(np.array([len(part.couplings.lower) for part in self.parts]))

    def outputs(self, k: int) -> Ints:
        """The places of part k's outputs in the joined u."""
        active = np.arange(self.unit_start[k], self.unit_start[k + 1])
        return np.concatenate([active, active + self.unit_start[-1]])

    @cached_property
    def bus_state(self) -> Ints:
        own = np.repeat(np.arange(len(self.states)), [len(state.buses) for state in self.states])
        return np.concatenate([own, self.fittings.state]) if self.fittings else own

    @cached_property
    def spanning(self) -> Bools:
        """The couplings that tie different states."""
        network = self.network
        entries = network.couplings.matrix.tocoo()
        state = np.tile(self.bus_state[network.units.bus], 2)[entries.col]
        some = np.zeros(len(network.couplings.lower), dtype=np.int64)
        some[entries.row] = state
        return np.bincount(entries.row, state != some[entries.row], len(some)) > 0

    @cached_property
    def network(self) -> Network:
        parts, first = self.parts, self.states[0]
        shifts = [*self.bus_start[: len(self.states)], 0]
        branches = [
            replace(p.branches, from_bus=p.branches.from_bus + by, to_bus=p.branches.to_bus + by)
            for p, by in zip(parts, shifts, strict=False)
        ]
        units = [
            replace(p.units, bus=p.units.bus + by) for p, by in zip(parts, shifts, strict=False)
        ]
        return Network(
            base_mva=first.base_mva,
            buses=_stacked([part.buses for part in parts]),
            branches=_stacked(branches),
            units=_stacked(units, paired=("lower", "upper", "start")),
            costs=self._costs(),
            couplings=self._couplings(),
            flow_limit=first.flow_limit,
            warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
        )

    def point_of(self, k: int, point: OperatingPoint) -> OperatingPoint:
        buses = slice(*self.bus_start[k : k + 2])
        return OperatingPoint(point.vm[buses], point.va[buses], point.output[self.outputs(k)])

    def _costs(self) -> Costs:
        weighted = list(zip((p.costs for p in self.parts), [*self.weights, 1.0], strict=False))
        priced = [(k, costs, weight) for k, (costs, weight) in enumerate(weighted) if weight]
        output = np.concatenate([self.outputs(k)[c.segment_output] for k, c, _ in priced])
        order = np.argsort(output, kind="stable")
        return Costs(
            quadratic=stack_pairs([weight * c.quadratic for c, weight in weighted]),
            linear=stack_pairs([weight * c.linear for c, weight in weighted]),
            constant=float(sum(weight * c.constant for c, weight in weighted)),
            segment_output=output[order],
            segment_slope=np.concatenate([w * c.segment_slope for _, c, w in priced])[order],
            segment_intercept=np.concatenate([w * c.segment_intercept for _, c, w in priced])[
                order
            ],
        )

    def _couplings(self) -> Couplings:
        count, blocks = 2 * int(self.unit_start[-1]), []
        for k, part in enumerate(self.parts):
            own = part.couplings.matrix
            moved = own.data, self.outputs(k)[own.indices], own.indptr
            blocks.append(sp.csr_array(moved, shape=(own.shape[0], count)))
        blocks += [links.matrix(count) for links in self.links]
        families: list[Any] = [*(part.couplings for part in self.parts), *self.links]
        return Couplings(
            sp.vstack(blocks, format="csr"),
            np.concatenate([family.lower for family in families]),
            np.concatenate([family.upper for family in families]),
            tuple(name for family in families for name in family.names),
        )


def stack_pairs(vectors: Sequence[Any]) -> Any:
    """Vectors of two halves, such as u = [p; q], as one: every first half, then every second."""
    return np.hstack([vector.reshape(2, -1) for vector in vectors]).ravel()


def stack_points(points: Sequence[OperatingPoint]) -> OperatingPoint:
    return _stacked(points, paired=("output",))


def _stacked(tables: Sequence[Any], paired: Sequence[str] = ()) -> Any:
    columns = {f.name: [getattr(table, f.name) for table in tables] for f in fields(tables[0])}
    joins = {name: stack_pairs if name in paired else np.concatenate for name in columns}
    return replace(tables[0], **{name: joins[name](parts) for name, parts in columns.items()})


def shared_units(first: Units, second: Units) -> tuple[Ints, Ints]:
    """The places, in two states of one case, of the units that are in service in both."""

    def keys(units: Units) -> Ints:
        to_end = np.arange(len(units)) >= len(units) - np.count_nonzero(units.terminal) // 2
        return 3 * units.row + units.terminal + to_end

    return np.intersect1d(keys(first), keys(second), assume_unique=True, return_indices=True)[1:]


def carry_point(source: Network, point: OperatingPoint, target: Network) -> OperatingPoint:
    """A point of one state as a start in another, with each island turned to its reference."""
    buses, units = target.buses, target.units
    vm, va, output = buses.vm.copy(), buses.va.copy(), units.start.reshape(2, -1).copy()
    _, old, new = np.intersect1d(source.buses.row, buses.row, True, return_indices=True)
    vm[new], va[new] = point.vm[old], point.va[old]
    old, new = shared_units(source.units, units)
    output[:, new] = point.output.reshape(2, -1)[:, old]
    if (off := (buses.va - va)[buses.reference]).any():
        island = island_numbers(target, coupled=False)
        turn = np.zeros(island.max() + 1)
        turn[island[buses.reference]] = off
        va += turn[island]
    return OperatingPoint(vm, va, output.ravel())


def some_rows(network: Network, kept: Bools) -> Network:
    """The network with only these of its couplings."""
    ties, at = network.couplings, np.flatnonzero(kept)
    names = tuple(ties.names[k] for k in at)
    return replace(
        network, couplings=Couplings(ties.matrix[at], ties.lower[at], ties.upper[at], names)
    )


def row_range(network: Network) -> tuple[Floats, Floats]:
    """The least and the most that each coupling's row can be within the limits of the outputs."""
    entries, units = network.couplings.matrix.tocoo(), network.units
    used = entries.data != 0
    ends = entries.data[used] * np.array([units.lower, units.upper])[:, entries.col[used]]
    count = len(network.couplings.lower)
    low, high = (np.bincount(entries.row[used], end, count) for end in np.sort(ends, axis=0))
    return low.astype(float), high.astype(float)
