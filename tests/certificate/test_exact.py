"""The proof against the same mathematics in 200-bit interval arithmetic, from the decimals."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from mpmath import iv

from opfsdr.certificate.ball import Ball, sum_below, turn
from opfsdr.certificate.bound import prove
from opfsdr.certificate.model import enclose
from opfsdr.certificate.unlimited import implied_limits
from opfsdr.certificate.voltages import _factor
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen

iv.prec = 200
J = iv.mpc(0, 1)


def decimal(value):
    return iv.mpf(repr(float(value)))


def double(value):
    return iv.mpc(float(np.real(value)), float(np.imag(value)))


def conj(z):
    return iv.mpc(z.real, -z.imag)


def unit(degrees):
    angle = degrees * iv.pi / 180
    return iv.mpc(iv.cos(angle), iv.sin(angle))


def holds(ball, k, exact):
    return abs(exact - double(ball.mid[k])).b <= float(ball.radius[k])


def admittances(case, options, row):
    r, x, b, _, _, _, ratio, shift = map(decimal, case.branch[row, Branch.R : Branch.STATUS])
    extra = np.zeros(5) if case.branch_extra is None else case.branch_extra[row]
    dr, dx, g, dg, db = map(decimal, extra)

    def series(r, x):
        if options.min_resistance is not None and r.mid < options.min_resistance:
            r = decimal(options.min_resistance)
        return 1 / iv.mpc(r, x)

    y, y_to = series(r, x), series(r + dr, x + dx)
    tap = (1 if ratio == 0 else ratio) * unit(shift)
    yff = (y + iv.mpc(g, b) / 2) / (tap * conj(tap))
    return yff, -y / conj(tap), -y_to / tap, y_to + iv.mpc(g + dg, b + db) / 2


def voltage_bound(s, m):
    """The Lagrangian's voltage part as Σ Re(c[i, j]·W[i, j]), minimized bus by bus."""
    case, base = s.case, decimal(s.case.base_mva)
    c, total = defaultdict(lambda: iv.mpc(0)), iv.mpf(0)
    bus = [[decimal(value) for value in row] for row in case.bus]
    for i, row in enumerate(bus):
        price = conj(double(m.balance[i]))
        c[i, i] += price * iv.mpc(row[Bus.GS], -row[Bus.BS]) / base
        load = iv.mpc(row[Bus.PD], row[Bus.QD]) * decimal(s.options.load_scale) / base
        total += (price * load).real
    for k, row in enumerate(case.branch):
        f, t = int(row[0]) - 1, int(row[1]) - 1
        yff, yft, ytf, ytt = admittances(case, s.options, k)
        rate = decimal(row[Branch.RATE_A]) / base
        for i, j, own, other, flow in ((f, t, yff, yft, m.flow_from), (t, f, ytt, ytf, m.flow_to)):
            price, flow = double(m.balance[i]), flow[k] if row[Branch.RATE_A] else 0
            if s.options.flow_limit == "I":
                weight = iv.mpf(max(float(flow.real), 0))
                total -= weight * rate**2
                for a, ya in ((i, own), (j, other)):
                    for b, yb in ((i, own), (j, other)):
                        c[a, b] += weight * ya * conj(yb)
            else:
                flow = double(flow if s.options.flow_limit == "S" else flow.real)
                price, total = price + flow, total - abs(flow) * rate
            c[i, i] += conj(price) * conj(own)
            c[i, j] += conj(price) * conj(other)
        low, high = row[Branch.ANGMIN], row[Branch.ANGMAX]
        if (low or high) and high - low <= 180:
            c[f, t] += J * max(float(m.angle_min[k]), 0) * unit(-decimal(low))
            c[f, t] -= J * max(float(m.angle_max[k]), 0) * unit(-decimal(high))
    orders = np.diff(m.clique_start)
    blocks = np.split(m.blocks, np.cumsum(orders**2)[:-1])
    for order in set(orders) - {0}:
        cliques = np.flatnonzero(orders == order)
        factors = _factor(np.array([blocks[k].reshape(order, order) for k in cliques]))
        for k, factor in zip(cliques, factors, strict=True):
            members = m.clique_bus[m.clique_start[k] : m.clique_start[k + 1]]
            for a, b, column in np.ndindex(order, order, order):
                entry = double(factor[a, column]) * conj(double(factor[b, column]))
                c[members[b], members[a]] -= entry
    for i, row in enumerate(bus):
        square = c[i, i].real
        for j in set(range(len(bus))) - {i}:
            square -= abs(c[i, j] + conj(c[j, i])) * bus[j][Bus.VMAX] / row[Bus.VMAX] / 2
        limit = row[Bus.VMAX] if square.mid < 0 else decimal(max(case.bus[i, Bus.VMIN], 0))
        total += square * limit**2
    return total


