import copy
import json
import pickle
import random
import sys

import numpy as np
import pytest

import opfsdr
from opfsdr import InputError, read_case
from opfsdr.grid.build import build_network
from opfsdr.grid.flows import output_costs
from opfsdr.local import solve_local
from opfsdr.runtime.control import Control

pp = pytest.importorskip("pandapower")
nets = pytest.importorskip("pandapower_nets")
from opfsdr.io.pandapower.results import fill_results  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


@pytest.mark.parametrize("name", nets.VARIANTS)
def test_cost_agrees_with_runopp(name):
    net = nets.build(name)
    result = opfsdr.solve(net, threads=1)
    pp.runopp(net, numba=False, PDIPM_COMPTOL=1e-8, PDIPM_COSTTOL=1e-8)
    assert result.upper_bound == pytest.approx(net.res_cost, rel=1e-5)
    assert result.lower_bound <= result.upper_bound * (1 + 1e-7)


@pytest.fixture(scope="module")
def everything():
    net = nets.build("three_windings")
    for name in ("switches", "storage_and_loads", "equivalents", "out_of_service", "dcline"):
        nets.VARIANTS[name](net)
    net.poly_cost["cq2_eur_per_mvar2"] = np.where(net.poly_cost.et.isin(["gen", "sgen"]), 0.1, 0)
    # With reactive power priced or tightly limited, the solution is unique.
    net.dcline[["min_q_from_mvar", "min_q_to_mvar"]] = 5.999
    return net


def test_reading_leaves_the_net_alone_and_prints_nothing(everything, capfd, caplog):
    before = pp.to_json(everything), set(everything)
    case = pickle.loads(pickle.dumps(read_case(everything)))
    assert (pp.to_json(everything), set(everything)) == before
    assert (capfd.readouterr(), caplog.records) == (("", ""), [])
    assert "With no path to a slack, left out as in runopp: load 7" in case.warnings
    assert case.warnings[-1].endswith("runopp may charge it to another unit: gen 1")


def test_rows_go_by_the_nets_own_indices(everything):
    case = read_case(everything)
    buses = case.ids("bus")
    row = dict(zip(buses.id, buses.row, strict=True))
    assert list(row) == list(everything.bus.index)
    assert row[1] == row[3]
    assert (case.names["bus"][row[20]], buses.name) == ("Bus 20", tuple(everything.bus.name))
    branches = [case.label("branch", k) for k in range(len(case.branch))]
    assert branches[:4] == ["line 5", "line 2", "line 9", "line 4"]
    assert case.branch[1, :2].tolist() == [1, 7]
    assert {"trafo3w_mv 8", "impedance 0", "switch 1", "xward 0"} <= set(branches)
    units = [case.label("gen", k) for k in range(len(case.gen))]
    assert units == ["ext_grid 0", "gen 0", "gen 1", "sgen 0", "load 6", "storage 2", "xward 0"]


def test_filled_tables_are_runopps(everything):
    net, reference = copy.deepcopy(everything), copy.deepcopy(everything)
    # runopp would give the cost of the generator that is out of service to another.
    reference.gen = reference.gen.iloc[:1]
    reference.poly_cost = reference.poly_cost.query("et != 'gen' or element != 1")
    pp.runopp(reference, numba=False, PDIPM_COSTTOL=1e-10, PDIPM_GRADTOL=1e-8, PDIPM_COMPTOL=1e-8)
    case = read_case(net)
    network = build_network(case)
    local = solve_local(network, None, Control())
    fill_results(net, case, network, local.point, local.prices)
    assert net.OPF_converged
    assert net.res_cost == pytest.approx(reference.res_cost, rel=1e-6)
    assert list(net.res_gen.index) == [0, 1]
    for kind in ("bus", "line", "trafo3w", "ext_grid", "gen", "load", "storage", "dcline"):
        expected = reference[f"res_{kind}"].astype(float)
        found = net[f"res_{kind}"].loc[expected.index, expected.columns].astype(float)
        np.testing.assert_allclose(found.fillna(0), expected.fillna(0), atol=0.02, err_msg=kind)

    net.line.loc[9, "length_km"] += 1
    with pytest.raises(InputError, match="has changed"):
        fill_results(net, case, network, local.point, None)


