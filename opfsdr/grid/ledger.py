"""Stores as buses, branches, units and rows, so that every stage treats them like any network.

Each store has, in each period:

- a ledger: a bus of its own, whose units are its discharge, charge and energy, and a free one
  that cancels them. Rows tie these to each other and to the port.
- a port: the unit that gives the grid d − c − loss.
- with an impedance, a converter: a branch from its bus to an inner bus, where the port is. The
  inner end is scaled down by a power of two, so that the rating binds at the grid's end only.
- without one, if its rating can bind, a meter: a bus at 1 p.u. whose unit repeats the port, and
  sends that through a rated branch into the ledger.

Every operation that storage.py allows is a point of this network, so a bound on it holds. The
network allows a little more, such as c·d > 0, and `faults` finds that in a point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid import flows
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.join import Fittings, Joined, Links, Term
from opfsdr.grid.network import Branches, Buses, Costs, Couplings, Network, OperatingPoint, Units
from opfsdr.grid.storage import Stores

PAD = 1e-9
"""A limit that is derived from others is moved outwards by this share, far beyond any rounding."""


@dataclass(frozen=True)
class Ledger:
    """Each vector runs over the stores of the first period, then of the second, and so on."""

    stores: Stores
    periods: tuple[str, ...]
    hours: float
    discharge: Ints
    charge: Ints
    energy: Ints
    sink: Ints
    port: Ints
    """These five are places among the joined network's units."""
    scale: Floats
    """Of the port's output."""
    converter: Ints
    """The branch, or −1."""
    energy_row: Ints
    """The coupling that carries the energy on from the period before."""

    def drawn(self, network: Network, point: OperatingPoint) -> Complexes:
        """p + jq."""
        p, q = point.output.reshape(2, -1)[:, self.port]
        drawn, lossy = -(p + 1j * q), self.converter >= 0
        if lossy.any():
            drawn[lossy] = flows.branch_flows(network, point).power_from[self.converter[lossy]]
        return drawn

    def netted(self, point: OperatingPoint) -> OperatingPoint:
        """The same power at every bus with c·d = 0. The energy that was wasted stays stored."""
        u, stores = point.output.copy(), self.stores
        both = np.maximum(np.minimum(u[self.charge], u[self.discharge]), 0)
        waste = self.hours * both * (1 / stores.discharge_efficiency - stores.charge_efficiency)
        kept = waste.reshape(len(self.periods), -1).cumsum(axis=0).ravel()
        u[self.charge] -= both
        u[self.discharge] -= both
        u[self.energy] += kept
        u[self.sink] += 2 * both - kept
        return replace(point, output=u)

    def faults(self, network: Network, point: OperatingPoint) -> list[str]:
        """The constraints of the stores that a point of the network can still break."""
        found, count = [], len(self.stores) // len(self.periods)
        kinds = "charges and discharges at once", "exceeds its rating", "exceeds its Q limits"
        for kind, excess in zip(kinds, self._excesses(network, point), strict=True):
            for k in np.flatnonzero(~(np.abs(excess) <= TOLERANCE))[:1]:
                found.append(f"Store {self.stores.id[k]} {kind} in {self.periods[k // count]}.")
        return found

    def narrowed(self, network: Network, point: OperatingPoint, every: bool) -> Network:
        """The network with narrower limits on the stores, which rule out the faults of `point`.

        With `every`, each store keeps to one direction in every period, not only where it took two.
        """
        u, lower, upper = point.output, network.units.lower.copy(), network.units.upper.copy()
        both, rating, reactive = self._excesses(network, point)
        idle = np.where(u[self.charge] > u[self.discharge], self.discharge, self.charge)
        upper[idle[every | (both > TOLERANCE / 100)]] = 0.0

        q = self.port + len(network.units)
        moved = u[q] + self.scale * (reactive + np.sign(reactive) * TOLERANCE)
        lower[q] = np.where(reactive > TOLERANCE, np.minimum(moved, upper[q]), lower[q])
        upper[q] = np.where(reactive < -TOLERANCE, np.maximum(moved, lower[q]), upper[q])
        # Where the port has no reactive power left to give up, only less current can help.
        stuck = (np.abs(reactive) > TOLERANCE) & (np.abs(u[q] - lower[q]) <= TOLERANCE)
        stuck &= lower[q] == upper[q]
        upper[self.charge[stuck]] = upper[self.discharge[stuck]] = 0.0

        over = rating > TOLERANCE
        share = 1 - (rating[over] + TOLERANCE) / (rating[over] + self.stores.rating[over])
        for output in (self.port[over], q[over]):
            reach = share * np.abs(u[output])
            limits = lower[output], upper[output]
            lower[output], upper[output] = np.clip(-reach, *limits), np.clip(reach, *limits)
        return replace(network, units=replace(network.units, lower=lower, upper=upper))

    def _excesses(self, network: Network, point: OperatingPoint) -> tuple[Floats, Floats, Floats]:
        drawn, stores = self.drawn(network, point), self.stores
        return (
            np.maximum(np.minimum(point.output[self.charge], point.output[self.discharge]), 0),
            np.maximum(np.abs(drawn) - stores.rating, 0),
            drawn.imag - np.clip(drawn.imag, stores.qmin, stores.qmax),
        )


