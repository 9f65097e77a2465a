"""Our problem against pandapower's power flow, which knows nothing of our conversion."""

import copy

import numpy as np
import pytest

import opfsdr
from opfsdr import InputError, read_case
from opfsdr.grid.build import build_network
from opfsdr.grid.flows import branch_flows, mismatch
from opfsdr.grid.network import OperatingPoint

pp = pytest.importorskip("pandapower")
nets = pytest.importorskip("random_nets")
variants = pytest.importorskip("pandapower_nets")

pytestmark = pytest.mark.filterwarnings("ignore")
POWER = ["p_mw", "q_mvar"]


def runpp(net):
    pp.runpp(net, **nets.TOLERANCE)
    return net


def assert_runpp_reproduces(result, net):
    result.fill(net, setpoints=True)
    flow = runpp(copy.deepcopy(net))
    ours, theirs = (
        n.res_bus.vm_pu * np.exp(1j * np.radians(n.res_bus.va_degree)) for n in (net, flow)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    for kind in ("ext_grid", "gen", "sgen", "load", "storage", "motor", "ward", "asymmetric_load"):
        ours, theirs = (n[f"res_{kind}"][POWER].fillna(0) for n in (net, flow))
        np.testing.assert_allclose(ours, theirs, atol=1e-3, err_msg=kind)
    np.testing.assert_allclose(net.res_bus.p_mw.fillna(0), flow.res_bus.p_mw.fillna(0), atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_runpp_at_our_dispatch_gives_our_point(seed):
    net = nets.random_net(seed, controllable=True)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.85, 1.15
    net.load["const_z_p_percent"] = 30.0 * (seed % 2)
    assert_runpp_reproduces(opfsdr.solve(net, threads=1), net)


@pytest.mark.parametrize("seed", range(5, 10))
def test_a_power_flow_within_its_limits_is_the_solution(seed):
    net = runpp(nets.random_net(seed, controllable=False))
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = net.res_bus.vm_pu - 1e-3, net.res_bus.vm_pu + 1e-3
    # A transformer's limit is exact to within its no-load current, which is 0.1% to 0.2%.
    for kind, margin in (("line", 1e-2), ("trafo", 0.2), ("trafo3w", 0.2)):
        net[kind]["max_loading_percent"] = net[f"res_{kind}"].loading_percent + margin
    slack = net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw[net.gen.slack].sum()
    result = opfsdr.solve(net, threads=1)
    assert result.upper_bound == pytest.approx(30 * slack, abs=1e-3)
    assert result.lower_bound <= 30 * slack + 1e-6


@pytest.mark.parametrize("kind", ["trafo", "trafo3w"])
@pytest.mark.parametrize("seed", [5, 8])
def test_a_transformers_limit_is_on_runpps_loading(seed, kind):
    net = nets.random_net(seed, controllable=False)
    net.trafo["sn_mva"], net.trafo["pfe_kw"] = 5.0, 4.0
    net.trafo3w[["sn_hv_mva", "sn_mv_mva", "sn_lv_mva", "pfe_kw"]] = 4.0, 4.0, 4.0, 3.0
    pp.create_load(net, net.trafo3w.mv_bus.iloc[0], 3, 1)
    net[kind]["max_loading_percent"] = 100.0
    case = read_case(runpp(net))
    network, stored = build_network(case), case.elements.results
    rows = network.buses.row
    point = OperatingPoint(stored.vm[rows], np.radians(stored.va[rows]), network.units.start)
    flows, branches = branch_flows(network, point), network.branches
    current = np.maximum(
        np.abs(flows.power_from) / point.vm[branches.from_bus],
        np.abs(flows.power_to) / point.vm[branches.to_bus],
    )
    ids = case.ids("branch")
    for index, loading in net[f"res_{kind}"].loading_percent.items():
        own = ids.row[(ids.id == index) & np.char.startswith(ids.element, kind)]
        ours = (100 * current / branches.rate)[np.isin(branches.row, own)].max()
        assert ours == pytest.approx(loading, abs=net[kind].i0_percent[index])


def test_stored_results_balance_every_bus(read):
    net = runpp(nets.random_net(1, controllable=True))
    case = read(pp.to_json(net), "net.json")
    network, stored = build_network(case), case.elements.results
    units, lines = network.units, network.units.row[network.units.terminal]
    power = [*stored.gen[units.row[~units.terminal]], *stored.dcline[lines[:1]].T.ravel()]
    rows, output = network.buses.row, np.r_[np.real(power), np.imag(power)] / case.base_mva
    point = OperatingPoint(stored.vm[rows], np.radians(stored.va[rows]), output)
    assert np.abs(mismatch(network, point)).max() < 1e-7


@pytest.fixture(scope="module")
def ring():
    """It is whole after any one outage."""
    net = variants.build("three_windings")
    for name in ("storage_and_loads", "equivalents", "dcline"):
        variants.VARIANTS[name](net)
    for table in (net.line, net.trafo3w):
        table["max_loading_percent"] = np.nan
    net.bus["min_vm_pu"] = 0.85
    net.storage.loc[3, "bus"], net.dcline["from_bus"] = 31, 20
    pp.create_asymmetric_load(net, 3, 1, 2, 0, 0.5)
    return net, opfsdr.Study(net, threads=1)


@pytest.mark.parametrize(
    "changes",
    [
        {"outages": ["line 2", "sgen 0", "dcline 3"]},
        {"outages": ["bus 31"], "loads": {20: (30, 4)}},
        {"outages": ["trafo3w 8", "bus 30", "bus 31"], "load_scale": 0.9},
        {"loads": {"load 0": 45, "sgen 1": (6, 0)}},
    ],
    ids=str,
)
def test_fill_shows_what_a_study_changed(ring, changes):
    net, result = copy.deepcopy(ring[0]), ring[1].solve(**changes)
    result.fill(net)
    assert net.load.equals(ring[0].load)
    assert net.line.equals(ring[0].line)
    shown = net.res_load.copy()
    assert_runpp_reproduces(result, net)
    assert net.res_load.equals(shown)


def test_fill_refuses_what_the_net_cannot_show(ring):
    net = copy.deepcopy(ring[0])
    with pytest.raises(InputError, match="bus 10 was solved with a load, but has no element"):
        ring[1].solve(loads={10: 5}).fill(net)
    without_slack = ring[1].solve(outages=["ext_grid 0"], p_limits={"gen 0": (0, 200)})
    with pytest.raises(InputError, match="no path to the slack"):
        without_slack.fill(net, setpoints=True)
    assert pp.to_json(net) == pp.to_json(ring[0])
