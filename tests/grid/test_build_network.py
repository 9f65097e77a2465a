import re
from dataclasses import replace

import numpy as np
import pytest
from networks import FEATURES, random_case

from opfsdr import InputError, read_case
from opfsdr.grid.build import build_network
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.flows import output_costs, total_cost
from opfsdr.grid.options import ModelOptions

INF = np.inf
DCLINE = [1, 4, 1, 0, 0, 0, 0, 1, 1, 0, 20, -5, 6, -7, 8, 1, 0.02]


@pytest.fixture(scope="module")
def build(data):
    """Builds clean.m after changes such as gen={(1, Gen.PMIN): 5}, or with other whole tables."""
    clean = replace(read_case(data / "clean.m"), source="", lines={})

    def build(options=None, **changes):
        for name, change in changes.items():
            if isinstance(change, dict):
                changes[name] = getattr(clean, name).copy()
                for place, value in change.items():
                    changes[name][place] = value
            elif change is not None:
                changes[name] = np.array(change, dtype=float)
        return build_network(replace(clean, **changes), ModelOptions(**options or {}))

    return build


@pytest.mark.parametrize("seed", range(30))
def test_a_point_that_is_feasible_by_construction_is_feasible_and_priced(seed):
    sample = random_case(seed, features=FEATURES if seed < 3 else None)
    network = build_network(sample.case, replace(sample.options, flow_limit="SPI"[seed % 3]))
    check = check_point(network, sample.point(network))
    assert check.max_violation < 1e-12
    assert check.cost == pytest.approx(sample.cost, rel=1e-12)
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0, 0), (-INF, INF)),
        ((-360, 360), (-INF, INF)),
        ((-INF, 400), (-INF, INF)),
        ((0, 30), (0, 30)),
        ((-360, 0), (-360, 0)),
        ((-361, 10), (-INF, 10)),
        ((5, 400), (5, INF)),
    ],
)
def test_angle_limits(build, given, expected):
    branch = {(0, Branch.ANGMIN): given[0], (0, Branch.ANGMAX): given[1]}
    limited = build(branch=branch).branches
    np.testing.assert_allclose(np.degrees([limited.angle_min[0], limited.angle_max[0]]), expected)
    free = build({"angle_limits": False}, branch=branch).branches
    assert (free.angle_min[0], free.angle_max[0]) == (-INF, INF)


def test_ratings_of_zero_and_1e10_are_none(build):
    assert build(branch={(1, Branch.RATE_A): 1e10}).branches.rate.tolist() == [INF, INF, 1.2, 0.8]


def test_what_is_out_of_service_is_neither_checked_nor_built(build):
    network = build(
        bus={(3, Bus.TYPE): 4, (3, Bus.PD): np.nan},
        gen={(0, Gen.STATUS): -1, (0, Gen.PMIN): 999, (0, Gen.BUS): 77},
        branch={(0, Branch.STATUS): -1, (3, Branch.X): np.nan},
        gencost={(0, 0): 9},
    )
    assert network.buses.row.tolist() == [0, 1, 2]
    assert network.branches.row.tolist() == [0, 1]
    assert network.units.row.tolist() == [1]
    assert network.costs.linear.tolist() == [2400, 0]


def test_each_island_has_a_reference_and_a_bare_bus_is_left_out(build):
    split = {(0, Branch.STATUS): 0, (3, Branch.STATUS): 0}
    assert build(branch=split).buses.reference.tolist() == [True, True, False, False]
    assert build(bus={(3, Bus.TYPE): 3}).buses.reference.tolist() == [True, False, False, True]
    alone = {(2, Branch.STATUS): 0, (3, Branch.STATUS): 0}
    assert "connected to the load at: bus 4" in build(branch=alone).warnings[0]
    assert len(build(branch=alone, bus={(3, Bus.PD): 0, (3, Bus.QD): 0}).buses) == 3


def test_a_branch_to_its_own_bus_is_left_out_only_if_it_does_nothing(build):
    network = build(branch={(0, Branch.TO): 1, (0, Branch.B): 0})
    assert network.branches.row.tolist() == [1, 2, 3]
    assert "branch 1 (bus 1 to 1)" in network.warnings[0]


def test_options(build):
    network = build({"min_resistance": 0.016, "truncate_limits": 1, "load_scale": 2})
    np.testing.assert_allclose((1 / network.branches.series).real, [0.016, 0.02, 0.018, 0.016])
    assert network.units.upper.tolist() == [1, 1, 1, 0.9]
    assert network.units.lower.tolist() == [0.1, 0, -0.8, -0.6]
    assert (network.buses.load[2], network.buses.shunt[2]) == (2.4 + 0.8j, 0.01 + 0.08j)


def test_loss_objective_needs_no_costs(build):
    network = build({"objective": "loss", "dclines": True}, gencost=None, dcline=[DCLINE])
    output = np.array([1.5, 0.8, -0.2, 0.186, 9, 9, 9, 9])
    assert total_cost(network.costs, output) == pytest.approx(230 - 225)