def add_stores(
    joined: Joined, stores: Stores, periods: Sequence[str], closed: bool, price: float
) -> tuple[Joined, Ledger]:
    """The periods with their stores, which end with their initial energy if `closed`.

    The weights of `joined` are the hours. `price` is the cost of a p.u. from a port for an hour.
    """
    shop = _Workshop(joined, stores, periods)
    ledger = shop.ledger(closed, price)
    links = *joined.links, *_store_rows(ledger, shop.limits), *shop.meter_rows(ledger)
    return replace(joined, links=links, fittings=shop.fittings()), ledger


class _Workshop:
    """Makes the fittings. Each `_add` returns the places of what it added in the joined network."""

    def __init__(self, joined: Joined, stores: Stores, periods: Sequence[str]) -> None:
        self.joined, self.periods, self.hours = joined, tuple(periods), float(joined.weights[0])
        self.stores = s = stores.repeated(len(periods))
        self.period = np.repeat(np.arange(len(periods)), len(stores))
        self.bus, self.unit = _places(joined, stores, periods)
        self._buses: list[np.ndarray] = []
        self._branches: list[np.ndarray] = []
        self._units: list[np.ndarray] = []
        # With c·d = 0, one period cannot move more than the store holds.
        span = (s.most - s.least + PAD * (np.abs(s.most) + np.abs(s.least))) / self.hours
        self.limits = (
            np.minimum(s.charge, span / s.charge_efficiency),
            np.minimum(s.discharge, span * s.discharge_efficiency),
        )
        self.active = (np.maximum(*self.limits) + np.abs(s.loss.real)) * (1 + PAD)
        self.reactive = _port_reactive(s)
        self.apparent = np.hypot(self.active, np.abs(self.reactive).max(axis=0))
        self.lossy = s.impedance != 0
        self.metered = ~self.lossy & (self.apparent > s.rating) & self.reactive.any(axis=0)
        self._mirror = np.zeros(0, dtype=np.int64)

    def ledger(self, closed: bool, price: float) -> Ledger:
        s, (charge, discharge), metered = self.stores, self.limits, self.metered
        every = np.ones(len(s), dtype=bool)
        book = self._add_buses(every, 1 - metered / 2, 1 + metered / 2, ~metered)
        last = closed & (self.period == len(self.periods) - 1)
        energy = np.where(last, s.initial, s.least), np.where(last, s.initial, s.most)
        room = charge + discharge + np.abs(s.least) + np.abs(s.most) + 1
        room += np.where(metered, s.rating, 0)
        own = [self._add_units(book, *p) for p in ((0, discharge), (0, charge), energy)]
        sink = self._add_units(book, -room, room, -room, room)

        at, scale, converter = self.bus.copy(), np.ones(len(s)), np.full(len(s), -1)
        at[self.lossy], scale[self.lossy], converter[self.lossy] = self._add_converters()
        new, port = s.gen < 0, self.unit.copy()
        reach = np.minimum(2 * self.active, np.where(self.lossy, np.inf, s.rating))
        limits = (scale * np.array([-reach, reach, *self.reactive]))[:, new]
        port[new] = self._add_units(at[new], *limits, price * self.hours / scale[new])

        # At most a quarter of a p.u. falls across a meter's branch.
        meter, rating = self._add_buses(metered, 1.0, 1.0, True), s.rating[metered]
        self._add_branches(meter, book[metered], 0.25j / rating, 0.5, rating)
        self._mirror = self._add_units(meter, -2 * rating, 2 * rating, -2 * rating, 2 * rating)
        rows = len(self.joined.network.couplings.lower) + np.arange(len(s))
        places = own[0], own[1], own[2], sink, port
        return Ledger(s, self.periods, self.hours, *places, scale, converter, rows)

    def meter_rows(self, ledger: Ledger) -> list[Links]:
        names, zero = _names("rating", ledger, self.metered), np.zeros(len(self._mirror))
        units = int(self.joined.unit_start[-1]) + sum(part.shape[1] for part in self._units)
        pairs = (
            [(self._mirror + k, 1.0), (ledger.port[self.metered] + k, -1.0)] for k in (0, units)
        )
        return [Links(names, terms, zero, zero, zero) for terms in pairs]

    def fittings(self) -> Fittings:
        state, row, vmin, vmax, reference = np.hstack(self._buses)
        zero, none = np.zeros(len(row)), np.zeros(0)
        flat, idle = np.clip(1, vmin, vmax), zero.astype(complex)
        buses = Buses(_whole(row), idle, idle, vmin, vmax, reference > 0, flat, zero)
        near, far, impedance, scale, rate = np.hstack(self._branches)
        y, free = 1 / impedance, np.full(len(rate), np.inf)
        ends = np.full(len(y), -1), _whole(near), _whole(far)
        admittances = y, -y, -scale * y, scale * y, y, np.ones_like(y)
        branches = Branches(*ends, *admittances, rate.real, -free, free)
        bus, pmin, pmax, qmin, qmax, price = np.hstack(self._units)
        lower, upper = np.concatenate([pmin, qmin]), np.concatenate([pmax, qmax])
        start, row = np.clip(0, lower, upper), np.full(len(bus), -1)
        units = Units(row, row > 0, _whole(bus), lower, upper, start)
        linear = np.concatenate([price, 0 * price])
        costs = Costs(0 * linear, linear, 0.0, _whole(none), none, none)
        ties, first = (
            Couplings(sp.csr_array((0, len(lower))), none, none, ()),
            self.joined.states[0],
        )
        network = Network(first.base_mva, buses, branches, units, costs, ties, first.flow_limit)
        return Fittings(network, _whole(state))

    def _add_converters(self) -> tuple[Ints, Floats, Ints]:
        """The inner buses, the scales and the branches.

        The current is at most rating/vmin. At the inner bus, whose voltage u is z·I away from the
        grid's, the power u·I is at most `apparent`, so that u² − vmax·u ≤ |z|·apparent.
        """
        lossy, network = self.lossy, self.joined.network
        bus, impedance, rating = (
            self.bus[lossy],
            self.stores.impedance[lossy],
            self.stores.rating[lossy],
        )
        vmin, vmax, z = network.buses.vmin[bus], network.buses.vmax[bus], np.abs(impedance)
        with np.errstate(divide="ignore", invalid="ignore"):
            current = (1 + PAD) * rating / vmin
            apparent = (1 + PAD) * np.minimum(self.apparent[lossy], rating + z * current**2)
            scale = 2.0 ** np.floor(np.log2(np.fmin(rating / apparent, 1)))
        high = np.minimum(vmax + z * current, vmax / 2 + np.sqrt(vmax**2 / 4 + z * apparent))
        low = np.maximum((1 - PAD) * vmin - z * current, 0)
        inner = self._add_buses(lossy, low, (1 + PAD) * high, False)
        rate = np.where(scale == 0, np.inf, current if network.flow_limit == "I" else rating)
        scale[scale == 0] = 1
        return inner, scale, self._add_branches(bus, inner, impedance, scale, rate)

    def _add_buses(self, which: np.ndarray, *columns: object) -> Ints:
        """One for each of these stores, with vmin, vmax, and whether it is a reference."""
        first = self.period[which], self.stores.bus[which]
        return _append(self._buses, self.joined.bus_start, *first, *columns)

    def _add_branches(self, *columns: object) -> Ints:
        """From bus, to bus, impedance, the scale of the to end, and rate."""
        return _append(self._branches, self.joined.branch_start, *columns)

    def _add_units(self, *columns: object) -> Ints:
        """Bus, pmin and pmax, then qmin, qmax and price, which are 0 if left out."""
        return _append(self._units, self.joined.unit_start, *(*columns, 0, 0, 0)[:6])


