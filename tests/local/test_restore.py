"""The Gauss-Newton steps towards a feasible point."""

from dataclasses import replace

import numpy as np
import pytest
from networks import random_case

from opfsdr.grid import flows
from opfsdr.grid.build import build_network
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import OperatingPoint
from opfsdr.local.restore import _jacobian, _Limits, restore


def sample(seed, flow_limit="S"):
    drawn = random_case(seed)
    network = build_network(drawn.case, replace(drawn.options, flow_limit=flow_limit))
    return network, drawn.point(network)


@pytest.mark.parametrize("flow_limit", "SPI")
@pytest.mark.parametrize("seed", range(3))
def test_the_jacobian_is_that_of_the_constraints(seed, flow_limit):
    network, point = sample(seed, flow_limit)
    limits, n = _Limits(network), len(network.buses)

    def values(x):
        at = OperatingPoint(x[n : 2 * n], x[:n], x[2 * n :])
        mismatch = flows.mismatch(network, at)
        return np.concatenate([mismatch.real, mismatch.imag, limits.values(at)])

    x = np.concatenate([point.va, point.vm, point.output])
    step = 1e-7 * np.random.default_rng(seed).normal(size=len(x))
    row, column, entry = _jacobian(network, point, np.arange(len(limits.lower)))
    change = np.bincount(row, entry * step[column], 2 * n + len(limits.lower))
    assert change == pytest.approx((values(x + step) - values(x - step)) / 2, abs=1e-11)


def test_most_disturbed_points_are_restored():
    """The steps are a shortcut that may fail, but what they return is feasible."""
    restored = 0
    for seed in range(20):
        network, point = sample(seed)
        noise = np.random.default_rng(seed).normal(0, 0.003, (2, len(point.vm)))
        start = replace(point, vm=point.vm + noise[0], va=point.va + noise[1])
        assert not check_point(network, start).feasible
        if (found := restore(network, start)) is not None:
            assert check_point(network, found).feasible
            restored += 1
    assert restored >= 18


def test_no_point_is_made_up():
    network, point = sample(0)
    heavy = replace(network, buses=replace(network.buses, load=network.buses.load + 1e3))
    assert restore(heavy, point) is None
