"""Logs against the same mathematics in 200-bit intervals, from the decimals."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from mpmath import iv
from test_exact import admittances, conj, decimal, double, output_bound

from opfsdr.certificate.log import Leaf, LogChecker, Split
from opfsdr.certificate.subject import own_subject
from opfsdr.grid.columns import Branch, Bus
from opfsdr.local import solve_local
from opfsdr.runtime.control import Control
from opfsdr.tightening import Goal, tighten


def lowest(values):
    return iv.mpf([min(v.a for v in values), min(v.b for v in values)])


def ports_of(s):
    """Each port's bus, its admittances by bus, and its rating."""
    base = decimal(s.case.base_mva)
    buses = [defaultdict(lambda: iv.mpc(0)) for _ in s.case.bus]
    for i, row in enumerate(s.case.bus):
        buses[i][i] += iv.mpc(decimal(row[Bus.GS]), decimal(row[Bus.BS])) / base
    starts, ends = [], []
    for k, row in enumerate(s.case.branch):
        f, t = int(row[0]) - 1, int(row[1]) - 1
        yff, yft, ytf, ytt = admittances(s.case, s.options, k)
        rate = decimal(row[Branch.RATE_A]) / base
        for side, i, current in ((starts, f, {f: yff, t: yft}), (ends, t, {f: ytf, t: ytt})):
            side.append((i, current, rate))
            for j, y in current.items():
                buses[i][j] += y
    return [(i, current, 0) for i, current in enumerate(buses)] + starts + ends


def form_is_definite(ports, q, m):
    """Elimination in intervals, on the matrix of the form."""
    n, h = q.buses, defaultdict(lambda: iv.mpc(0))

    def add(i, j, c):
        h[i, j] += c / 2
        h[j, i] += conj(c) / 2

    for p, (i, current, _) in enumerate(ports):
        price = double(m.balance[p] if p < n else m.flow[p - n]) - double(m.power[p])
        weight = iv.mpf(m.current[p]) + (0 if p < n else m.rating[p - n])
        for a, y in current.items():
            add(i, a, price * y)
            for b, other in current.items():
                add(a, b, weight * conj(y) * other)
    for i, j, across in zip(q.first, q.second, m.across, strict=True):
        add(i, j, -double(across))
    for i in range(n):
        add(i, i, -double(m.square[i]))
    for k in range(n):
        if not h[k, k].real.a > 0:
            return False
        for i, j in product(range(k + 1, n), repeat=2):
            h[i, j] -= h[i, k] * h[k, j] / h[k, k].real
    return True


def box_part(s, ports, q, m, box):
    w, active, reactive, angles = ([[iv.mpf(x) for x in k] for k in v.T] for v in q.split(box))

    def at_bus(i, square):
        total = square * (iv.mpf(m.square[i]) - sum(map(iv.mpf, m.first[q.first == i])))
        total -= square * sum(map(iv.mpf, m.second[q.second == i]))
        for p, (bus, _, rate) in enumerate(ports):
            if bus != i:
                continue
            weight = m.current[p] / square if m.current[p] else 0
            for price, limits in ((m.power[p].real, active[p]), (m.power[p].imag, reactive[p])):
                total += lowest([x * price - weight * x**2 for x in limits])
            if p >= q.buses and (rating := m.rating[p - q.buses]):
                total -= rate**2 * rating / (1 if s.options.flow_limit == "I" else square)
        return total

    total = sum(lowest([at_bus(i, square) for square in w[i]]) for i in range(q.buses))
    for k, (i, j, c) in enumerate(zip(q.first, q.second, m.across, strict=True)):
        low, high = box[:, q.first_angle + k]
        trough = (np.angle(-c) - low) % (2 * np.pi) < high - low
        r = lowest([iv.cos(t) * c.real + iv.sin(t) * c.imag for t in angles[k]])
        r = -abs(double(c)) if trough else r
        corners = [
            r * iv.sqrt(a * b if r.mid > 0 else w[i][1] * w[j][1])
            + a * m.first[k]
            + b * m.second[k]
            for a, b in product(w[i], w[j])
        ]
        total += lowest(corners)
    return total


