"""`schedule`: published optima, what it reduces to, its tables, and its certificate."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import random_case
from typer.testing import CliRunner

import opfsdr
from opfsdr.certificate.check import check
from opfsdr.certificate.file import read_certificate
from opfsdr.cli.app import app
from opfsdr.grid.columns import Gen
from opfsdr.pipeline import joined

SCALES = [1, 0.9, 0.8, 0.95, 1]
PJM, PJM_WITH_STORES = 78491.0425, 68782.0125
"""ExaModelsPower's optima for those scales and ramps of 10%."""


def scaled(scales):
    return pd.DataFrame({"load_scale": scales})


@pytest.fixture(scope="module")
def pjm(shipped):
    return opfsdr.read_case(shipped("case5_pjm"))


@pytest.fixture(scope="module")
def stored(pjm):
    """With the second unit at bus 2, and stores at buses 2 and 4."""
    gen = pjm.gen.copy()
    gen[1, Gen.BUS] = 2
    store = [0, 0, 1, 200, 100, 72, 0.9, 0.85, 1000, -1000, 1000, 0.1, 0.01, 0, 0, 1]
    return replace(pjm, gen=gen, extras={"storage": np.array([[2, *store], [4, *store]])})


@pytest.fixture(params=["together", "apart"])
def either_way(request, monkeypatch):
    if request.param == "apart":
        monkeypatch.setattr(joined, "JOINT_BUSES", 0)


def test_published_optima_are_met(pjm, stored, either_way, tmp_path):
    for case, cost in ((pjm, PJM), (stored, PJM_WITH_STORES)):
        result = opfsdr.schedule(case, scaled(SCALES), ramp=10, certificate=tmp_path / "c.npz")
        assert result.upper_bound == pytest.approx(cost, rel=1e-6)
        assert 0.93 * cost < result.lower_bound < cost
        verdict = opfsdr.verify(case, tmp_path / "c.npz")
        assert (verdict.problem, verdict.upper_bound) == ("schedule", result.upper_bound)
        assert verdict.lower_bound == pytest.approx(result.lower_bound, rel=1e-9)
        assert "5 periods of 60 minutes" in verdict.changes[0]


def test_the_prices_of_a_point_lose_nothing_where_the_relaxation_is_exact(shipped, monkeypatch):
    monkeypatch.setattr(joined, "JOINT_BUSES", 0)
    monkeypatch.setattr(joined, "ROUNDS", 0)
    case, profile = shipped("case30_ieee"), scaled([0.9, 1, 0.9])
    result = opfsdr.schedule(case, profile, ramp=10)
    assert result.status == "optimal"
    assert result.lower_bound > 1.04 * opfsdr.schedule(case, profile).upper_bound


def test_periods_are_relaxed_together_where_the_prices_leave_a_wide_gap(shipped, monkeypatch):
    """These ramps give negative prices, and the periods apart a gap of 3%."""
    monkeypatch.setattr(joined, "JOINT_BUSES", 0)
    result = opfsdr.schedule(shipped("case14_ieee"), scaled([0.87, 1, 0.88]), ramp=10)
    assert result.gap_percent < 1


