"""What a repair may change: the load that can be shed, and the limits that can be eased."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, Gen
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.network import Costs, Couplings, Network, Units
from opfsdr.grid.options import ModelOptions

VOLTAGE_REACH = 0.5
"""A voltage limit moves by at most this share of itself."""
ABSENT = 1e4
"""A limit beyond this many per unit stands for none, and is not eased."""

LIMIT_COLUMNS = {
    "Vmin": ("bus", Bus.VMIN),
    "Vmax": ("bus", Bus.VMAX),
    "Pmin": ("gen", Gen.PMIN),
    "Pmax": ("gen", Gen.PMAX),
    "Qmin": ("gen", Gen.QMIN),
    "Qmax": ("gen", Gen.QMAX),
    "rating": ("branch", Branch.RATE_A),
}


def dead_buses(network: Network) -> Bools:
    """The buses of islands that draw power and have no source. None, if that is all of them."""
    buses, branches, units = network.buses, network.branches, network.units
    island = island_numbers(network)

    def in_island_of(chosen: Ints | Bools) -> Bools:
        return np.isin(island, island[chosen])

    supplied = in_island_of(units.bus[units.upper[: len(units)] > 0])
    supplied |= in_island_of(buses.load.real < 0) & in_island_of(units.bus)
    charged = branches.from_bus[branches.yff + branches.yft != 0]
    draws = in_island_of((buses.load != 0) | (buses.shunt != 0)) | in_island_of(charged)
    return draws & ~supplied & supplied.any()


def switched_off(case: Case, rows: Ints) -> Case:
    bus = case.bus.copy()
    bus[rows, Bus.TYPE] = BusType.ISOLATED
    return replace(case, bus=bus)


def sheddable(network: Network) -> Ints:
    """The buses that draw active power."""
    return np.flatnonzero(network.buses.load.real > 0)


def with_shedding(network: Network, lost_mw: float) -> Network:
    """The network with one more unit for each load, whose output is what is shed there.

    These units come first, and their couplings last. The cost is the MW shed, plus `lost_mw`.
    """
    units, ties, at = network.units, network.couplings, sheddable(network)
    load, count, zero = network.buses.load[at], len(at), np.zeros(len(at))

    def joined(p: Floats, q: Floats, old: Floats) -> Floats:
        return np.concatenate([p, old[: len(units)], q, old[len(units) :]])

    # Q follows P through its coupling. Limits of its own would bind twice, so they leave room.
    reach = 2 * np.abs(load.imag)
    wider = Units(
        row=np.concatenate([np.full(count, -1), units.row]),
        terminal=np.concatenate([np.zeros(count, dtype=bool), units.terminal]),
        bus=np.concatenate([at, units.bus]),
        lower=joined(zero, -reach, units.lower),
        upper=joined(load.real, reach, units.upper),
        start=joined(zero, zero, units.start),
    )
    pick, tied = sp.eye_array(2 * len(wider), format="csr"), np.flatnonzero(load.imag)
    ratio = sp.diags_array(load.imag[tied] / load.real[tied])
    rows = ties.matrix @ pick[own_outputs(network)], pick[len(wider) + tied] - ratio @ pick[tied]
    couplings = Couplings(
        sp.vstack(rows, format="csr"),
        np.concatenate([ties.lower, zero[tied]]),
        np.concatenate([ties.upper, zero[tied]]),
        ties.names + ("power factor of a load",) * len(tied),
    )
    price, none = joined(zero + network.base_mva, zero, np.zeros(2 * len(units))), np.zeros(0)
    costs = Costs(0 * price, price, lost_mw, none.astype(np.int64), none, none)
    return replace(network, units=wider, couplings=couplings, costs=costs)


def own_outputs(network: Network) -> Ints:
    """Where the network's outputs lie among those of `with_shedding(network)`."""
    count, unit = len(sheddable(network)), np.arange(len(network.units))
    return np.concatenate([count + unit, 2 * count + len(unit) + unit])


@dataclass(frozen=True)
class Easable:
    """Limits of one kind, in per unit. Each may become value + sign·size·s, for 0 ≤ s ≤ most."""

    kind: str
    table: str
    """buses, units or branches."""
    index: Ints
    value: Floats
    size: Floats
    most: Floats

    @property
    def sign(self) -> float:
        return -1.0 if self.kind.endswith("min") else 1.0


def easable_limits(case: Case, network: Network) -> list[Easable]:
    """A change counts in proportion to its limit, so a limit of zero stays.

    But a Q limit of zero takes the size of the unit's other one. No generator becomes a load, and
    loads, DC lines and units with a capability curve keep their limits.
    """
    buses, units = network.buses, network.units
    (pmin, qmin), (pmax, qmax) = np.split(units.lower, 2), np.split(units.upper, 2)
    curve = case.gen[:, Gen.QC1MIN : Gen.QC2MAX + 1].any(axis=1)
    curve &= case.gen[:, [Gen.PC1, Gen.PC2]].any(axis=1)
    plain = ~units.terminal & ~np.isin(units.row, np.flatnonzero(curve))
    plain &= (pmax > 0) | (pmin >= 0)

    def kind(name: str, table: str, value: Floats, size: Floats, most: Floats | float) -> Easable:
        at = np.flatnonzero((size > 0) & (size < ABSENT) & (plain if table == "units" else True))
        return Easable(name, table, at, value[at], size[at], np.broadcast_to(most, size.shape)[at])

    return [
        kind("Vmin", "buses", buses.vmin, buses.vmin, VOLTAGE_REACH),
        kind("Vmax", "buses", buses.vmax, buses.vmax, VOLTAGE_REACH),
        kind("Pmin", "units", pmin, abs(pmin), np.where(pmin > 0, 1, np.inf)),
        kind("Pmax", "units", pmax, abs(pmax), np.inf),
        kind("Qmin", "units", qmin, abs(np.where(qmin == 0, np.fmin(qmax, 1), qmin)), np.inf),
        kind("Qmax", "units", qmax, abs(np.where(qmax == 0, np.fmax(qmin, -1), qmax)), np.inf),
        kind("rating", "branches", network.branches.rate, network.branches.rate, np.inf),
    ]


def eased(case: Case, network: Network, limits: list[Easable], shares: list[Floats]) -> Case:
    """The case with each limit moved by its share of its size."""
    tables = {name: getattr(case, name).copy() for name in ("bus", "gen", "branch")}
    for easable, share in zip(limits, shares, strict=True):
        name, column = LIMIT_COLUMNS[easable.kind]
        value = easable.value + easable.sign * easable.size * share
        value *= 1.0 if name == "bus" else case.base_mva
        if name == "branch":
            value[np.isinf(value)] = 0.0
        rows = getattr(network, easable.table).row[easable.index]
        tables[name][rows[share > 0], column] = value[share > 0]
    return replace(case, **tables, lines={})


def truncated(case: Case, options: ModelOptions) -> tuple[Case, ModelOptions]:
    """The same problem with --truncate-limits in its tables, where it cannot undo an easing."""
    if options.truncate_limits is None:
        return case, options
    gen, cut = case.gen.copy(), options.truncate_limits * case.base_mva
    columns = [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]
    gen[:, columns] = np.clip(gen[:, columns], -cut, cut)
    return replace(case, gen=gen), replace(options, truncate_limits=None)
