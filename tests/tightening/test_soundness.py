"""No bound passes a feasible cost: on random networks, on awkward data, and with faults put in."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import FEATURES, random_case

import opfsdr
from opfsdr.certificate.log import LogChecker
from opfsdr.certificate.problems import pose
from opfsdr.grid.columns import Branch, Cost
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case
from opfsdr.local import solve_local
from opfsdr.runtime.control import Control
from opfsdr.tightening import Goal, cuts, probes, search, tighten

DATA = Path(__file__).parent / "data"
PJM_PLAIN, PJM_OPTIMUM = 16635.78, 17551.8911


def stopping_after(solves):
    def listener(progress):
        control.interrupted = progress.iteration >= solves

    control = Control(listener=listener)
    return control


def inexact_problem(seed):
    """Where power pays, the relaxation burns it."""
    sample = random_case(seed, buses=4 + seed % 2, features=FEATURES if seed % 2 else None)
    costs = sample.case.gencost.copy()
    for row in costs:
        data, count = row[Cost.DATA :], int(row[Cost.COUNT])
        if row[Cost.MODEL] == 1:
            data[1 : 2 * count : 2] -= 100 * data[0 : 2 * count : 2]
        elif count > 1:
            data[count - 2] -= 100
    options = replace(sample.options, flow_limit="SPI"[seed % 3])
    return sample, pose(replace(sample.case, gencost=costs), options)


def multistart(network, sample, rng):
    """Checked local optima, from the point that the case was built around and from random ones."""
    own, n = sample.point(network), len(network.buses)
    starts = [
        OperatingPoint(rng.uniform(0.9, 1.1, n), own.va + rng.normal(0, 0.3, n), own.output)
        for _ in range(3)
    ]
    found = [solve_local(network, start, Control()) for start in (own, *starts)]
    return [local for local in found if local.point and check_point(network, local.point).feasible]


def test_no_bound_passes_a_multistart_and_many_searches_branch(monkeypatch):
    # Short rounds that never count as paying make the searches branch early.
    monkeypatch.setattr("opfsdr.tightening.narrowing.PROBES", 2)
    monkeypatch.setattr(search, "LEAST_GAIN", 1.0)
    monkeypatch.setattr(search, "LEAST_MOVE", 2.0)
    branched = 0
    for seed in range(12):
        sample, subject = inexact_problem(seed)
        optima = multistart(subject.network, sample, np.random.default_rng(seed))
        best = min(local.cost for local in optima)
        # A point that is said to be dear gives a cut-off that caps no bound.
        dear = replace(optima[0], cost=best + 0.02 * abs(best))
        with monkeypatch.context() as patch:
            patch.setattr(search.BoundSearch, "_find_point", lambda *_: False)
            found = tighten(subject, None, dear if seed < 6 else None, stopping_after(12), Goal(0))
        bound = found.proof.lower_bound
        assert bound <= best + 1e-6 * abs(best), seed
        assert LogChecker(subject.model).replay(found.log, bound).lower_bound == bound
        branched += found.nodes > 1
    assert branched >= 8


def solve_and_verify(case, tmp_path, **options):
    path = tmp_path / "c.npz"
    result = opfsdr.solve(case, tighten=True, threads=1, certificate=path, **options)
    verdict = opfsdr.verify(case, path)
    assert verdict.valid
    assert (verdict.lower_bound, verdict.gap_percent) == (result.lower_bound, result.gap_percent)
    assert verdict.infeasible == (result.status == "infeasible")
    return result


@pytest.mark.parametrize("no_local", [False, True])
@pytest.mark.parametrize("name", ["close_points.m", "close_curve.m"])
def test_a_slope_from_close_points_proves_nothing_false(tmp_path, name, no_local):
    """Both cases have points that cost exactly 4000."""
    assert solve_and_verify(DATA / name, tmp_path, no_local=no_local).lower_bound <= 4000


def test_constants_and_resistances_that_cancel_prove_nothing_false(tmp_path):
    """As decimals the constants add up to 0 and the line has no losses. As doubles, neither."""
    case = read_case(DATA / "close_points.m")
    gen = np.tile(case.gen, (3, 1))
    constants = 1e15 + 0.2, -1e15, -0.2
    gencost = np.array([[2, 0, 0, 2, 20, constant] for constant in constants])
    result = solve_and_verify(replace(case, gen=gen, gencost=gencost), tmp_path, no_local=True)
    assert result.lower_bound <= 4000

    branch = case.branch.copy()
    branch[0, Branch.R] = 1e9 + 0.001
    case = replace(case, branch=branch, branch_extra=np.array([[-1e9, 0, 0, 0, 0]]))
    prover = LogChecker(pose(case, ModelOptions()).model).prover
    admittance = prover.quantities.ports.admittance[-1]
    assert abs(admittance.mid - 1 / (0.001 + 0.05j)) <= admittance.radius


def test_infeasibility_after_tightening_is_verified(tmp_path):
    case, options = DATA / "tightened_infeasible.m", {"flow_limit": "P", "dclines": True}
    assert opfsdr.solve(case, **options).status == "bound_only"
    assert solve_and_verify(case, tmp_path, **options).status == "infeasible"


@pytest.mark.parametrize("no_local", [False, True])
def test_a_false_cut_is_not_believed(shipped, tmp_path, monkeypatch, no_local):
    true_cuts = cuts.pair_cuts

    def false_cuts(*limits):
        return true_cuts(*limits) - np.array([3.0, 0, 0, 0, 0])[:, None]

    monkeypatch.setattr(cuts, "pair_cuts", false_cuts)
    result = solve_and_verify(shipped("case5_pjm"), tmp_path, no_local=no_local)
    assert result.lower_bound == pytest.approx(PJM_PLAIN, abs=0.01)
    assert "checker did not confirm" in str(result.warnings)


@pytest.mark.parametrize("no_local", [False, True])
def test_a_false_limit_is_rejected(shipped, tmp_path, monkeypatch, no_local):
    def false_limit(checker, limits, task, probed, cutoff):
        return float(limits[:, task.quantity].mean()), cutoff

    monkeypatch.setattr(probes, "checked_limit", false_limit)
    result = solve_and_verify(shipped("case5_pjm"), tmp_path, gap=1e-4, no_local=no_local)
    assert result.lower_bound == pytest.approx(PJM_PLAIN, abs=0.01)
    assert "The bound is that of the plain relaxation" in str(result.warnings)


def test_a_missing_branch_is_rejected(shipped, tmp_path, monkeypatch):
    branch = search.BoundSearch._branch
    monkeypatch.setattr(search.BoundSearch, "_narrow", lambda *given: branch(*given)[:1])
    result = solve_and_verify(shipped("case5_pjm"), tmp_path, gap=1e-4)
    assert result.lower_bound == pytest.approx(PJM_PLAIN, abs=0.01)
    assert "The bound is that of the plain relaxation" in str(result.warnings)


def test_a_bound_that_contradicts_a_point_is_dropped(shipped, tmp_path, monkeypatch):
    monkeypatch.setattr(LogChecker, "bound", lambda *_: np.inf)
    result = solve_and_verify(shipped("case5_pjm"), tmp_path)
    assert (result.status, result.lower_bound) == ("feasible", pytest.approx(PJM_PLAIN, abs=0.01))
    assert "contradicts the operating point" in str(result.warnings)
