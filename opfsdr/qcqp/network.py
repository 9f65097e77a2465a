"""A network's optimal power flow as a homogeneous QCQP in the voltages.

Each bus's generation is eliminated through its balance, which leaves intervals on its injection.
That needs linear costs, and limits that are quadratic forms in the voltages.
"""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid import flows
from opfsdr.grid.network import Network
from opfsdr.qcqp.forest import parents
from opfsdr.qcqp.forms import Entries, Forms, Graph


def departures(network: Network) -> list[str]:
    """Where `network_forms` states another problem than the network does."""
    buses, branches = network.buses, network.branches
    width = branches.angle_max - branches.angle_min
    islands = (
        parents(len(buses), branches.from_bus, branches.to_bus) == np.arange(len(buses))
    ).sum()
    found = {
        "Ratings limit active power, in place of apparent power.": (
            network.flow_limit == "S" and np.isfinite(branches.rate).any()
        ),
        "Angle limits more than 180 degrees apart are left out.": (
            ((width > np.pi) & (width < 2 * np.pi)).any()
        ),
        "Capability curves and fixed power factors are left out.": len(network.couplings.lower),
        "The angles between reference buses are free.": buses.reference.sum() > islands,
    }
    return [text for text, applies in found.items() if applies]


@dataclass(frozen=True)
class Supply:
    """Each bus's units as one: its active power, then its reactive power."""

    lower: Floats
    upper: Floats
    price: Floats
    constant: float


def supply(network: Network) -> Supply | None:
    """None unless the cost is linear, with one price at each bus."""
    units, costs, size = network.units, network.costs, 2 * len(network.buses)
    place = np.concatenate([units.bus, units.bus + len(network.buses)])
    free = units.lower < units.upper
    price = np.zeros(size)
    price[place[free]] = costs.linear[free]
    curved = costs.quadratic[free].any() or free[costs.segment_output].any()
    if curved or (price[place] != costs.linear)[free].any():
        return None
    fixed = np.where(free, 0.0, units.lower)
    constant = flows.total_cost(costs, fixed) - price[place] @ fixed
    lower, upper = (
        np.bincount(place, limit, size).astype(float) for limit in (units.lower, units.upper)
    )
    # One unit's crossed limits must not hide in a sum.
    crossed = place[units.lower > units.upper]
    lower[crossed], upper[crossed] = 1.0, 0.0
    return Supply(lower, upper, price, float(constant))


def network_forms(network: Network, supplied: Supply) -> Forms:
    """The rows are the buses' active and reactive injections, |v|², the flows and the angles."""
    buses, branches, n = network.buses, network.branches, len(network.buses)
    vertices, load = np.arange(n), np.concatenate([buses.load.real, buses.load.imag])
    near = np.concatenate([branches.from_bus, branches.to_bus])
    far = np.concatenate([branches.to_bus, branches.from_bus])
    own = np.concatenate([branches.yff, branches.ytt])
    mutual = np.concatenate([branches.yft, branches.ytf])

    # conj(S) = conj(v)·i, so P is its real part and Q that of j times it.
    bus, other = np.concatenate([near, near, vertices]), np.concatenate([near, far, vertices])
    admittance = np.concatenate([own, mutual, buses.shunt])
    squares = np.maximum(buses.vmin, 0.0) ** 2, buses.vmax * np.abs(buses.vmax)
    powers = [Entries(bus, bus, other, admittance), Entries(bus + n, bus, other, 1j * admittance)]
    groups = [
        (Entries.joined(powers), supplied.lower - load, supplied.upper - load),
        (Entries(vertices, vertices, vertices, np.ones(n)), *squares),
        _ratings(network, near, far, own, mutual),
        _angle_limits(network),
    ]
    parts, count = [], 0
    for entries, lower, _ in groups:
        parts.append(replace(entries, form=entries.form + count))
        count += len(lower)
    entries = Entries.joined(parts)
    graph = Graph.of(n, entries)
    rows = graph.rows(entries, count)
    return Forms(
        graph,
        objective=supplied.price @ rows[: 2 * n],
        rows=rows,
        lower=np.concatenate([lower for _, lower, _ in groups]),
        upper=np.concatenate([upper for _, _, upper in groups]),
        real=False,
        constant=supplied.constant + float(supplied.price @ load),
    )


def _ratings(
    network: Network, near: Ints, far: Ints, own: Complexes, mutual: Complexes
) -> tuple[Entries, Floats, Floats]:
    """|P| ≤ rate or |i|² ≤ rate², with i = own·v[near] + mutual·v[far] at each rated end."""
    rate = np.tile(network.branches.rate, 2)
    rated = np.isfinite(rate)
    rate, near, far, own, mutual = rate[rated], near[rated], far[rated], own[rated], mutual[rated]
    form = np.arange(len(rate))
    if network.flow_limit != "I":
        terms = [Entries(form, near, near, own), Entries(form, near, far, mutual)]
        return Entries.joined(terms), -rate, rate
    terms = [
        Entries(form, near, near, np.abs(own) ** 2),
        Entries(form, near, far, 2 * own.conj() * mutual),
        Entries(form, far, far, np.abs(mutual) ** 2),
    ]
    return Entries.joined(terms), np.full(len(rate), -np.inf), rate * np.abs(rate)


def _angle_limits(network: Network) -> tuple[Entries, Floats, Floats]:
    """W = v_from·conj(v_to) lies in a sector: two half-planes, and a third if it is a ray."""
    branches = network.branches
    limited = np.flatnonzero(branches.angle_max - branches.angle_min <= np.pi)
    low, high = branches.angle_min[limited], branches.angle_max[limited]
    ray = low >= high
    branch = np.concatenate([limited, limited, limited[ray]])
    outward = [-1j * np.exp(-1j * high), 1j * np.exp(-1j * low), -np.exp(-1j * low[ray])]
    form = np.arange(len(branch))
    ends = branches.to_bus[branch], branches.from_bus[branch]
    zero = np.zeros(len(form))
    return Entries(form, *ends, np.concatenate(outward)), zero - np.inf, zero


def oversatisfied(forms: Forms) -> Forms:
    """Without the lower limits on injections: any bus may take more than its load."""
    injection = np.arange(len(forms.lower)) < 2 * forms.graph.order
    return replace(forms, lower=np.where(injection, -np.inf, forms.lower))
