"""Result tables, against MATPOWER's figures, finite differences and pandapower's own results."""

import numpy as np
import pytest
from networks import random_case

import opfsdr

STEP = 0.01


def slope(study, name, key, values, bound="upper_bound"):
    above, below = (getattr(study.solve(**{name: {key: value}}), bound) for value in values)
    return (above - below) / (2 * STEP)


def test_prices_are_those_of_matpower(data):
    """The relaxation's prices err by about the square root of its accuracy."""
    for column, tolerance in (("lam_p", None), ("lam_p_relaxed", 1e-9)):
        bus = opfsdr.solve(data / "clean.m", threads=1, tolerance=tolerance).bus
        np.testing.assert_allclose(bus[column], [17.62766, 32.35005, 64.51036, 52.22992], atol=1e-4)


def test_each_price_is_the_slope_of_its_own_bound(shipped):
    """The relaxation of this case has a gap of 5%, so the two prices differ."""
    study = opfsdr.Study(shipped("case5_pjm"), threads=1, tolerance=1e-9)
    bus = study.solve().bus
    assert (bus["lam_p"] - bus["lam_p_relaxed"]).abs().max() > 0.3
    for number in (2, 4):
        p, q = study.case.bus[number - 1, 2:4]
        for name, (dp, dq) in {"lam_p": (STEP, 0), "lam_q": (0, STEP)}.items():
            loads = (p + dp, q + dq), (p - dp, q - dq)
            for suffix, bound in (("", "upper_bound"), ("_relaxed", "lower_bound")):
                found = slope(study, "loads", number, loads, bound)
                assert bus.at[number, name + suffix] == pytest.approx(found, abs=2e-3)


def test_binding_limits_and_what_easing_them_saves(data):
    study = opfsdr.Study(data / "clean.m", threads=1)
    binding = study.solve().binding.set_index(["element", "id", "limit"])
    assert list(binding["value"]) == [1.08, 95, 90]
    rating = slope(study, "ratings", 2, (95 - STEP, 95 + STEP))
    reactive = slope(study, "q_limits", 2, [(None, 90 - STEP), (None, 90 + STEP)])
    assert binding["price"]["branch", 2, "rating at the from end"] == pytest.approx(rating, 1e-3)
    assert binding["price"]["gen", 2, "Qmax"] == pytest.approx(reactive, 1e-3)


def test_ids_and_names_are_the_users(data):
    result = opfsdr.solve(data / "islands.m", threads=1)
    assert list(result.bus.index) == list(result.case.bus[:, 0])
    assert list(result.bus["in_service"]) == list(result.case.bus[:, 1] != 4)
    assert result.bus["vm_pu"].isna().equals(~result.bus["in_service"])
    assert list(result.branch["to_bus"]) == list(result.case.branch[:, 1])
    assert set(result.cliques["buses"].sum()) == set(result.bus.index[result.bus["in_service"]])
    assert opfsdr.solve(data / "utf16.m", threads=1).bus.at[3, "name"] == "L'Étang; est"


@pytest.mark.parametrize("seed", range(8))
def test_power_balances_at_each_bus(seed):
    features = {"dclines", "out_of_service", "shunts", "taps", "capability_curves"}
    result = opfsdr.solve(random_case(seed, features=features).case, dclines=True, threads=1)
    bus, branch, line = result.bus, result.branch, result.dcline
    for power in ("p_{}mw", "q_{}mvar"):
        total = bus[power.format("")]
        for end in ("from", "to"):
            sent = branch.groupby(f"{end}_bus")[power.format(f"{end}_")].sum()
            total = total.add(sent, fill_value=0)
        np.testing.assert_allclose(total.to_numpy(float), 0, atol=1e-4)
    load = result.case.bus[:, 2] + result.case.bus[:, 4] * bus["vm_pu"] ** 2
    losses = branch["pl_mw"].sum() + line["pl_mw"].sum()
    assert result.gen["p_mw"].sum() == pytest.approx(load.sum() + losses, abs=1e-3)
    assert (result.binding["price"].dropna() >= 0).all()


