"""Bounded blocks, `adaptive`, and what is solved when memory or time is short.

Time is never measured here: the forecasts and the clock's reading are given.
"""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import opfsdr
from opfsdr.cli.app import app
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline, ladder
from opfsdr.runtime import memory
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.native.forecast import Forecast

MIB = 2**20
SOC_GAP = 0.91
"""PGLib's published gap of case118_ieee, in percent."""


@pytest.fixture
def case(shipped):
    return shipped("case118_ieee")


@pytest.fixture
def steep(monkeypatch):
    """Needs that grow with the blocks as they do on a large meshed grid."""

    def forecast(problem, blocks, threads):
        order = int(blocks.orders.max())
        return Forecast(100 * MIB * order, 10.0**order, threads)

    monkeypatch.setattr(ladder, "forecast", forecast)


def solve(case, **options):
    seen = []
    result = Pipeline(Options(threads=1, **options)).run(case, listener=seen.append)
    solves = sum(p.stage == "solve" and p.iteration == 1 for p in seen)
    return result, solves


def test_each_order_gives_a_stronger_proven_bound(case, tmp_path):
    results = [opfsdr.solve(case, threads=1, max_clique=k) for k in (2, 3, 4, 50, None)]
    bounds = [result.lower_bound for result in results]
    assert bounds[0] < bounds[1] < bounds[2] < bounds[3] == bounds[4]
    assert results[0].gap_percent == pytest.approx(SOC_GAP, abs=0.01)
    assert [r.relaxation.max_clique_limit for r in results] == [2, 3, 4, None, None]
    assert not any(r.relaxation.limited_by or r.warnings for r in results)
    assert results[1].cliques["size"].max() == 3
    results[1].save_certificate(tmp_path / "proof.npz")
    assert opfsdr.verify(case, tmp_path / "proof.npz").lower_bound == bounds[1]


@pytest.mark.usefixtures("steep")
def test_adaptive_climbs_only_while_the_gap_is_open(case):
    loose, once = solve(case, relaxation="adaptive", gap=1)
    assert (loose.status, loose.relaxation.max_clique_limit, once) == ("optimal", 3, 1)
    tight, often = solve(case, relaxation="adaptive", gap=1e-4)
    assert (tight.status, tight.relaxation.max_clique_limit) == ("feasible", None)
    assert tight.lower_bound == opfsdr.solve(case, threads=1).lower_bound
    assert often > 1


@pytest.mark.usefixtures("steep")
def test_adaptive_ends_a_solve_that_has_met_the_gap(case):
    gaps = [opfsdr.solve(case, threads=1, max_clique=k).gap_percent for k in (3, None)]
    result, _ = solve(case, relaxation="adaptive", gap=sum(gaps) / 2)
    assert (result.status, result.relaxation.status) == ("optimal", "target_reached")
    assert not result.warnings


def test_adaptive_skips_rungs_that_cost_as_much_as_the_tree(case):
    result, solves = solve(case, relaxation="adaptive", gap=1)
    assert (result.relaxation.max_clique_limit, solves) == (None, 1)


@pytest.mark.usefixtures("steep")
def test_too_little_memory_gives_the_strongest_bound_that_fits(case, monkeypatch):
    monkeypatch.setattr(ladder, "usable_memory", lambda: 300 * MIB)
    result, solves = solve(case)
    assert (result.relaxation.max_clique_limit, result.relaxation.limited_by) == (3, "memory")
    assert (result.status, result.stopped, solves) == ("feasible", None, 1)
    assert "would not fit in the memory" in result.warnings[0]


@pytest.mark.usefixtures("steep")
def test_the_solvers_own_refusal_leads_down_the_ladder(case, monkeypatch):
    solve_fully = NativeSolver.solve

    def refuse_above(most):
        def solve_or_refuse(self, problem, *rest):
            memory.require_memory(2**60 * int(problem.cliques.orders.max() > most), "no advice")
            return solve_fully(self, problem, *rest)

        monkeypatch.setattr(NativeSolver, "solve", solve_or_refuse)

    refuse_above(3)
    found = solve(case)[0].relaxation
    assert (found.max_clique_limit, found.limited_by) == (3, "memory")
    refuse_above(1)
    with pytest.raises(opfsdr.UnavailableError, match="GiB of memory"):
        solve(case)


@pytest.mark.usefixtures("steep")
@pytest.mark.parametrize(("room", "limit"), [(500, 2), (5e3, 3), (5e4, 4), (1e30, None)])
def test_a_time_limit_gives_the_strongest_bound_that_fits(case, monkeypatch, room, limit):
    monkeypatch.setattr(Control, "remaining", lambda _: room)
    monkeypatch.setattr(ladder.Ladder, "_seconds", lambda _, needs: needs.work)
    result, _ = solve(case, time_limit=1e6)
    assert result.relaxation.max_clique_limit == limit
    assert result.relaxation.limited_by == (limit and "time")
    assert result.upper_bound == pytest.approx(97214, abs=1)
    assert bool(limit) == any("--time-limit" in warning for warning in result.warnings)


def test_a_point_comes_first_when_the_bound_may_take_all_the_time(case, monkeypatch):
    monkeypatch.setattr(ladder.Ladder, "_seconds", lambda *_: 1e9)
    solve_fully = NativeSolver.solve

    def use_up_the_time(self, problem, control, *rest):
        control.deadline = 0.0
        return solve_fully(self, problem, control, *rest)

    monkeypatch.setattr(NativeSolver, "solve", use_up_the_time)
    result, _ = solve(case, time_limit=1e6)
    assert (result.status, result.stopped) == ("feasible", "time_limit")


def test_a_long_solve_says_what_would_be_quicker(case, monkeypatch):
    real = ladder.forecast
    monkeypatch.setattr(ladder, "forecast", lambda *args: replace(real(*args), work=1e16))
    run = CliRunner().invoke(app, ["solve", str(case), "--threads", "1", "--json"])
    assert "--relaxation adaptive" in run.stderr
    assert json.loads(run.stdout)["relaxation"]["max_clique_limit"] is None


def test_info_predicts_less_for_smaller_blocks(shipped):
    run = CliRunner().invoke(app, ["info", str(shipped("case1354_pegase")), "--json"])
    facts = json.loads(run.stdout)
    assert facts["bounded"][0]["max_clique"] == 2
    assert 0 < facts["bounded"][0]["solve_seconds"] < facts["solve_seconds"]