def test_a_consumers_cost_is_a_function_of_what_it_takes():
    net = nets.build("storage_and_loads")
    net.poly_cost = net.poly_cost.query("et != 'storage'").copy()
    net.poly_cost.loc[net.poly_cost.et == "load", ["cp2_eur_per_mw2", "cp0_eur"]] = 2, 7
    pp.create_pwl_cost(net, 2, "storage", [[-8, 1, -30], [1, 8, -10]])
    network = build_network(read_case(net))
    taken = np.array([0, 0, 5, 3, 0, 0, 0, 0])
    costs = output_costs(network.costs, -taken / net.sn_mva)
    assert costs[2:4] == pytest.approx([2 * 25 - 60 * 5, -30 * 1 - 10 * 2])
    assert network.costs.constant == 7
    assert [text.split(": ")[-1] for text in network.warnings] == ["load 6", "storage 2"]


def test_a_reactive_pwl_cost_prices_its_own_unit():
    net = nets.build()
    net.poly_cost = net.poly_cost.iloc[:1]
    pp.create_pwl_cost(net, 0, "gen", [[-40, 5, -20], [5, 40, 20]], power_type="q")
    result = opfsdr.solve(net, threads=1)
    assert result.gen.loc[("gen", 0), "q_mvar"] == pytest.approx(5, abs=1e-4)
    assert result.warnings[0].endswith("reactive pwl_cost of: gen 0")


def test_dcline_loss_is_in_mw_and_an_ext_grid_keeps_its_own_voltage():
    net = nets.build("dcline")
    net.dcline["loss_percent"], net.sn_mva = 2.0, 10
    net.ext_grid.index, net.ext_grid["controllable"] = [4], False
    net.poly_cost.loc[0, "element"] = 4
    case = read_case(net)
    loss0, loss1 = case.dcline[0, 15:]
    assert (loss0, loss1) == (0.3, 0.02)
    assert "takes loss_mw for per unit: dcline 3" in case.warnings[0]
    assert (case.label("gen", 0), case.gencost[0, 5]) == ("ext_grid 4", 20)
    assert case.bus[0, 11:].tolist() == [1.03, 1.03]


def test_a_dcline_out_of_service_changes_nothing_else():
    net = nets.build("dcline")
    alone = build_network(read_case(net))
    net.dcline.loc[4] = net.dcline.loc[3]
    net.dcline.loc[4, ["to_bus", "loss_percent", "in_service"]] = 7, 9.0, False
    network = build_network(read_case(net))
    assert (network.couplings.matrix != alone.couplings.matrix).nnz == 0
    assert network.units.bus.tolist() == alone.units.bus.tolist()


def test_warns_where_runopp_takes_another_grids_voltage():
    net = nets.build("fixed_gen_and_second_grid")
    net.ext_grid, net.ext_grid["controllable"] = net.ext_grid.iloc[::-1].copy(), False
    case = read_case(net)
    assert case.bus[:2, 11].tolist() == [1.03, 1.015]
    assert case.warnings[0].endswith("another row's vm_pu for: ext_grid 1, 0")


def test_warns_of_a_cost_for_an_element_that_is_not_there():
    net = nets.build()
    net.poly_cost.loc[1, "element"] = 7
    assert read_case(net).warnings == (
        "The cost of an element that is not in the net is left out: gen 7",
    )
    net.poly_cost.loc[1, ["et", "element"]] = "load", 1
    assert read_case(net).warnings[0].endswith("not controllable is left out: load 1")


@pytest.mark.parametrize("value", ["off", 0.5])
def test_json_flag_is_true_or_false(read, value):
    document = json.loads(pp.to_json(nets.build()))
    lines = json.loads(document["_object"]["line"]["_object"])
    lines["data"][0][lines["columns"].index("in_service")] = value
    document["_object"]["line"]["_object"] = json.dumps(lines)
    with pytest.raises(InputError, match="line 5: in_service is n"):
        read(json.dumps(document), "net.json")


