"""Flows and the feasibility check, against points whose physics tests/networks.py works out."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from networks import FEATURES, random_case

from opfsdr.grid import flows
from opfsdr.grid.build import build_network
from opfsdr.grid.feasibility import Constraint, check_point


@pytest.fixture(scope="module")
def known():
    sample = random_case(1, buses=9, features=FEATURES)
    network = build_network(sample.case, sample.options)
    return network, sample.point(network)


def with_entry(holder, name, index, value):
    values = getattr(holder, name).copy()
    values[index] = value
    return replace(holder, **{name: values})


def with_limit(network, table, name, index, value):
    return replace(network, **{table: with_entry(getattr(network, table), name, index, value)})


@pytest.mark.parametrize("seed", range(12))
def test_a_known_point_passes_at_its_known_cost(seed):
    sample = random_case(seed)
    network = build_network(sample.case, replace(sample.options, flow_limit="SPI"[seed % 3]))
    check = check_point(network, sample.point(network))
    assert check.feasible
    assert check.max_violation < 1e-12
    assert check.cost == pytest.approx(sample.cost, rel=1e-12)


@pytest.mark.parametrize(("excess", "feasible"), [(0.9e-6, True), (1.1e-6, False), (0.1, False)])
def test_each_constraint_is_checked_and_named(known, excess, feasible):
    network, point = known
    count, load = len(network.units), network.buses.load
    angle = point.va[network.branches.from_bus[2]] - point.va[network.branches.to_bus[2]]
    coupled = network.couplings.matrix @ point.output
    changes = [
        ("P balance", "buses", 3, "load", 3, load[3] - excess),
        ("Q balance", "buses", 3, "load", 3, load[3] + 1j * excess),
        ("Vmin", "buses", 4, "vmin", 4, point.vm[4] + excess),
        ("Vmax", "buses", 4, "vmax", 4, point.vm[4] - excess),
        ("reference angle", "buses", 0, "va", 0, point.va[0] + excess),
        ("Pmin", "units", 2, "lower", 2, point.output[2] + excess),
        ("Pmax", "units", 2, "upper", 2, point.output[2] - excess),
        ("Qmin", "units", 2, "lower", count + 2, point.output[count + 2] + excess),
        ("Qmax", "units", 2, "upper", count + 2, point.output[count + 2] - excess),
        ("angle minimum", "branches", 2, "angle_min", 2, angle + excess),
        ("angle maximum", "branches", 2, "angle_max", 2, angle - excess),
        ("lower limit", "couplings", 1, "lower", 1, coupled[1] + excess),
        ("upper limit", "couplings", 1, "upper", 1, coupled[1] - excess),
    ]
    for kind, table, index, *change in changes:
        check = check_point(with_limit(network, table, *change), point)
        assert check.worst == Constraint(kind, table, index)
        assert check.max_violation == pytest.approx(excess, rel=1e-6)
        assert check.feasible is feasible


@pytest.mark.parametrize("kind", "SPI")
def test_a_rating_binds_at_both_ends(known, kind):
    network, point = known
    branches, v, named = network.branches, point.vm * np.exp(1j * point.va), set()
    for k in range(len(branches)):
        ends = v[[branches.from_bus[k], branches.to_bus[k]]]
        admittance = [[branches.yff[k], branches.yft[k]], [branches.ytf[k], branches.ytt[k]]]
        current = np.array(admittance) @ ends
        power = ends * current.conj()
        size = np.abs({"S": power, "P": power.real, "I": current}[kind])
        tight = with_limit(network, "branches", "rate", k, size.max() - 1e-5)
        check = check_point(replace(tight, flow_limit=kind), point)
        assert check.max_violation == pytest.approx(1e-5)
        assert check.worst.kind == f"rating at the {['from', 'to'][size.argmax()]} end"
        named.add(check.worst.kind)
    assert len(named) == 2


@pytest.mark.parametrize("name", ["vm", "va", "output"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308])
def test_a_damaged_point_fails(known, name, value):
    network, point = known
    check = check_point(network, with_entry(point, name, 1, value))
    assert not check.feasible
    assert not math.isnan(check.max_violation)


def test_a_point_of_another_size_fails(known):
    network, point = known
    assert not check_point(network, replace(point, vm=point.vm[:1])).feasible


def test_a_limit_that_is_nan_fails(known):
    network, point = known
    assert not check_point(with_limit(network, "buses", "vmax", 1, np.nan), point).feasible


def test_a_negative_magnitude_fails_though_the_voltage_is_the_same(known):
    network, point = known
    free = replace(network, buses=replace(network.buses, vmin=np.full(len(point.vm), -np.inf)))
    flipped = with_entry(with_entry(point, "vm", 2, -point.vm[2]), "va", 2, point.va[2] + np.pi)
    assert np.abs(flows.mismatch(free, flipped)).max() < 1e-12
    free = with_limit(free, "branches", "angle_min", slice(None), -np.inf)
    free = with_limit(free, "branches", "angle_max", slice(None), np.inf)
    assert check_point(free, flipped).worst == Constraint("Vmin", "buses", 2)


def test_the_check_imports_no_solver():
    code = "import sys, opfsdr.grid.feasibility; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not [name for name in loaded if name.startswith(("opfsdr.local", "opfsdr.solvers"))]