def output_bound(s, m):
    """The rest of the Lagrangian, in exact fractions and in MW."""

    def exact(values):
        return [Fraction(repr(float(value))) for value in values]

    case, units = s.case, s.network.units
    (base, scale), count = exact([case.base_mva, s.options.load_scale]), len(units)
    price = np.concatenate([m.balance.real[units.bus], m.balance.imag[units.bus]])
    slope = [-Fraction(value) / base for value in price]
    load, curve, line = exact(case.gen[5]), exact(case.gen[3]), exact(case.dcline[0])
    couplings = [(count + 4, 4, -load[Gen.QMIN] / load[Gen.PMIN], 0, 0)]
    for q1, q2, sign in ((Gen.QC1MAX, Gen.QC2MAX, 1), (Gen.QC1MIN, Gen.QC2MIN, -1)):
        rise = (curve[q2] - curve[q1]) / (curve[Gen.PC2] - curve[Gen.PC1])
        couplings.append((count + 2, 2, -rise, curve[q1] - rise * curve[Gen.PC1], sign))
    couplings.append((6, 5, 1 - line[DcLine.LOSS1], -line[DcLine.LOSS0], 0))
    total = Fraction(0)
    for (first, second, factor, level, sign), weight in zip(couplings, m.coupling, strict=True):
        weight = Fraction(weight if sign * weight >= 0 else 0) / base
        slope[first] += weight
        slope[second] += weight * factor
        total -= weight * level

    rows = {k: (1, case.gencost[row]) for k, row in enumerate(units.row[:5])}
    rows |= {count + k: (1, case.gencost[6 + row]) for k, row in enumerate(units.row[:5])}
    rows[5] = (-1, case.dclinecost[0])
    if s.options.objective == "loss":
        rows = dict.fromkeys(range(5), (1, [2, 0, 0, 2, 1, 0]))
        total -= scale * sum(exact(case.bus[:, Bus.PD]))
    with np.errstate(all="ignore"):
        lower, upper = implied_limits(enclose(case, s.options, s.network))
    for k in range(2 * count):
        sign, row = rows.get(k, (1, [2, 0, 0, 0]))
        data, terms = exact(row[4:]), int(row[3])
        if row[0] == 2:
            constant, linear, square = [*data[:terms][::-1], 0, 0, 0][:3]
            lines = [(sign * linear + slope[k], constant)]
        else:
            square, x, y = 0, data[::2], data[1::2]
            rises = [(y[i + 1] - y[i]) / (x[i + 1] - x[i]) for i in range(terms - 1)]
            lines = [(rise + slope[k], y[i] - rise * x[i]) for i, rise in enumerate(rises)]
        low, high = Fraction(lower[k]) * base, Fraction(upper[k]) * base
        places = [low, high, *((d - b) / (a - c) for (a, b), (c, d) in combinations(lines, 2))]
        places += [-lines[0][0] / (2 * square)] if square else []
        total += min(
            square * x * x + max(a * x + b for a, b in lines) for x in places if low <= x <= high
        )
    return iv.mpf(total.numerator) / total.denominator