@pytest.mark.parametrize(
    "options",
    [
        {"flow_limit": "Q"},
        {"objective": "profit"},
        {"load_scale": -1},
        {"load_scale": "2"},
        {"min_resistance": np.nan},
        {"truncate_limits": 0},
    ],
)
def test_bad_options(build, options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        build(options)


def test_dispatchable_loads(build):
    load = {(1, Gen.PMIN): -40, (1, Gen.PMAX): 0, (1, Gen.QMIN): -10, (1, Gen.QMAX): 0}
    tied = build(gen=load)
    assert tied.couplings.matrix.toarray().tolist() == [[0, -0.25, 0, 1]]
    assert (tied.couplings.lower, tied.couplings.upper, tied.warnings) == (0, 0, ())
    assert "MATPOWER would refuse" in build(gen=load | {(1, Gen.PG): -40}).warnings[0]
    free = build(gen=load | {(1, Gen.QMAX): 10})
    assert free.couplings.names == ()
    assert "generator 2 (at bus 2)" in free.warnings[0]


def test_only_a_capability_line_that_cuts_the_limits_is_kept(build):
    curve = dict(zip([(0, k) for k in range(10, 16)], [0, 200, -90, 120, -90, 20], strict=True))
    couplings = build(gen=curve).couplings
    assert couplings.names == ("upper capability line of generator 1 (at bus 1)",)
    assert couplings.matrix.toarray().tolist() == [[0.5, 0, 1, 0]]
    assert (couplings.lower, couplings.upper) == (-INF, 1.2)


@pytest.mark.parametrize(
    ("limits", "lower", "upper"),
    [
        ((5, 20), [-0.2, -INF], [-0.05, INF]),
        ((-5, 20), [-0.2, -0.05], [INF, INF]),
        ((-20, -5), [-INF, -0.2], [INF, -0.05]),
    ],
)
def test_dcline(build, limits, lower, upper):
    line = np.array([DCLINE])
    line[0, [DcLine.PMIN, DcLine.PMAX]] = limits
    assert "--dclines" in build(dcline=line).warnings[0]
    assert len(build(dcline=line).units) == 2
    network = build({"dclines": True}, dcline=line, dclinecost=[[2, 0, 0, 2, 3, 0]])
    assert network.units.lower[[2, 3, 6, 7]].tolist() == [*lower, -0.05, -0.07]
    assert network.units.upper[[2, 3, 6, 7]].tolist() == [*upper, 0.06, 0.08]
    assert network.couplings.matrix.toarray()[0, :4].tolist() == [0, 0, 0.98, 1]
    assert (network.couplings.upper, network.costs.linear[2]) == (-0.01, -300)


def test_costs_of_any_length_and_a_piecewise_cost_that_is_not_convex(build):
    padded = [[2, 9, 9, 5, 0, 0, 1, 2, 3, np.nan], [2, 0, 0, 1, 7, 99, 99, 99, 99, 99]]
    assert total_cost(build(gencost=padded).costs, np.array([0.1, 5, 0, 0])) == 130
    network = build(gencost=[[1, 0, 0, 3, 0, 0, 10, 300, 20, 400], padded[1]])
    assert output_costs(network.costs, np.array([0.3, 0, 0, 0]))[0] == 900
    assert "not convex" in network.warnings[0]


def second_cost(*row):
    return {"gencost": [[2, 0, 0, 1, 0, 0, 0, 0], row]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bus": {(1, Bus.ID): 2.5}}, "bus 2.5 has no valid number"),
        ({"bus": {(1, Bus.TYPE): 5}}, "bus 2 has type 5"),
        ({"bus": {(1, Bus.VMIN): 1.1}}, "bus 2 has Vmin = 1.1 above Vmax = 1.08"),
        ({"bus": {(1, Bus.GS): INF, (2, Bus.GS): INF}}, "bus 2 has Gs = inf"),
        ({"gen": {(1, Gen.BUS): 9}}, "generator 2 (at bus 9) names bus 9"),
        ({"gen": {(1, Gen.QMAX): np.nan}}, "generator 2 (at bus 2) has Qmax = nan"),
        ({"gen": {(1, Gen.PMIN): 200}}, "Pmin = 200 above Pmax = 180"),
        ({"gen": {(1, Gen.STATUS): np.nan}}, "status = nan"),
        ({"gen": {(1, Gen.PC1): 5}}, "Pc1 = 5 is not below its Pc2 = 0"),
        ({"gen": {(1, Gen.PC2): 5}}, "leaves no room"),
        ({"branch": {(1, Branch.RATE_A): -5}}, "branch 2 (bus 1 to 3) has rateA = -5"),
        ({"branch": {(1, Branch.ANGMIN): 9, (1, Branch.ANGMAX): 0}}, "angmin = 9 above"),
        ({"branch": {(1, Branch.TO): 1}}, "branch 2 (bus 1 to 1) joins a bus to itself"),
        ({"gencost": None}, "--objective loss"),
        ({"gencost": np.ones((3, 6))}, "gencost has 3 rows for 2 generators"),
        (second_cost(2, 0, 0, 4, 1, 0, 0, 0), "cost of generator 2 (at bus 2) is cubic"),
        (second_cost(2, 0, 0, 3, -1, 0, 0, 0), "cost of generator 2 (at bus 2) is concave"),
        (second_cost(2, 0, 0, 5, 0, 0, 0, 0), "fewer numbers"),
        (second_cost(2, 0, 0, 2, np.nan, 0, 0, 0), "not a finite number"),
        (second_cost(3, 0, 0, 2, 1, 0, 0, 0), "neither 1"),
        (second_cost(1, 0, 0, 1, 1, 0, 0, 0), "fewer than two points"),
        (second_cost(1, 0, 0, 2, 5, 0, 5, 9), "do not increase"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal_names_the_element(build, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build(**changes)
