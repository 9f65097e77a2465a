"""Each table and column of a net is modelled, named in a message, or known to have no effect."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

import opfsdr
from opfsdr import InputError, read_case
from opfsdr.grid.columns import Branch, Bus, Gen

pp = pytest.importorskip("pandapower")
nets = pytest.importorskip("random_nets")
from opfsdr.io.pandapower import schema  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")

TEXT = {"name", "type", "std_type", "zone", "geo", "curve_style"}
READ_APART = {"element", "points"}
# Numbers and flags that runpp does not use with its default options.
UNUSED = {
    *("sn_mva", "sn_a_mva", "sn_b_mva", "sn_c_mva", "slack_weight", "current_source", "in_ka"),
    *("cos_phi_n", "efficiency_n_percent", "lrc_pu", "rx", "vn_kv", "max_step"),
    *("tap_min", "tap_max", "redispatch_up_eur_per_mw", "redispatch_down_eur_per_mw"),
}


def feeder(km=5.0, load=2.0, **limits):
    net = nets.empty_net()
    a, b = pp.create_buses(net, 2, 20, **limits)
    pp.create_ext_grid(net, a)
    pp.create_line_from_parameters(net, a, b, km, 0.3, 0.35, 10, 0.6)
    pp.create_load(net, b, load, load / 4)
    pp.create_poly_cost(net, 0, "ext_grid", 30)
    return net


def cost_of_runpp(net):
    pp.runpp(net, **nets.TOLERANCE)
    return 30 * net.res_ext_grid.p_mw.sum()


@pytest.fixture(scope="module")
def full():
    return nets.random_net(1, controllable=True)


def test_every_table_and_column_of_pandapower_is_known():
    for kind, table in nets.empty_net().items():
        if isinstance(table, pd.DataFrame) and not kind.startswith(("res_", "_")):
            assert kind in schema.TABLES
            if kind in schema.COLUMNS:
                known = {*schema.COLUMNS[kind], *schema.BUS_COLUMNS[kind]}
                assert not set(table) - known - TEXT - READ_APART - UNUSED, kind


def test_the_columns_that_are_not_read_have_no_effect_on_runpp(full):
    net = copy.deepcopy(full)
    pp.runpp(net, **nets.TOLERANCE)
    before = net.res_bus.copy()
    for kind, read in schema.COLUMNS.items():
        for name in UNUSED & set(net[kind]) - set(read):
            net[kind][name] = 0.37
    pp.runpp(net, **nets.TOLERANCE)
    np.testing.assert_allclose(net.res_bus, before, atol=1e-9)


def test_every_other_kind_of_element_is_named():
    net = feeder()
    one = pd.DataFrame({"bus": 1, "in_service": [False, True]})
    for kind in schema.REFUSED:
        changed = copy.copy(net)
        changed[kind] = one
        with pytest.raises(InputError, match=f"^{kind} 1: "):
            read_case(changed)
    net["controller"] = net["heat_pump"] = one
    net.user_pf_options = {"distributed_slack": True, "tolerance_mva": 1e-6}
    assert [text.split(": ")[-1] for text in read_case(net).warnings] == [
        "controller 1",
        "heat_pump 1",
        "distributed_slack=True",
    ]


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, "missing"], ids=str)
def test_blank_cells_take_the_defaults(full, tables, blank):
    """The defaults are those that pandapower's create functions have put in."""
    net = copy.deepcopy(full)
    for kind, defaults in schema.COLUMNS.items():
        net[kind] = table = net[kind].astype(object)
        for name in set(defaults) & set(table):
            usual = table[name].isna() | table[name].isin([defaults[name]])
            if blank is not None and str(blank) == "missing":
                table.drop(columns=[name] * int(usual.all()), inplace=True)
            else:
                table.loc[usual, name] = blank
    assert tables(read_case(net)) == tables(read_case(full))


@pytest.mark.parametrize("saved_by", ["3.0.0", pp.__version__])
def test_blank_flags_in_json(read, saved_by):
    net = feeder()
    pp.create_gen(net, 1, 0.5, vm_pu=1.01)
    for kind, name in (
        ("ext_grid", "controllable"),
        ("gen", "controllable"),
        ("load", "in_service"),
    ):
        net[kind][name] = pd.Series([np.nan], dtype=object)
    net.version = net.format_version = saved_by
    case = read(pp.to_json(net), "net.json")
    assert case.bus[:, [Bus.PD, Bus.VMIN, Bus.VMAX]].tolist() == [[0, 1, 1], [2, 0, 2]]
    assert np.isinf(case.gen[:, [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]]).all()
    assert "gen.controllable = True, load.in_service = True" in case.assumptions[0]


def open_switch():
    net = feeder(km=12, load=9, min_vm_pu=0.8, max_vm_pu=1.1)
    far = pp.create_bus(net, 20, min_vm_pu=0.8, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, 0, far, 1, 0.3, 0.35, 10, 0.6)
    tie = pp.create_line_from_parameters(net, 1, far, 1, 0.3, 0.35, 10, 0.6)
    pp.create_switch(net, far, tie, "l", closed=False)
    return net


def asymmetric_load():
    net = feeder()
    pp.create_asymmetric_load(net, 1, p_a_mw=0.5, p_b_mw=0.3, p_c_mw=0.2)
    return net


def fixed_sgen_beyond_limits():
    net = feeder()
    pp.create_sgen(net, 1, 1.0, 0.4, controllable=False, max_p_mw=0.2, max_q_mvar=0.1)
    return net