def exact_bound(s, q, m, box):
    ports, scale = ports_of(s), decimal(s.options.load_scale) / decimal(s.case.base_mva)
    assert form_is_definite(ports, q, m)
    total = output_bound(s, m) + box_part(s, ports, q, m, box)
    for price, row in zip(m.balance, s.case.bus, strict=True):
        total += (decimal(row[Bus.PD]) * price.real + decimal(row[Bus.QD]) * price.imag) * scale
    flows = zip(m.flow, ports[q.buses :], strict=True)
    return total - sum(abs(double(flow)) * rate for flow, (_, _, rate) in flows)


def checker_of(s):
    return LogChecker(own_subject(s.case, s.options, s.network).model)


@pytest.mark.parametrize("seed", range(12))
def test_a_leaf_lies_just_below_the_exact_minimum_of_its_lagrangian(sample, seed):
    s, rng = sample(seed), np.random.default_rng(seed)
    checker = checker_of(s)
    prover, q = checker.prover, checker.prover.quantities
    box = q.limits[0] + np.sort(rng.random(q.limits.shape), axis=0) * np.ptp(q.limits, axis=0)
    vector = rng.normal(0, 1e3, prover.size)
    with np.errstate(all="ignore"):
        form = prover.form(prover.multipliers(vector))[0].toarray()
    vector[-q.buses :] += np.linalg.eigvalsh(form)[0] - 1e-3
    leaf = Leaf.of(vector, 8, empty=False)
    exact, bound = exact_bound(s, q, checker.multipliers(leaf), box), checker.bound(leaf, box)
    assert bound <= exact.a
    assert exact.b - bound < 1e-11 * abs(bound)

    vector[-q.buses :] += 1
    assert checker.bound(Leaf.of(vector, 8, empty=False), box) == -np.inf


@pytest.mark.parametrize("seed", range(3))
def test_the_first_box_holds_the_exact_limits(sample, seed):
    s = sample(seed)
    q, base = checker_of(s).prover.quantities, decimal(s.case.base_mva)
    w, active, _, angles = q.split(q.limits)
    for i, row in enumerate(s.case.bus):
        assert w[0, i] <= (decimal(max(row[Bus.VMIN], 0)) ** 2).a
        assert w[1, i] >= (decimal(row[Bus.VMAX]) ** 2).b
    # Bus 2 has a load and no unit in service.
    given = -decimal(s.case.bus[1, Bus.PD]) * decimal(s.options.load_scale) / base
    assert active[0, 1] <= given.a <= given.b <= active[1, 1] < active[0, 1] + 1e-14
    expected = {(0, 1): (-90, 6.3), (1, 2): (-7.1, 6.7), (1, 3): (-30, 30)}
    assert list(zip(q.first, q.second, strict=True)) == list(expected)
    for (low, high), limits in zip(angles.T, expected.values(), strict=True):
        exact = [decimal(limit) * iv.pi / 180 for limit in limits]
        assert exact[0].a - 1e-14 < low <= exact[0].a
        assert exact[1].b <= high < exact[1].b + 1e-14


def boxes(steps, box):
    """Each leaf with its box, by recursion."""
    step = next(steps)
    if not isinstance(step, Split):
        yield step, box
        return
    for side in (step.side, 1 - step.side):
        half = box.copy()
        half[side, step.quantity] = step.value
        yield from boxes(steps, half)


def pay_for_power(case):
    """The relaxation then burns power, and is far from exact."""
    case.gencost[[0, 1, 3], 5] *= -1


@pytest.mark.parametrize("seed", [0, 1])
def test_every_leaf_of_a_search_proves_its_claim_exactly(sample, seed):
    s = sample(seed, pay_for_power)
    subject = own_subject(s.case, s.options, s.network)

    def listener(progress):
        control.interrupted = progress.iteration > 18

    control = Control(listener=listener)
    local = solve_local(s.network, s.point, Control())
    found = tighten(subject, None, local, control, Goal(1e-3))
    checker = checker_of(s)
    q, steps = checker.prover.quantities, iter(found.log)
    leaves = list(boxes(steps, q.limits))
    assert next(steps, None) is None
    assert len(leaves) > 5
    free = replace(s, case=replace(s.case, gencost=s.case.gencost * 0 + [2, 0, 0, *[0] * 9]))
    free = replace(free, case=replace(free.case, dclinecost=np.array([[2.0, 0, 0, 0]])))
    for leaf, box in leaves:
        exact = exact_bound(free if leaf.empty else s, q, checker.multipliers(leaf), box)
        assert exact.a > (0 if leaf.empty else found.proof.lower_bound)
