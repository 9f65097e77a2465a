"""A study's solves equal fresh solves of a case that was edited by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import random_case

import opfsdr
from opfsdr.conic import families
from opfsdr.conic.chordal import convert
from opfsdr.conic.ordering import clique_tree
from opfsdr.grid.build import build_network
from opfsdr.grid.changes import change_case
from opfsdr.grid.columns import Branch, Bus, Gen
from opfsdr.pipeline.reuse import differs_in_loads_only, with_loads
from opfsdr.relaxation.build import build_relaxation


@pytest.fixture(scope="module")
def study(shipped):
    return opfsdr.Study(shipped("case14_ieee"), no_local=True, threads=1)


def edited(case, edits):
    tables = {table: getattr(case, table).copy() for table, *_ in edits}
    for table, row, column, value in edits:
        tables[table][row, column] = value
    return replace(case, **tables)


@pytest.mark.parametrize(
    ("changes", "edits"),
    [
        (
            {"loads": {3: 80, 14: (20, 1)}},
            [("bus", 2, Bus.PD, 80), ("bus", 13, [Bus.PD, Bus.QD], [20, 1])],
        ),
        ({"loads": pd.Series({9: 35.0})}, [("bus", 8, Bus.PD, 35)]),
        ({"costs": {1: (0.1, 20, 5)}}, [("gencost", 0, [4, 5, 6], [0.1, 20, 5])]),
        ({"voltage_limits": {"bus 1": (None, 1.03)}}, [("bus", 0, Bus.VMAX, 1.03)]),
        ({"p_limits": {("gen", 1): (0, 240)}}, [("gen", 0, Gen.PMAX, 240)]),
        ({"q_limits": {3: (0, 25)}}, [("gen", 2, Gen.QMAX, 25)]),
        ({"ratings": {1: 170}}, [("branch", 0, Branch.RATE_A, 170)]),
        ({"outages": ["branch 7"]}, [("branch", 6, Branch.STATUS, 0)]),
        # Bus 8 is left with nothing on it, and drops out of the network.
        (
            {"outages": ["generator 5", ("branch", 14)]},
            [("gen", 4, Gen.STATUS, 0), ("branch", 13, Branch.STATUS, 0)],
        ),
        ({"outages": ["bus 12"]}, [("bus", 11, Bus.TYPE, 4)]),
    ],
)
def test_changes_hold_for_one_solve(study, changes, edits):
    before = study.solve().lower_bound
    fresh = opfsdr.solve(edited(study.case, edits), no_local=True, threads=1)
    assert fresh.lower_bound != pytest.approx(before, rel=1e-5)
    assert study.solve(**changes).lower_bound == pytest.approx(fresh.lower_bound, rel=1e-6)
    assert study.solve().lower_bound == before


def test_a_repeated_solve_gives_the_very_bound_of_a_fresh_one(study):
    for scale in (1.05, 0.9, 3.0, 1.05):
        fresh = opfsdr.solve(study.case, load_scale=scale, no_local=True, threads=1)
        again = study.solve(load_scale=scale)
        assert (again.status, again.lower_bound) == (fresh.status, fresh.lower_bound)
        assert again.relaxation == fresh.relaxation


def test_an_earlier_result_is_not_changed_by_a_later_solve(study):
    first = study.solve(load_scale=0.8)
    study.solve(load_scale=1.05)
    fresh = opfsdr.solve(study.case, load_scale=0.8, no_local=True, threads=1)
    pd.testing.assert_frame_equal(first.bus, fresh.bus)


def test_the_network_is_ordered_once(study, monkeypatch):
    monkeypatch.setattr(families, "clique_tree", lambda *_: pytest.fail("ordered again"))
    result = study.solve(outages=["branch 7"], costs={2: [(0, 0), (30, 100), (59, 900)]})
    assert result.status == "bound_only"


@pytest.mark.parametrize("seed", range(10))
def test_new_loads_give_the_problem_that_building_would(seed):
    sample = random_case(seed)
    old = build_relaxation(build_network(sample.case, sample.options))
    tree = clique_tree(old.problem.matrix)
    network = build_network(sample.case, replace(sample.options, load_scale=1.7))
    assert differs_in_loads_only(old.network, network)
    _, reused = with_loads(old, convert(old.problem, tree), network)
    fresh = convert(build_relaxation(network).problem, tree)
    for name in ("c", "b", "h", "lower", "upper", "constant"):
        np.testing.assert_array_equal(getattr(reused, name), getattr(fresh, name))
    assert (reused.A != fresh.A).nnz == (reused.G != fresh.G).nnz == 0


def test_losses_are_counted_from_the_new_load(data):
    study = opfsdr.Study(data / "clean.m", objective="loss", threads=1)
    result = study.solve(load_scale=0.8)
    losses = result.gen["p_mw"].sum() - 0.8 * 225
    assert result.lower_bound == pytest.approx(losses, rel=1e-4)


def test_a_changed_case_verifies_against_its_own_certificate(study, tmp_path):
    result = study.solve(outages=["branch 7"], no_local=False, certificate=tmp_path / "c.npz")
    assert opfsdr.verify(result.case, tmp_path / "c.npz").upper_bound == result.upper_bound
    assert "branch 7" in opfsdr.verify(study.case, tmp_path / "c.npz").changes[0]


def test_crossed_limits_are_refused(study):
    with pytest.raises(opfsdr.InputError, match="generator 1"):
        study.solve(p_limits={1: (300, 200)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": {99: 1}}, "has no bus 99"),
        ({"loads": {2: math.nan}}, r"loads\[2\] must be MW"),
        ({"loads": {2: (1, 2, 3)}}, r"loads\[2\]"),
        ({"loads": {2: "12"}}, r"loads\[2\]"),
        ({"loads": {2: 1, "bus 2": 2}}, "twice"),
        ({"loads": [1, 2]}, "must be a dict"),
        ({"p_limits": {1: 100}}, r"\(min, max\)"),
        ({"ratings": {1: 0}}, "above 0"),
        ({"costs": {1: [(0, 0), (1,)]}}, r"costs\[1\]"),
        ({"outages": [3]}, "needs its kind"),
        ({"outages": ["line 3"]}, "no line 3. Did you mean .*'branch 3'"),
        ({"outages": ["branch"]}, "names no element"),
        ({"outages": 3}, "must be a list"),
    ],
)
def test_a_bad_change_is_refused(study, changes, message):
    with pytest.raises(opfsdr.InputError, match=message):
        change_case(study.case, **changes)