def _append(table: list[np.ndarray], start: Ints, *columns: object) -> Ints:
    first = int(start[-1]) + sum(part.shape[1] for part in table)
    table.append(np.array(np.broadcast_arrays(*map(np.asarray, columns))))
    return first + np.arange(table[-1].shape[1])


def _whole(values: np.ndarray) -> Ints:
    return values.real.astype(np.int64)


def _places(joined: Joined, stores: Stores, periods: Sequence[str]) -> tuple[Ints, Ints]:
    """Each store's bus in each period, and its unit if the case has one."""
    buses, units = [], []
    for k, state in enumerate(joined.states):
        gens = state.units.row[~state.units.terminal]
        there = np.isin(stores.bus, state.buses.row) & (
            (stores.gen < 0) | np.isin(stores.gen, gens)
        )
        if not there.all():
            raise InputError(
                f"store {stores.id[~there][0]} is cut off or out of service in {periods[k]}. "
                "Connect it, or take it out of service in the case"
            )
        buses.append(joined.bus_start[k] + np.searchsorted(state.buses.row, stores.bus))
        units.append(joined.unit_start[k] + np.searchsorted(gens, stores.gen))
    return np.concatenate(buses), np.concatenate(units)


def _port_reactive(stores: Stores) -> Floats:
    """The limits of −(q_inner + loss). Those of q hold on the side that x·l cannot help."""
    limits, loss, x = np.array([stores.qmin, stores.qmax]), stores.loss.imag, stores.impedance.imag
    finite = np.where(np.isfinite(limits) & (loss != 0), np.abs(limits) + np.abs(loss), 0)
    low, high = limits + loss + PAD * finite * [[-1], [1]]
    low = np.where(x <= 0, np.maximum(low, stores.qmin), low)
    high = np.where(x >= 0, np.minimum(high, stores.qmax), high)
    return np.array([-high, -low])


