"""Elements by their names, the list of single outages, and what an outage cuts off."""

from dataclasses import replace

import numpy as np
import pytest

import opfsdr
from opfsdr import InputError
from opfsdr.grid.changes import change_case
from opfsdr.grid.columns import Branch, Bus
from opfsdr.grid.outages import cut_off
from opfsdr.io.scenarios import Scenario, apply_scenario, single_outages, splits_network


@pytest.fixture(scope="module")
def case(shipped):
    return opfsdr.read_case(shipped("case118_ieee"))


def test_a_branch_by_its_buses(case):
    assert change_case(case, outages="branch 5-4").changes == ("Branch 3 (bus 4 to 5) is out",)
    second = change_case(case, outages="branch 49-42 circuit 2")
    assert np.flatnonzero(second.branch[:, Branch.STATUS] == 0).tolist() == [66]
    assert "no circuit or machine ids" in second.warnings[-1]
    assert change_case(second, outages="42-49").changes[-1].startswith("Branch 66")
    assert "already out" in change_case(second, outages="branch 67").warnings[-1]


@pytest.mark.parametrize(
    ("outage", "cause"),
    [
        ("branch 42-49", "ambiguous .* 'branch 66' or 'branch 67'"),
        ("branch 42-49-3", "has no branch 42-49-3"),
        ("branch 4-5-0", "has no branch 4-5-0"),
        ("branch 1-9", "not a range of rows"),
        ("gen at bus 2", "has no gen at bus 2"),
    ],
)
def test_no_guess_between_elements(case, outage, cause):
    with pytest.raises(InputError, match=cause):
        change_case(case, outages=outage)


def test_what_the_118_bus_case_loses(case):
    assert len(single_outages(case, "all")) == 186 + 54
    assert len(single_outages(case, "branches", splitting=False)) == 177
    lost = cut_off(case, change_case(case, outages="branch 8-9"))
    assert case.bus[lost, Bus.ID].tolist() == [9, 10]


@pytest.mark.parametrize("seed", range(8))
def test_the_list_without_splits_agrees_with_trying_each(case, seed):
    branch = case.branch.copy()
    branch[:, Branch.STATUS] = np.random.default_rng(seed).random(len(branch)) < 0.3 + seed / 12
    thin = replace(case, branch=branch)
    every = single_outages(thin, "branches")
    whole = [s for s in every if not splits_network(thin, apply_scenario(thin, s))]
    assert single_outages(thin, "branches", splitting=False) == whole


@pytest.fixture
def net():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    high, middle, low, far = (pp.create_bus(net, kv, index=kv) for kv in (110, 20, 10, 21))
    pp.create_ext_grid(net, high)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_line(net, middle, far, 1, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, far, 1, 0.2, scaling=0.5, index=3)
    pp.create_load(net, far, 0.3, index=4)
    pp.create_sgen(net, low, 0.7, index=2)
    pp.create_sgen(net, low, 1, controllable=True, min_p_mw=0, max_p_mw=1, index=5)
    return net


def test_a_nets_loads_change_as_if_it_were_edited(net):
    case = opfsdr.read_case(net)
    settings = ("p load 3", 2.5), ("q sgen 2", 0.1), ("pmax sgen 5", 0.4)
    changed = apply_scenario(case, Scenario(outages=("load 4",), settings=settings))
    net.load.loc[3, "p_mw"], net.load.loc[4, "in_service"] = 2.5, False
    net.sgen.loc[2, "q_mvar"], net.sgen.loc[5, "max_p_mw"] = 0.1, 0.4
    edited = opfsdr.read_case(net)
    assert changed.bus[:, [Bus.PD, Bus.QD]] == pytest.approx(edited.bus[:, [Bus.PD, Bus.QD]])
    assert changed.gen == pytest.approx(edited.gen, abs=1e-6, nan_ok=True)
    assert "Load 3: 2.5 MW" in changed.changes
    with pytest.raises(InputError, match="'pmax sgen 5'"):
        change_case(case, loads={"sgen 5": 1})
    with pytest.raises(InputError, match="'p sgen 2'"):
        change_case(case, p_limits={"sgen 2": (0, 1)})


def test_a_three_winding_transformer_is_one_outage(net):
    case = opfsdr.read_case(net)
    assert [s.name for s in single_outages(case, "all")] == [
        "line 0",
        "trafo3w 0",
        "ext_grid 0",
        "sgen 5",
    ]
    for name in "trafo3w 0", "branch 10-110-20":
        changed = change_case(case, outages=name)
        assert changed.changes == ("Trafo3w 0 is out",)
        assert changed.branch[:, Branch.STATUS].sum() == 1
    assert change_case(case, outages="line 21-20").changes == ("Line 0 is out",)


@pytest.mark.parametrize("tag", ["1", "BL", "&1", "@1", "1+", "1#2", "A#2", "/"])
def test_every_circuit_id_names_its_own_branch(case, tag):
    ends = case.branch[:, :2].astype(int)
    tags = [tag if row == 66 else "9" if tag == "1" else "1" for row in range(len(ends))]
    keys = tuple(f"{a}-{b}-{own}" for (a, b), own in zip(ends, tags, strict=True))
    ids = replace(case.ids("branch"), key=keys, tag=tuple(tags))
    raw = replace(case, format="psse", identities={"branch": ids})
    (outage,) = (s for s in single_outages(raw, "branches") if s.name == f"branch 42-49-{tag}")
    assert np.flatnonzero(apply_scenario(raw, outage).branch[:, Branch.STATUS] == 0).tolist() == [
        66
    ]
