import json

import numpy as np
import pytest
from networks import random_case
from typer.testing import CliRunner

import opfsdr
from opfsdr.cli.app import app
from opfsdr.grid import flows
from opfsdr.grid.build import build_network
from opfsdr.grid.options import ModelOptions
from opfsdr.qcqp.network import network_forms, supply

FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
 10 3 0 0 0 0 1 1 0 12 1 1.02 1.02;
 20 1 2 1 0 0 1 1 0 12 1 1.1 0.9;
 30 1 1 0.5 0 0.2 1 1 0 12 1 1.1 0.9;
 40 1 3 1 0 0 1 1 0 12 1 1.1 0.9;
];
mpc.gen = [10 0 0 10 -10 1 10 1 20 {pmin}];
mpc.branch = [
 10 20 0.02 0.04 0.01 {rate} 0 0 0 0 1 -360 360;
 30 20 0.03 0.03 0 0 0 0 0.98 0 1 -360 360;
 20 40 0.04 0.05 0 0 0 0 0 0 1 -360 360;
 30 40 0.04 0.05 0 0 0 0 0 0 {tie} -360 360;
];
mpc.gencost = [2 0 0 3 {c2} 20 5];
"""


@pytest.fixture
def feeder(tmp_path):
    def write(pmin=0, rate=0, tie=0, c2=0):
        path = tmp_path / "feeder.m"
        path.write_text(FEEDER.format(pmin=pmin, rate=rate, tie=tie, c2=c2))
        return str(path)

    return write


def command(*arguments):
    return CliRunner().invoke(app, ["exactness", *arguments])


def facts(*arguments):
    result = command(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("limit", ["P", "I"])
@pytest.mark.parametrize("seed", range(4))
def test_the_forms_are_the_networks_quantities(seed, limit):
    features = {"taps", "shifts", "shunts", "parallel", "asymmetric_branches", "angle_limits"}
    sample = random_case(seed, buses=8, features=features)
    network = build_network(sample.case, ModelOptions(flow_limit=limit, objective="loss"))
    forms, point = network_forms(network, supply(network)), sample.point(network)
    lifted = forms.graph.lift(flows.voltages(point))
    values, injected = forms.rows @ lifted, flows.injections(network, point)
    rated = np.isfinite(np.tile(network.branches.rate, 2))
    carried = np.concatenate(flows.branch_flows(network, point).limited(limit))[rated]
    n = len(network.buses)
    assert values[: 3 * n] == pytest.approx(
        np.concatenate([injected.real, injected.imag, point.vm**2])
    )
    assert abs(values[3 * n :][: len(carried)]) == pytest.approx(carried ** (1 + (limit == "I")))
    assert np.all((forms.lower - 1e-9 <= values) & (values <= forms.upper + 1e-9))
    cost = flows.total_cost(network.costs, point.output)
    assert forms.objective @ lifted + forms.constant == pytest.approx(cost)


def test_no_guarantee_but_exact_in_fact(feeder):
    found = facts(feeder())
    assert not found["guaranteed"]
    assert found["lines"][1] == {"line": "branch 2 (bus 30 to 20)", "system": "feasible"}
    assert found["oversatisfied"] == {"guaranteed": True, "lines": []}
    assert found["relaxation"]["status"] == "exact"
    optimum = opfsdr.solve(feeder(), threads=1).upper_bound
    assert found["relaxation"]["lower_bound"] == pytest.approx(optimum, rel=1e-6)
    text = command(feeder()).stdout
    assert "no guarantee, because of 3 of 3 branches" in text
    assert "fails at branch 3 (bus 20 to 40)" in text
    assert "the relaxation is exact" in text


def test_a_relaxation_that_burns_power_is_inexact(feeder):
    solved = facts(feeder(pmin=7))["relaxation"]
    assert (solved["status"], solved["lower_bound"]) == ("inexact", pytest.approx(145))


def test_infeasible(feeder):
    assert facts(feeder(), "--load-scale", "3")["relaxation"]["status"] == "infeasible"


def test_assumptions_are_stated(feeder):
    objective, ratings = facts(feeder(c2=0.1, rate=50))["assumptions"]
    assert "losses in MW, since the cost is not linear" in objective
    assert "active power" in ratings


def test_a_mesh_is_refused_with_its_cycle(feeder):
    result = command(feeder(tie=1))
    assert result.exit_code == 2
    assert "bus 20 - bus 30 - bus 40 - bus 20" in result.stderr