def test_without_a_point_violated_ramps_are_added(shipped, monkeypatch):
    case, profile = shipped("case30_ieee"), scaled([0.9, 1, 0.9])
    whole = opfsdr.schedule(case, profile, ramp=10, no_local=True)
    monkeypatch.setattr(joined, "JOINT_BUSES", 0)
    lazy = opfsdr.schedule(case, profile, ramp=10, no_local=True)
    assert lazy.status == "bound_only"
    assert lazy.lower_bound == pytest.approx(whole.lower_bound, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_loose_ramps_give_the_sum_of_the_periods(seed, either_way):
    case = random_case(seed).case
    alone = opfsdr.solve(case, dclines=True)
    result = opfsdr.schedule(case, scaled([1, 1, 1]), ramp=1000, step=15, dclines=True)
    assert result.lower_bound == pytest.approx(0.75 * alone.lower_bound, rel=1e-5)
    assert result.upper_bound == pytest.approx(0.75 * alone.upper_bound, rel=1e-5)
    assert result.period["cost"].sum() == pytest.approx(result.upper_bound)


def test_one_period_is_a_solve(pjm):
    alone, result = opfsdr.solve(pjm), opfsdr.schedule(pjm, scaled([1]))
    assert result.lower_bound == pytest.approx(alone.lower_bound, rel=1e-9)
    for name in ("bus", "gen", "branch"):
        table = getattr(alone, name)
        pd.testing.assert_frame_equal(getattr(result, name).loc[1][table.columns], table)


def test_ramps_follow_the_step_and_ramp_30(pjm):
    gen = pjm.gen.copy()
    gen[:4, Gen.RAMP_30] = 0.05 * gen[:4, Gen.PMAX]
    case = replace(pjm, gen=gen, extras={"time_elapsed": np.array([[0.5]])})
    result = opfsdr.schedule(case, scaled([1, 0.7]))
    second = result.gen.loc[2]
    assert second["max_ramp_mw"].tolist() == pytest.approx([2, 8.5, 26, 10, np.inf])
    assert second.loc[3, "ramp_mw"] == pytest.approx(-26, abs=1e-4)
    gen[2, Gen.RAMP_30] += 0.01
    saved = result.upper_bound - opfsdr.schedule(case, scaled([1, 0.7])).upper_bound
    ramp = result.binding.query("limit == 'ramp down' and id == 3").iloc[0]
    assert (ramp["period"], ramp["price"]) == (2, pytest.approx(saved / 0.01 / 0.5, rel=1e-2))


def test_a_price_is_the_cost_of_one_more_mwh(stored):
    def solved(load):
        return opfsdr.schedule(stored, pd.DataFrame({"p bus 3": [250, load]}), ramp=20, step=30)

    result = solved(300)
    more = (solved(300.1).upper_bound - result.upper_bound) / 0.1 / 0.5
    assert result.bus.loc[(2, 3), "lam_p"] == pytest.approx(more, rel=1e-3)


def test_an_infeasible_period_is_named(pjm, either_way, tmp_path):
    profile = scaled([1, 2, 1]).set_axis(["night", "peak", "evening"])
    result = opfsdr.schedule(
        pjm, profile, certificate=tmp_path / "c.npz", report=tmp_path / "r.html"
    )
    assert result.infeasibility["periods"] == ["peak"]
    assert "Period peak is infeasible by itself" in str(result)
    assert opfsdr.verify(pjm, tmp_path / "c.npz").infeasible


def test_ramps_that_cannot_follow_are_named(pjm, either_way):
    result = opfsdr.schedule(pjm, scaled([0.5, 0.5, 1]), ramp=10)
    assert result.status == "infeasible"
    assert result.infeasibility["limits"][0]["name"].endswith("into period 3")
    drop = pd.DataFrame({"pmin gen 1": [40, 0], "pmax gen 1": [40, 0]})
    assert "ramp of generator 1" in str(opfsdr.schedule(pjm, drop, ramp=10))


def test_a_certificate_holds_only_for_its_own_schedule(stored, tmp_path):
    opfsdr.schedule(stored, scaled(SCALES), ramp=10, certificate=tmp_path / "c.npz")
    proof = read_certificate(tmp_path / "c.npz", 2**30)
    posed = proof.derivation

    def valid(settings=None, arrays=None):
        other = replace(
            posed, settings=posed.settings | (settings or {}), arrays=posed.arrays | (arrays or {})
        )
        return check(stored, replace(proof, derivation=other)).valid

    assert valid()
    for settings in ({"ramp": 50}, {"ramp": 1}, {"ramp": "x"}, {"step": 30}, {"names": ["1"]}):
        assert not valid(settings)
    assert not valid(arrays={"bus.value": 0.9 * posed.arrays["bus.value"]})
    assert not valid(arrays={"bus.cell": posed.arrays["bus.cell"] + 10**6})
    emptier = stored.storage.copy()
    emptier[:, 3] = 0
    assert not check(replace(stored, extras={"storage": emptier}), proof).valid


def test_tightening_and_small_cliques_give_valid_bounds(pjm, tmp_path):
    profile, path = scaled([1, 0.95]), tmp_path / "c.npz"
    plain = opfsdr.schedule(pjm, profile, ramp=10)
    assert opfsdr.schedule(pjm, profile, ramp=10, max_clique=2).lower_bound < plain.lower_bound - 1
    tight = opfsdr.schedule(pjm, profile, ramp=10, tighten=True, gap=4, certificate=path)
    assert plain.lower_bound + 1 < tight.lower_bound <= plain.upper_bound
    assert opfsdr.verify(pjm, path).lower_bound == pytest.approx(tight.lower_bound)


def test_a_stopped_schedule_has_a_valid_bound(stored, either_way):
    result = opfsdr.schedule(stored, scaled(SCALES), ramp=10, time_limit=1e-6)
    assert result.stopped == "time_limit"
    assert result.lower_bound <= PJM_WITH_STORES
    assert result.period["cost"].isna().all()


def test_the_command_writes_what_reads_back(shipped, tmp_path):
    (tmp_path / "day.csv").write_text("hour;load_scale;pmax gen 5\n6;0,9;\n7;1;450\n")
    files = ["--out", tmp_path / "r.json", "--report", tmp_path / "r.html"]
    words = ["schedule", shipped("case5_pjm"), tmp_path / "day.csv", "--ramp", "10", "--json"]
    facts = json.loads(CliRunner().invoke(app, [*map(str, words + files)]).stdout)
    assert (facts["periods"], facts["options"]["ramp"]) == (2, 10)
    stored = opfsdr.read_result(tmp_path / "r.json")
    assert stored.gen.loc[(2, 5), "max_p_mw"] == 450
    assert stored.period["name"].tolist() == ["6", "7"]
    assert "Binding ramps" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"ramp": -1}, "--ramp must be a percentage"),
        ({"step": 0}, "--step must be minutes above 0"),
        ({"final_energy": "full"}, "free or initial"),
        ({"out": "solved.m"}, "holds one period"),
        ({"profile": pd.DataFrame({"p bus 77": [1]})}, "in period 1: .* no bus 77"),
    ],
)
def test_bad_input_is_refused(pjm, keywords, cause):
    with pytest.raises(opfsdr.InputError, match=cause):
        opfsdr.schedule(pjm, **{"profile": scaled([1])} | keywords)


def test_a_schedule_that_cannot_fit_is_refused_before_it_starts(shipped, monkeypatch):
    monkeypatch.setattr("opfsdr.runtime.memory.usable_memory", lambda: 2**31)
    with pytest.raises(opfsdr.UnavailableError, match="joins 8,760 states"):
        opfsdr.schedule(shipped("case300_ieee"), scaled([1] * 8760))