@pytest.mark.parametrize(
    ("build", "cost"),
    [
        (open_switch, 300.186297),
        (asymmetric_load, 91.069329),
        (fixed_sgen_beyond_limits, 30.114516),
    ],
)
def test_a_net_with_nothing_to_control_costs_what_runpp_draws(build, cost):
    net = build()
    result = opfsdr.solve(net, threads=1)
    assert result.status == "optimal"
    assert [result.upper_bound, cost_of_runpp(net)] == pytest.approx([cost, cost], abs=1e-5)


def test_the_nets_options_for_runpp_apply():
    net = nets.random_net(5, controllable=False)
    net.line["temperature_degree_celsius"], net.line["alpha"] = 80.0, 0.004
    plain = cost_of_runpp(net)
    pp.set_user_pf_options(
        net, consider_line_temperature=True, trafo_model="pi", switch_rx_ratio=0.5,
        trafo3w_losses="star", neglect_open_switch_branches=True,
    )  # fmt: skip
    result = opfsdr.solve(net, threads=1)
    assert result.upper_bound == pytest.approx(cost_of_runpp(net), abs=1e-4)
    assert abs(result.upper_bound - plain) > 0.1
    assert any("trafo_model=pi" in text for text in result.warnings)


def test_a_gens_voltage_limits_only_narrow_its_own_bus():
    net = feeder(min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_buses(net, 2, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_lines_from_parameters(net, [1, 1], [2, 3], 1, 0.3, 0.35, 10, 0.6)
    pp.create_gens(net, [1, 2, 3], 0)
    net.gen["min_vm_pu"], net.gen["max_vm_pu"] = [0.8, 0.95, np.nan], [1.05, 1.2, np.nan]
    limits = read_case(net).bus[1:, [Bus.VMIN, Bus.VMAX]]
    assert limits.tolist() == [[0.9, 1.05], [0.95, 1.1], [0.9, 1.1]]


def test_an_impedance_is_limited_only_by_a_max_loading_percent():
    net = feeder()
    for _ in range(2):
        pp.create_impedance(net, 0, 1, 0.01, 0.02, sn_mva=4)
    net.impedance["max_loading_percent"] = [np.nan, 50]
    case = read_case(net)
    assert case.branch[1:, Branch.RATE_A].tolist() == [0, 2]
    assert case.warnings[0].endswith("runopp takes sn_mva for one: impedance 0")


def test_a_case_keeps_coordinates_and_energy(read):
    net = feeder()
    pp.create_bus(net, 20, geodata=(8.5, 49))
    net.bus.loc[0, "geo"] = "not a point"
    pp.create_storage(net, 1, 0, 8, soc_percent=25, min_e_mwh=1, controllable=True)
    for case in (read_case(net), read(pp.to_json(net), "net.json")):
        np.testing.assert_equal(case.coordinates, [[np.nan, np.nan], [np.nan, np.nan], [8.5, 49]])
        energy = case.elements.storage
        assert np.ravel(list(vars(energy).values())).tolist() == [1, 1, 8, 2]
        assert case.elements.results is None


@pytest.mark.parametrize("apart", [False, True], ids=["1.2", "1.4"])
def test_json_of_pandapower_1(read, apart):
    """Tables were dicts of columns, power was in kW, and generation was negative."""
    rows = {
        "bus": {"name": "b", "vn_kv": 20.0, "in_service": True},
        "ext_grid": {"bus": 0, "vm_pu": 1.0, "va_degree": 0.0, "in_service": True},
        "line": {"from_bus": 0, "to_bus": 1, "length_km": 5.0, "r_ohm_per_km": 0.3}
        | {"x_ohm_per_km": 0.35, "c_nf_per_km": 10.0, "imax_ka": 0.6, "in_service": True},
        "load": {"bus": 1, "p_kw": 2000.0, "q_kvar": 500.0, "scaling": 1.0, "in_service": True},
        "sgen": {"bus": 1, "p_kw": -1000.0, "q_kvar": -400.0, "type": None, "in_service": True},
    }
    document = {k: {name: {"0": x} for name, x in row.items()} for k, row in rows.items()}
    document["bus"] = {name: {"1": x, "0": x} for name, x in rows["bus"].items()}
    document["gen"] = {"bus": {}, "p_kw": {}}
    document["bus_geodata"] = {"x": {"1": 3.0}, "y": {"1": 4.0}}
    values = {"version": 1.4 if apart else 1.2, "f_hz": 50.0, "sn_kva": 1000.0}
    document |= {"parameters": {"parameter": values}} if apart else values
    case = read(json.dumps(document), "old.json")
    assert 30 * (opfsdr.solve(case, threads=1).upper_bound) == pytest.approx(30.114516)
    assert case.coordinates[1].tolist() == [3, 4]
    document["piecewise_linear_cost"] = {"type": {"0": "p"}}
    with pytest.raises(InputError, match="create them anew"):
        read(json.dumps(document), "old.json")


def test_tables_that_are_no_part_of_the_problem_cannot_refuse_a_file(read):
    document = json.loads(pp.to_json(feeder()))
    for name in ("res_bus", "controller", "measurement", "profiles", "std_types"):
        document["_object"][name] = {"_class": "DataFrame", "orient": "split", "_object": "{"}
    assert len(read(json.dumps(document), "net.json").bus) == 2