def change(table, index, column, value):
    def apply(net):
        net[table].loc[index, column] = value

    return apply


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (change("line", 9, "to_bus", 8), "line 9 names bus 8"),
        (change("line", 9, "length_km", 0), "line 9 has zero impedance"),
        (change("line", 9, "r_ohm_per_km", np.nan), "line 9: r_ohm_per_km is not a finite"),
        (change("load", 1, "p_mw", np.nan), "load 1: p_mw is not a finite"),
        (change("gen", 0, "min_p_mw", 99), "gen 0 has Pmin = 99 above"),
        (change("ext_grid", 0, "in_service", False), "no ext_grid in service"),
        (change("poly_cost", 1, "cp2_eur_per_mw2", -1), "cost of gen 0 is concave"),
        (change("poly_cost", 1, "cp1_eur_per_mw", np.nan), "cost of gen 0 holds a value"),
        (change("poly_cost", 1, "et", "ext_grid"), "multiple costs"),
        (lambda net: net.update(f_hz="50"), "f_hz is '50'"),
        (lambda net: net.line.pop("length_km"), "line 5, 2, 9 and 1 more: length_km is not"),
        (lambda net: net.update(load=net.load.assign(q_mvar="x")), "q_mvar is not a number"),
        (lambda net: net.update(load=net.load.assign(bus=3.5)), "bus is not an index"),
        (lambda net: pp.create_svc(net, 3, 1, -10, 1, 145), "svc 0: runopp and opfsdr do not"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal_names_the_element(mistake, message):
    net = nets.build()
    mistake(net)
    with pytest.raises(InputError, match=message):
        build_network(read_case(net))


def test_json_gives_the_case_of_the_net(everything, read):
    case, loaded = read_case(everything), read(pp.to_json(everything).encode("utf-16"), "net.json")
    for table in ("bus", "gen", "branch", "branch_extra", "gencost", "dcline", "dclinecost"):
        np.testing.assert_allclose(getattr(loaded, table), getattr(case, table), rtol=1e-11)
    assert (loaded.names, loaded.warnings) == (case.names, case.warnings)


def test_json_keeps_piecewise_costs_and_capability_curves(read):
    from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
    from pandas import DataFrame

    net = nets.build("piecewise_costs")
    net["q_capability_curve_table"] = DataFrame(
        {"id_q_capability_curve": 0, "p_mw": [0, 80], "q_min_mvar": -9, "q_max_mvar": [30, 10]}
    )
    net.gen["id_q_capability_characteristic"], net.gen["curve_style"] = 0, "straightLineYValues"
    create_q_capability_characteristics_object(net)
    case = read(pp.to_json(net), "net.json")
    assert case.gen[1, 3:5].tolist() == [25, -9]
    assert case.gencost[1].tolist() == [1, 0, 0, 4, 0, 0, 15, 150, 40, 900, 80, 2900]


def test_json_imports_nothing_and_opens_no_other_file(read, tmp_path, monkeypatch):
    (tmp_path / "named_by_a_file.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_by_a_file", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(nets.build()))
    fields = document["_object"]
    buses = json.loads(fields["bus"]["_object"])
    buses["data"][0][buses["columns"].index("zone")] = thing
    fields["bus"] |= {"_object": json.dumps(buses), "_module": "named_by_a_file"}
    fields["extra"] = [thing, thing | {"_class": "function"}]
    assert len(read(json.dumps(document), "net.json").bus) == 4
    assert "named_by_a_file" not in sys.modules

    (tmp_path / "buses.json").write_text(json.dumps(buses))
    fields["bus"]["_object"] = str(tmp_path / "buses.json")
    with pytest.raises(InputError, match=r"net\.json: the entry 'bus' is damaged"):
        read(json.dumps(document), "net.json")


def test_damage_to_json_gives_a_case_or_an_error(read):
    document, rng, refused = json.loads(pp.to_json(nets.build())), random.Random(0), 0
    fields = {k: v for k, v in document["_object"].items() if '"data":[]' not in str(v)}
    for _ in range(6):
        kind = rng.choice(["bus", "line", "gen", "poly_cost"])
        table = json.loads(fields[kind]["_object"])
        row = rng.choice([table["index"], *table["data"]])
        row[rng.randrange(len(row))] = rng.choice([None, "x", -1, 2.5, 1e300, [], 10**12])
        document["_object"] = fields | {kind: fields[kind] | {"_object": json.dumps(table)}}
        try:
            assert np.isfinite(
                build_network(read(json.dumps(document), "n.json")).branches.yff
            ).all()
        except InputError:
            refused += 1
    assert 0 < refused < 6
