"""The nonlinear program's derivatives, its starts and its choice of limits."""

from dataclasses import replace

import numpy as np
import pytest
from networks import FEATURES, random_case

from opfsdr.grid import flows
from opfsdr.grid.build import build_network
from opfsdr.grid.network import OperatingPoint
from opfsdr.local.program import Program
from opfsdr.local.starts import flat_start
from opfsdr.local.watch import Watched, needed_limits


def differences(function, x, step=1e-6):
    return np.array([function(x + e) - function(x - e) for e in step * np.eye(len(x))]).T / step / 2


def dense(pattern, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, pattern, values)
    return matrix


@pytest.mark.parametrize("kind", "SPI")
@pytest.mark.parametrize("seed", range(2))
def test_derivatives_match_finite_differences(kind, seed):
    sample = random_case(seed, buses=8, features=FEATURES)
    network = build_network(sample.case, replace(sample.options, flow_limit=kind))
    rng, count = np.random.default_rng(seed), len(network.branches)
    watched = Watched(rng.random(2 * count) < 0.7, rng.random(count) < 0.7)
    program = Program(network, watched, unit=700.0)
    x = program.start(sample.point(network)).x
    x += rng.normal(0, 0.1, len(x))
    multipliers = rng.normal(size=len(program.row_lower))

    def jacobian(x):
        return dense(program.jacobian_pattern, program.jacobian(x), (len(multipliers), len(x)))

    def lagrangian_gradient(x):
        return 0.6 * program.gradient(x) + multipliers @ jacobian(x)

    lower = dense(program.hessian_pattern, program.hessian(x, 0.6, multipliers), (len(x), len(x)))
    assert not np.triu(lower, 1).any()
    for exact, function in (
        (program.gradient(x), program.objective),
        (jacobian(x), program.constraints),
        (lower + np.tril(lower, -1).T, lagrangian_gradient),
    ):
        np.testing.assert_allclose(exact, differences(function, x), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_known_point_meets_the_rows_at_its_known_cost(seed):
    sample = random_case(seed, features=FEATURES)
    network = build_network(sample.case, replace(sample.options, flow_limit="SPI"[seed % 3]))
    program = Program(network, needed_limits(network), unit=50.0)
    x = program.start(sample.point(network)).x
    rows = program.constraints(x)
    assert (program.row_lower - 1e-10 <= rows).all()
    assert (rows <= program.row_upper + 1e-10).all()
    assert 50 * program.objective(x) + network.costs.constant == pytest.approx(sample.cost)


@pytest.mark.parametrize("kind", "SI")
def test_an_angle_limit_is_left_out_only_if_the_rating_implies_it(kind):
    sample = random_case(3, buses=30, features={"taps", "shifts", "angle_limits"})
    network = build_network(sample.case, replace(sample.options, flow_limit=kind))
    rng, branches = np.random.default_rng(0), network.branches
    width = rng.uniform(0, 0.3, (2, len(branches)))
    branches = replace(branches, angle_min=-width[0], angle_max=width[1])
    network = replace(network, branches=branches)
    left_out = ~needed_limits(network).angles
    assert 0 < left_out.sum() < np.isfinite(branches.rate).sum()
    for _ in range(1000):
        vm = rng.uniform(network.buses.vmin, network.buses.vmax)
        point = OperatingPoint(vm, rng.normal(0, 0.1, len(vm)), network.units.start)
        rated = np.maximum(*flows.branch_flows(network, point).limited(kind)) <= branches.rate
        angle = flows.angle_differences(network, point)
        assert not (left_out & rated & ((angle < -width[0]) | (angle > width[1]))).any()


def test_the_flat_start_follows_shifts_and_the_reference():
    case = random_case(0, buses=2, features=()).case
    case.bus[0, 8], case.branch[0, 9] = 20, 150
    network = build_network(case, random_case(0, features=()).options)
    start = flat_start(network)
    assert np.degrees(start.va[0]) == pytest.approx(20)
    assert np.degrees(flows.angle_differences(network, start)) == pytest.approx([150])
