"""The native method against Ipopt, islands, hopeless searches and deadlines."""

import time
from dataclasses import replace

import numpy as np
import pytest
from networks import random_case

from opfsdr.grid.build import build_network
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case
from opfsdr.local import LocalSearch, ipopt, solve_from, solve_local
from opfsdr.local.search import Search
from opfsdr.local.starts import flat_start
from opfsdr.runtime.control import Control


def sampled(seed, **keywords):
    sample = random_case(seed, **keywords)
    return build_network(sample.case, replace(sample.options, flow_limit="SPI"[seed % 3]))


@pytest.mark.parametrize("seed", range(12))
def test_islands_apart_give_what_ipopt_finds_on_the_whole(seed):
    features = {"islands", "piecewise_costs", "capability_curves", "angle_limits", "taps"}
    network = sampled(seed, features=features | ({"dclines"} if seed % 2 else set()))
    whole = Search(network, Control(), lambda *_: None)
    whole.fall_back("flat", flat_start(network))
    ours, theirs = solve_from(network, None, Control()), whole.solution()
    assert ours.status == theirs.status == "solved"
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-7)
    scale = 1e-3 * np.abs(theirs.prices).max()
    np.testing.assert_allclose(ours.prices, theirs.prices, atol=scale)
    for name, prices in vars(theirs.limit_prices).items():
        np.testing.assert_allclose(getattr(ours.limit_prices, name), prices, atol=scale)


def test_only_the_island_without_a_point_is_named_and_at_its_place():
    network = sampled(0, buses=16, features={"islands"})
    island = island_numbers(network)
    buses = np.flatnonzero(island == 1)
    load = network.buses.load.copy()
    load[buses[-1]] += 100
    network = replace(network, buses=replace(network.buses, load=load))
    solution = solve_local(network, None, Control())
    (obstacle,) = solution.obstacles
    assert (solution.status, solution.max_violation) == ("failed", obstacle.violation)
    np.testing.assert_array_equal(obstacle.buses, buses)
    assert (obstacle.constraint.kind, obstacle.constraint.index) == ("P balance", buses[-1])
    assert 100 / len(buses) / 2 < obstacle.violation < 101


@pytest.mark.parametrize("name", ["case57_ieee", "case300_ieee"])
def test_a_hopeless_search_is_short_and_spares_ipopt(shipped, name, monkeypatch):
    monkeypatch.delattr(ipopt, "minimize")
    case = read_case(shipped(name))
    normal, hopeless = (
        solve_local(build_network(case, ModelOptions(load_scale=scale)), None, Control())
        for scale in (1.0, 1.2)
    )
    assert (normal.status, hopeless.status) == ("solved", "failed")
    assert hopeless.iterations <= 8 * normal.iterations


def test_soft_rows_lead_to_the_optimum_by_themselves(shipped):
    search = LocalSearch(
        build_network(read_case(shipped("case300_ieee")), ModelOptions()), Control()
    )
    search.persist()
    assert search.solution().cost == pytest.approx(5.6522e5, rel=5e-5)


def test_a_deadline_halfway_leaves_a_point(shipped, monkeypatch):
    """The clock counts iterations."""
    network = build_network(read_case(shipped("case1354_pegase")), ModelOptions())
    optimum, ticks = solve_from(network, None, Control()), []
    monkeypatch.setattr(time, "monotonic", lambda: max(len(ticks) - 1, 0))
    hurried = solve_from(network, None, Control(optimum.iterations // 2, ticks.append))
    assert hurried.status == "feasible"
    assert optimum.cost < hurried.cost < 1.2 * optimum.cost
