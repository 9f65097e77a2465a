"""Seeded random cases, each built around an operating point that is known to be feasible.

    sample = random_case(seed)                       # a random choice of FEATURES
    sample = random_case(seed, buses=12, features={"taps", "dclines"})
    network = build_network(sample.case, sample.options)
    sample.point(network), sample.cost               # feasible under --flow-limit S, P and I

The physics and the cost are worked out here, entry by entry, apart from the code under test.
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.grid.case import Case
from opfsdr.grid.network import OperatingPoint
from opfsdr.grid.options import ModelOptions

FEATURES = (
    "taps",
    "shifts",
    "shunts",
    "parallel",
    "asymmetric_branches",
    "angle_limits",
    "one_sided_angles",
    "islands",
    "references",
    "out_of_service",
    "infinite_limits",
    "fixed_outputs",
    "piecewise_costs",
    "reactive_costs",
    "capability_curves",
    "dispatchable_loads",
    "dclines",
)


@dataclass(frozen=True)
class Sample:
    case: Case
    options: ModelOptions
    features: frozenset
    vm: np.ndarray
    va: np.ndarray
    """Radians, for each row of the bus table."""
    power: np.ndarray
    """P + jQ in MVA, for each row of the gen table."""
    terminals: np.ndarray
    """What the from end and the to end of each DC line give their buses, in MVA."""
    cost: float

    def point(self, network):
        """The feasible point, in the order and the units of the network."""
        units, rows = network.units, network.buses.row
        lines = units.row[units.terminal][: units.terminal.sum() // 2]
        power = np.concatenate([self.power[units.row[~units.terminal]], *self.terminals[lines].T])
        output = np.concatenate([power.real, power.imag]) / network.base_mva
        return OperatingPoint(self.vm[rows], self.va[rows], output)


def random_case(seed, buses=None, features=None):
    rng = np.random.default_rng(seed)
    size = buses or int(rng.integers(4, 11))
    if features is None:
        features = [name for name in FEATURES if rng.random() < 0.5]
    has = frozenset(features)
    assert has <= set(FEATURES), has - set(FEATURES)
    base = float(rng.choice([100, 100, 10, 250]))
    voltage = rng.uniform(0.97, 1.04, size) * np.exp(1j * rng.uniform(-0.05, 0.05, size))
    islands = np.array_split(np.arange(size), 2 if "islands" in has and size > 3 else 1)

    branch, extra, net_output = _branches(rng, has, islands, voltage, base)
    gen, power = _generators(rng, has, islands, base)
    dcline, terminals = _dclines(rng, size, 2 * ("dclines" in has), base)
    np.subtract.at(net_output, gen[:, 0].astype(int), power)
    np.subtract.at(net_output, dcline[:, :2].astype(int), terminals)
    bus = _buses(rng, has, islands, voltage, -net_output, base)

    priced = [power.real, power.imag] if "reactive_costs" in has else [power.real]
    gencost, cost = _costs(rng, has, np.concatenate(priced), base, cheap_from=len(gen))
    dclinecost, dc_cost = _costs(rng, has, -terminals[:, 0].real, base, cheap_from=0)

    if "out_of_service" in has:
        # An isolated bus with a generator and a branch on it, and a nonsensical unit that is off.
        bus = np.vstack([bus, [size, 4, 50, 9, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9]])
        voltage = np.append(voltage, 1)
        spare = np.tile(gen[0], (2, 1))
        spare[0, 0], spare[1, [7, 8, 9]] = size, [0, -5, 5]
        parts = np.split(gencost, len(priced))
        gencost = np.vstack([np.vstack([part[:2], part]) for part in parts])
        gen, power = np.vstack([spare, gen]), np.append([0, 0], power)
        spare = np.tile(branch[0], (2, 1))
        spare[0, 1], spare[1, [2, 3, 10]] = size, 0
        branch, extra = np.vstack([spare, branch]), np.vstack([np.zeros((2, 5)), extra])

    numbers = rng.choice(np.arange(1.0, 20 * len(bus)), len(bus), replace=False)
    for table, ends in ((bus, 1), (gen, 1), (branch, 2), (dcline, 2)):
        table[:, :ends] = numbers[table[:, :ends].astype(int)]
    case = Case(
        base,
        bus,
        gen,
        branch,
        gencost,
        dcline,
        dclinecost if len(dcline) else None,
        extra if "asymmetric_branches" in has else None,
        name=f"random{seed}",
    )
    options = ModelOptions(dclines="dclines" in has)
    vm, va = np.abs(voltage), np.angle(voltage)
    return Sample(case, options, has, vm, va, power, terminals, cost + dc_cost)


def _branches(rng, has, islands, voltage, base):
    """The branch table, its extra columns, and what the branches take from each bus in MVA."""
    pairs = []
    for island in islands:
        pairs += [(island[k], rng.choice(island[:k])) for k in range(1, len(island))]
        pairs += [tuple(rng.choice(island, 2, replace=False)) for _ in range(len(island) // 2)]
    pairs = list({frozenset(pair): tuple(rng.permutation(pair)) for pair in pairs}.values())
    if "parallel" in has:
        pairs += [pairs[0], pairs[-1][::-1]]

    rows, extras, taken = [], [], np.zeros(len(voltage), dtype=complex)
    for f, t in pairs:
        r, x, b = rng.uniform(0.003, 0.04), rng.uniform(0.05, 0.25), rng.uniform(0, 0.08)
        ratio = rng.uniform(0.96, 1.04) if "taps" in has and rng.random() < 0.5 else 0
        shift = rng.uniform(-4, 4) if "shifts" in has and rng.random() < 0.5 else 0
        extra = rng.uniform(0, 0.004, 5) * ("asymmetric_branches" in has)
        dr, dx, g, dg, db = extra
        # An ideal transformer at the from end, then a π line.
        inner, far = voltage[f] / ((ratio or 1) * np.exp(1j * np.radians(shift))), voltage[t]
        sent = inner * np.conj((inner - far) / complex(r, x) + inner * complex(g, b) / 2)
        back = far * np.conj(
            (far - inner) / complex(r + dr, x + dx) + far * complex(g + dg, b + db) / 2
        )
        taken[[f, t]] += base * np.array([sent, back])
        largest = max(abs(s) / min(abs(voltage[k]), 1) for s, k in ((sent, f), (back, t)))
        rate = base * (largest * rng.uniform(1.02, 1.6) + 0.02) * (rng.random() < 0.7)

        angle = np.degrees(np.angle(voltage[f] / voltage[t]))
        low, high = (-360, 360) if rng.random() < 0.5 else (0, 0)
        if "angle_limits" in has and rng.random() < 0.7:
            low, high = angle - rng.uniform(0.3, 3), angle + rng.uniform(0.3, 25)
        if "one_sided_angles" in has and rng.random() < 0.3:
            low, high = (angle - 1, 400) if rng.random() < 0.5 else (-360, angle + 1)
        rows.append([f, t, r, x, b, rate, 0, 0, ratio, shift, 1, low, high])
        extras.append(extra)
    return np.array(rows, dtype=float), np.array(extras), taken


def _generators(rng, has, islands, base):
    """The gen table, and each unit's output in MVA."""
    sites = [
        k for island in islands for k in (island[0], *rng.choice(island, 1 + len(island) // 4))
    ]
    rows, outputs = [], []
    for k, site in enumerate(sites):
        p, q = base * rng.uniform(0.2, 1), base * rng.uniform(-0.2, 0.4)
        pmin, pmax = p * rng.uniform(0, 0.9), p * rng.uniform(1.1, 2)
        qmin, qmax = q - base * rng.uniform(0.1, 0.8), q + base * rng.uniform(0.1, 0.8)
        curve = [0] * 6
        if "capability_curves" in has and k % 2 == 0:
            # Lines that pass 0.05 p.u. above and below the point, and close in as P grows.
            offset, slope = 0.05 * base, rng.uniform(0.05, 0.5)
            wide, narrow = offset + slope * (p - pmin), offset - slope * (pmax - p)
            curve = [pmin, pmax, q - wide, q + wide, q - narrow, q + narrow]
        if "infinite_limits" in has and k == 0:
            pmax, qmin, qmax = np.inf, -np.inf, np.inf
        if "fixed_outputs" in has and k == 1:
            pmin = pmax = p
        rows.append([site, 0, 0, qmax, qmin, 1, base, 1, pmax, pmin, *curve])
        outputs.append(complex(p, q))
    if "dispatchable_loads" in has:
        for sign in (1, -1):
            full = -base * complex(rng.uniform(0.2, 0.5), sign * rng.uniform(0.05, 0.2))
            qmin, qmax = sorted([0, full.imag])
            site = rng.choice(np.concatenate(islands))
            rows.append([site, 0, 0, qmax, qmin, 1, base, 1, 0, full.real, *[0] * 6])
            outputs.append(full * rng.uniform(0.2, 0.8))
    return np.pad(np.array(rows, dtype=float), ((0, 0), (0, 5))), np.array(outputs)


def _dclines(rng, size, count, base):
    """The dcline table, and what each end gives its bus. The second line flows backwards."""
    rows, terminals = np.zeros((count, 17)), np.zeros((count, 2), dtype=complex)
    for k in range(count):
        flow = base * rng.uniform(0.1, 0.3) * (-1) ** k
        loss0, loss1 = base * rng.uniform(0, 0.005), rng.uniform(0, 0.03)
        q = base * rng.uniform(-0.1, 0.1, 2)
        rows[k, :3] = *rng.choice(size, 2, replace=False), 1
        rows[k, 7:11] = 1, 1, *sorted([flow / 2, flow * 1.5])
        rows[k, 11:] = *(q[:, None] + [-0.1 * base, 0.1 * base]).ravel(), loss0, loss1
        terminals[k] = np.array([-flow, flow - loss0 - loss1 * flow]) + 1j * q
    return rows, terminals


def _buses(rng, has, islands, voltage, spare, base):
    """The bus table, with loads that take up the power that each bus has to spare."""
    size, vm = len(voltage), np.abs(voltage)
    shunt = base * (rng.uniform(0, 0.02, size) + 1j * rng.uniform(-0.1, 0.1, size))
    shunt *= (rng.random(size) < 0.5) & ("shunts" in has)
    load = spare - shunt.conj() * vm**2
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 110, 1, 0, 0.0], (size, 1))
    bus[:, 0] = np.arange(size)
    bus[:, 2:6] = np.column_stack([load.real, load.imag, shunt.real, shunt.imag])
    bus[:, 11], bus[:, 12] = vm + rng.uniform(0.01, 0.07, size), vm - rng.uniform(0.01, 0.07, size)
    # Only the first island names a reference. In another, the first bus serves as one.
    fixed = [island[0] for island in islands]
    bus[0, 1] = 3
    if "references" in has:
        fixed.append(islands[0][-1])
        bus[fixed[-1], 1] = 3
    bus[fixed, 8] = np.degrees(np.angle(voltage[fixed]))
    return bus


def _costs(rng, has, outputs, base, cheap_from):
    """A cost table with a row for each output, and the total cost of those outputs."""
    rows, total = np.zeros((len(outputs), 12)), 0.0
    for k, x in enumerate(outputs):
        slope = rng.uniform(10, 40) if k < cheap_from else rng.uniform(-1, 1)
        if "piecewise_costs" in has and rng.random() < 0.5:
            knots = x + base * np.cumsum(rng.uniform(0.05, 0.2, 4)) - 0.2 * base
            slopes = slope + np.cumsum(rng.uniform(0, 5, 3))
            heights = slope * x + np.cumsum([0, *(slopes * np.diff(knots))])
            rows[k] = 1, 0, 0, 4, *np.column_stack([knots, heights]).ravel()
            total += np.interp(x, knots, heights)
        else:
            coefficients = [rng.uniform(0, 8) / base, slope, rng.uniform(0, base)]
            coefficients = coefficients[rng.random() < 0.3 :]
            rows[k, : 4 + len(coefficients)] = 2, 0, 0, len(coefficients), *coefficients
            total += np.polyval(coefficients, x)
    return rows, float(total)