def _store_rows(ledger: Ledger, limits: tuple[Floats, Floats]) -> Iterator[Links]:
    """The energy, the port's power, and c/c_max + d/d_max ≤ 1, which c·d = 0 implies."""
    s, count = ledger.stores, len(ledger.stores) // len(ledger.periods)
    first = np.arange(len(s)) < count
    for which, level in ((first, s.initial[first]), (~first, np.zeros(len(s) - count))):
        terms: list[Term] = [
            (ledger.energy[which], 1.0),
            (ledger.charge[which], -ledger.hours * s.charge_efficiency[which]),
            (ledger.discharge[which], ledger.hours / s.discharge_efficiency[which]),
        ]
        terms += [] if which is first else [(ledger.energy[:-count], -1.0)]
        yield Links(_names("energy", ledger, which), terms, level, level, np.abs(level))

    every, loss = np.ones(len(s), dtype=bool), -s.loss.real
    terms = [(ledger.port, 1 / ledger.scale), (ledger.discharge, -1.0), (ledger.charge, 1.0)]
    yield Links(_names("power", ledger, every), terms, loss, loss, np.abs(loss))

    two = np.minimum(*limits) > TOLERANCE
    one = np.ones(two.sum())
    terms = [(ledger.charge[two], 1 / limits[0][two]), (ledger.discharge[two], 1 / limits[1][two])]
    yield Links(_names("power rating", ledger, two), terms, -np.inf * one, one, one)


def _names(kind: str, ledger: Ledger, which: np.ndarray) -> list[str]:
    count = len(ledger.stores) // len(ledger.periods)
    return [
        f"{kind} of store {ledger.stores.id[k]} in {ledger.periods[k // count]}"
        for k in np.flatnonzero(which)
    ]