def test_inexact_cliques_come_first_and_mark_their_buses(shipped):
    result = opfsdr.solve(shipped("case118_ieee"), no_local=True, threads=1)
    worst = result.cliques.iloc[0]
    assert worst["eigenvalue_ratio"] > 1e-4 > result.cliques["eigenvalue_ratio"].median()
    assert (result.bus.loc[worst["buses"], "eigenvalue_ratio"] == worst["eigenvalue_ratio"]).all()


def test_without_a_feasible_point_only_the_relaxation_shows(data):
    result = opfsdr.solve(data / "clean.m", no_local=True, threads=1)
    assert result.bus[["vm_pu", "p_mw", "lam_p"]].isna().all(axis=None)
    assert result.branch["p_from_mw"].isna().all()
    assert result.binding.empty
    assert result.gen.at[1, "p_mw_relaxed"] == pytest.approx(90.6915, abs=1e-3)
    infeasible = opfsdr.solve(data / "overloaded.m", threads=1)
    assert infeasible.bus["lam_p_relaxed"].isna().all()
    assert infeasible.cliques.empty


@pytest.fixture
def net():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    for index in (0, 4, 7, 9):
        pp.create_bus(net, 20, index=index, name=f"b{index}", min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_switch(net, 7, 9, "b")
    pp.create_ext_grid(net, 0, min_p_mw=-50, max_p_mw=50, min_q_mvar=-50, max_q_mvar=50)
    for index, ends in ((3, (0, 4)), (5, (4, 7)), (8, (0, 9))):
        kind = "NA2XS2Y 1x240 RM/25 12/20 kV"
        pp.create_line(net, *ends, 2, kind, index=index, max_loading_percent=100)
    pp.create_load(net, 9, 3, 1)
    limits = {"min_p_mw": 1, "max_p_mw": 2, "min_q_mvar": 0, "max_q_mvar": 0.5}
    pp.create_load(net, 4, 1, index=6, controllable=True, **limits)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_poly_cost(net, 6, "load", -30)
    return net


def test_a_nets_tables_have_its_indices_and_signs(net, tmp_path):
    result = opfsdr.solve(net, threads=1, out=tmp_path / "net.m", report=tmp_path / "net.html")
    assert net.res_bus.empty
    result.fill(net)
    columns = ["p_from_mw", "q_to_mvar", "pl_mw", "i_from_ka", "loading_percent"]
    np.testing.assert_allclose(result.branch.loc["line", columns], net.res_line[columns], atol=1e-7)
    np.testing.assert_allclose(result.bus["vm_pu"], net.res_bus["vm_pu"])
    assert result.bus["p_mw"].sum() == pytest.approx(net.res_bus["p_mw"].sum())
    assert list(result.bus["name"]) == list(net.bus["name"])
    load = result.gen.loc["load", 6]
    assert list(load[["p_mw", "min_p_mw", "max_p_mw"]]) == pytest.approx([2, 1, 2], abs=1e-6)
    binding = result.binding.set_index(["element", "id", "limit"])
    assert binding["value"]["load", 6, "Pmax"] == pytest.approx(2)
    assert list(opfsdr.read_case(tmp_path / "net.m").bus[:, 0]) == [1, 5, 8]


def test_a_nets_changes_have_its_indices_and_signs(net):
    study = opfsdr.Study(net, threads=1)
    changed = study.solve(
        outages=["line 5"], p_limits={"load 6": (0, 4)}, costs={("load", 6): (4, -30, 0)}
    )
    net.line.at[5, "in_service"] = False
    net.load.loc[6, ["min_p_mw", "max_p_mw"]] = 0, 4
    net.poly_cost.at[1, "cp2_eur_per_mw2"] = 4
    assert changed.upper_bound == pytest.approx(opfsdr.solve(net, threads=1).upper_bound, rel=1e-6)
    assert changed.gen.at[("load", 6), "p_mw"] == pytest.approx(2.5, abs=0.01)
