"""`check` on what MATPOWER 8.1 and pandapower wrote. data/by_*.m are its results for clean.m."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import opfsdr
from opfsdr.cli.app import app
from opfsdr.diagnosis.stored import holds_solution
from opfsdr.grid.columns import Branch, Bus, BusType, Gen
from opfsdr.pipeline import Pipeline

RESULTS = Path(__file__).parent / "data"
OPTIMUM = 5515.23020673


def check(case, **options):
    return opfsdr.check(case, threads=1, **options)


def broken(result):
    return [(v["element"], v["id"], v["limit"]) for v in result.dispatch["violations"]]


@pytest.fixture
def optimum():
    return opfsdr.read_case(RESULTS / "by_runopf.m")


def test_the_result_of_runopf_is_optimal(optimum):
    result = check(optimum)
    dispatch = result.dispatch
    assert (dispatch["feasible"], dispatch["power_flow"]) == (True, None)
    assert dispatch["cost"] == pytest.approx(OPTIMUM, rel=1e-8)
    assert abs(dispatch["gap_percent"]) < 1e-3
    assert "globally optimal" in str(result)


def test_the_result_of_runpf_overloads_a_branch():
    result = check(RESULTS / "by_runpf.m")
    dispatch, flows = result.dispatch, opfsdr.read_case(RESULTS / "by_runpf.m").branch[1, 13:15]
    assert broken(result) == [("branch", 2, "rating")]
    (found,) = dispatch["violations"]
    assert (found["value"], found["unit"]) == (pytest.approx(np.hypot(*flows), abs=1e-3), "MVA")
    assert found["excess"] == pytest.approx(found["value"] - 95)
    assert dispatch["cost"] == pytest.approx(4677.49819584)
    assert dispatch["saving"] == pytest.approx(4677.49819584 - OPTIMUM, rel=1e-5)
    assert "optimal" not in str(result)


def test_the_result_of_rundcopf_gets_the_power_flow_of_runpf():
    dispatch = check(RESULTS / "by_rundcopf.m").dispatch
    assert dispatch["cost"] == pytest.approx(5158.71205225)
    assert dispatch["power_flow"]["moved_p_mw"] == pytest.approx(4.02639645)
    assert not dispatch["feasible"]


@pytest.mark.parametrize(
    ("name", "cost"),
    [("case24_ieee_rts", 62309.877423), ("case118", 131220.639556), ("case300", 724699.630984)],
)
def test_the_power_flow_costs_what_runpf_gives(name, cost):
    assert check(f"matpower:{name}", no_local=True).dispatch["cost"] == pytest.approx(cost, 1e-9)


def test_a_feasible_dispatch_that_is_too_dear(optimum):
    optimum.gen[1, Gen.PG] += 10
    optimum.branch[2, Branch.RATE_A] = 0
    result = check(optimum)
    dispatch = result.dispatch
    assert dispatch["feasible"]
    assert 0 < dispatch["saving"] <= dispatch["most_saving"]
    assert dispatch["most_saving"] == dispatch["cost"] - result.lower_bound
    (move,) = (move for move in dispatch["moves"] if move["id"] == 2)
    assert move["stored_p_mw"] == pytest.approx(optimum.gen[1, Gen.PG])
    assert move["p_mw"] == pytest.approx(result.gen.p_mw[2], abs=1e-5)


def test_rounding_is_undone_and_the_tolerance_decides(optimum):
    optimum.bus[:, Bus.VM : Bus.VA + 1] = optimum.bus[:, Bus.VM : Bus.VA + 1].round(3)
    optimum.gen[:, Gen.PG] = optimum.gen[:, Gen.PG].round(2) - 0.004
    result = check(optimum)
    assert result.dispatch["feasible"]
    assert 0 < result.dispatch["power_flow"]["moved_vm_pu"] < 1e-3
    assert not check(optimum, limit_tolerance=1e-8).dispatch["feasible"]


def test_a_rounded_voltage_does_not_push_a_unit_over_its_q_limit(optimum):
    optimum.gen[1, Gen.QMAX] = optimum.gen[1, Gen.QG]
    optimum.gen[1, Gen.VG] += 4e-4
    optimum.bus[1, Bus.VM] += 4e-4
    assert check(optimum).dispatch["feasible"]
    optimum.gen[1, Gen.VG] += 4e-3
    assert ("gen", 2, "Qmax") in broken(check(optimum, setpoints=True))
    optimum.bus[1, Bus.VM] += 4e-3
    assert ("gen", 2, "Qmax") in broken(check(optimum))


def test_an_edited_set_point_is_pointed_out(optimum):
    assert check(optimum).warnings == check(optimum, setpoints=True).warnings == []
    optimum.gen[1, Gen.VG] -= 0.02
    (warning,) = check(optimum).warnings
    assert warning.endswith("--setpoints would hold another one at: bus 2")


def test_the_stored_point_is_a_start_when_the_solve_finds_none(optimum, monkeypatch):
    evaluate = Pipeline.evaluate
    monkeypatch.setattr(Pipeline, "evaluate", lambda *given: replace(evaluate(*given), local=None))
    assert check(optimum).upper_bound == pytest.approx(OPTIMUM)


def test_a_psse_machine_goes_by_its_own_id(optimum):
    keys = {"key": ("1-A", "2-G2"), "tag": ("A", "G2")}
    optimum.identities["gen"] = replace(optimum.ids("gen"), **keys)
    optimum.gen[1, Gen.PMAX] = 20
    assert broken(check(optimum, no_local=True)) == [("gen", "2-G2", "Pmax")]


def test_an_output_beyond_its_limit_comes_first(optimum):
    optimum.gen[1, Gen.PMAX] = 20
    optimum.bus[2, Bus.VMIN] = 1.07
    result = check(optimum, no_local=True)
    assert broken(result) == [("gen", 2, "Pmax"), ("bus", 3, "Vmin")]
    assert result.dispatch["violations"][1]["value"] == pytest.approx(optimum.bus[2, Bus.VM])
    assert result.status == "infeasible"


def test_a_power_flow_that_does_not_converge(optimum):
    optimum.gen[1, Gen.PG] = 9000
    result = check(optimum)
    assert (result.dispatch["cost"], result.dispatch["feasible"]) == (None, False)
    assert broken(result) == [("gen", 2, "Pmax")]
    assert "does not converge" in str(result)


def test_a_load_that_is_cut_off(data):
    result = check(data / "stranded_load.m")
    assert broken(result)[0] == ("bus", 4, "P balance")


def test_an_island_without_a_reference_has_its_own_slack(data):
    case = opfsdr.read_case(data / "islands.m")
    case.bus[np.isin(case.bus[:, Bus.ID], [41, 900]), Bus.TYPE] = BusType.PV
    result = check(case)
    assert result.dispatch["power_flow"]["converged"]
    assert not any("balance" in limit for *_, limit in broken(result))


def test_angles_that_wrap_round_break_no_limit(optimum):
    optimum.branch[:, [Branch.ANGMIN, Branch.ANGMAX]] = -30, 30
    optimum.bus[:, Bus.VA] = (optimum.bus[:, Bus.VA] + 2) % 360 - 180
    assert np.ptp(optimum.bus[:, Bus.VA]) > 300
    assert check(optimum).dispatch["feasible"]


def test_which_cases_hold_a_solution(data, optimum):
    assert holds_solution(optimum)
    assert not holds_solution(opfsdr.read_case(data / "clean.m"))
    assert "opfsdr check" in str(opfsdr.solve(optimum, threads=1))


def test_the_command_and_its_files(tmp_path):
    def run(name, *flags):
        return CliRunner().invoke(app, ["check", str(RESULTS / name), *map(str, flags)])

    out, page, proof = (tmp_path / name for name in ("r.json", "r.html", "r.npz"))
    bad = run("by_runpf.m", "--json", "--out", out, "--report", page, "--certificate", proof)
    printed = json.loads(bad.stdout)
    assert (run("by_runopf.m").exit_code, bad.exit_code) == (0, 4)
    assert opfsdr.verify(RESULTS / "by_runpf.m", proof).lower_bound == printed["lower_bound"]
    assert opfsdr.read_result(out).tables()["violations"]["id"].tolist() == [2]
    assert "Broken limits" in page.read_text()
    assert run("by_runpf.m", "--limit-tolerance", 1).exit_code == 0
    assert run("by_runpf.m", "--limit-tolerance", -1).exit_code == 2


@pytest.fixture
def net():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    hv, a, b = (pp.create_bus(net, kv, min_vm_pu=0.95, max_vm_pu=1.05) for kv in (110, 20, 20))
    pp.create_ext_grid(net, hv, vm_pu=1.02, min_p_mw=-50, max_p_mw=50)
    pp.create_transformer(net, hv, a, "25 MVA 110/20 kV", max_loading_percent=100)
    cable = "NA2XS2Y 1x95 RM/25 12/20 kV"
    pp.create_line(net, a, b, 3, cable, max_loading_percent=100, index=7)
    limits = {"min_p_mw": 0, "max_p_mw": 8, "min_q_mvar": -2, "max_q_mvar": 2}
    pp.create_sgen(net, b, 1, controllable=True, **limits)
    pp.create_load(net, b, 12, 2)
    pp.create_load(net, a, 4, 0, controllable=True, **limits | {"max_p_mw": 3})
    for element, price in (("ext_grid", 10), ("sgen", 30)):
        pp.create_poly_cost(net, 0, element, cp1_eur_per_mw=price)
    return pp, net


def test_runpp_and_set_points_give_the_same_violations(net):
    pp, net = net
    planned = check(net)
    pp.runpp(net)
    for result, source in ((planned, "set points"), (check(net), "results")):
        assert result.dispatch["source"] == source
        assert broken(result) == [("line", 7, "rating"), ("load", 1, "Pmax")]
        line, load = result.dispatch["violations"]
        assert (line["value"], line["unit"]) == (pytest.approx(net.res_line.i_ka[7]), "kA")
        assert (load["value"], load["allowed"]) == pytest.approx((4, 3))


def test_the_result_of_runopp_is_optimal(net):
    pp, net = net
    pp.runopp(net, calculate_voltage_angles=False)
    dispatch = check(net).dispatch
    assert dispatch["feasible"]
    assert dispatch["cost"] == pytest.approx(net.res_cost, rel=1e-5)
    assert abs(dispatch["gap_percent"]) < 0.01
    assert not check(net, setpoints=True).dispatch["feasible"]