@pytest.mark.parametrize("seed", range(15))
def test_bound_lies_just_below_the_exact_minimum_of_the_lagrangian(sample, seed):
    s = sample(seed)
    multipliers = s.random_multipliers(np.random.default_rng(seed))
    exact = voltage_bound(s, multipliers) + output_bound(s, multipliers)
    bound = prove(s.case, s.options, s.network, multipliers).lower_bound
    assert bound <= exact.a
    # Rounding goes with the size of the terms, which may cancel in the bound.
    terms = np.abs(multipliers.balance).sum() * np.abs(s.network.branches.series).sum()
    assert exact.b - bound < 1e-12 * terms


@pytest.mark.parametrize("seed", range(4))
def test_balls_hold_the_exact_admittances_and_limits(sample, seed):
    s = sample(seed)
    with np.errstate(all="ignore"):
        model = enclose(s.case, s.options, s.network)
    base, count = decimal(s.case.base_mva), len(s.case.branch)
    for k in range(count):
        yff, yft, ytf, ytt = admittances(s.case, s.options, k)
        assert holds(model.own, k, yff)
        assert holds(model.own, count + k, ytt)
        assert holds(model.other, k, yft)
        assert holds(model.other, count + k, ytf)
        assert (decimal(s.case.branch[k, Branch.RATE_A]) / base).b <= model.rate[k]
    for k, row in enumerate(s.network.units.row[:5]):
        assert (decimal(s.case.gen[row, Gen.PMAX]) / base).b <= model.upper[k]
        assert (decimal(s.case.gen[row, Gen.PMIN]) / base).a >= model.lower[k]
    branches = s.network.branches
    assert model.own.mid == pytest.approx(np.append(branches.yff, branches.ytt), rel=1e-14)
    assert model.other.mid == pytest.approx(np.append(branches.yft, branches.ytf), rel=1e-14)
    assert np.all(model.other.radius < 1e-14 * np.abs(model.other.mid))


def test_turn_holds_the_exact_sine_and_cosine():
    rng = np.random.default_rng(0)
    degrees = np.concatenate([np.arange(-360, 361, 45.0), rng.uniform(-720, 720, 300), [1e-9, 1e9]])
    ball = turn(Ball.read(degrees))
    assert all(holds(ball, k, unit(decimal(angle))) for k, angle in enumerate(degrees))
    assert ball.radius[:-1].max() < 1e-14


@pytest.mark.parametrize("exponents", [(-1, 1), (-140, 140), (-323, -150)])
@pytest.mark.parametrize("kind", [float, complex])
def test_operations_hold_the_exact_result_at_the_rim_of_their_operands(exponents, kind):
    rng, count = np.random.default_rng(1), 60

    def operand():
        size = 10 ** rng.uniform(*exponents, count)
        mid = size * (rng.normal(size=count) + 1j * rng.normal(size=count))
        mid = mid.real if kind is float else mid
        ball = Ball(mid, np.abs(mid) * rng.choice([0, 0, 1e-16, 0.3], count))
        rim = rng.choice([-1, 1], count) * ball.radius
        return ball, [double(m) + float(r) for m, r in zip(mid, rim, strict=True)]

    (a, x), (b, y) = operand(), operand()
    with np.errstate(all="ignore"):
        total, product, inverse = a - b, a * b, a.inverse()
        sums = a.sum_by(np.arange(count) % 3, 3)
    for k in range(count):
        assert holds(total, k, x[k] - y[k])
        assert holds(product, k, x[k] * y[k])
        assert not np.isfinite(inverse.radius[k]) or holds(inverse, k, 1 / x[k])
    assert all(holds(sums, k, sum(x[k::3])) for k in range(3))


def test_sum_stays_below_when_rounding_goes_up():
    terms = np.array([1.0, *[-(2.0**-55)] * 1000])
    assert Fraction(sum_below(terms)) <= sum(map(Fraction, terms))
