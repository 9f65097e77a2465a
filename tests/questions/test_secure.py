"""`secure`: independent optima, the three verdicts, its tables, and its certificate."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import opfsdr
from opfsdr.certificate.check import check
from opfsdr.certificate.file import read_certificate
from opfsdr.cli.app import app
from opfsdr.grid.changes import change_case
from opfsdr.grid.columns import Branch, Bus, Gen
from opfsdr.pipeline import joined
from opfsdr.questions.secure import run, screening

OPTIMA = {
    ("case5_pjm", 10): 20885.0616,
    ("case5_pjm", 0): 22814.8539,
    ("case14_ieee", 10): 2599.0409,
}
"""From a separate model in Ipopt, with every branch out but case14's first."""
IEEE14 = [f"branch {k}" for k in range(2, 21)]


@pytest.fixture(scope="module")
def pjm(shipped):
    return opfsdr.read_case(shipped("case5_pjm"))


@pytest.fixture(scope="module")
def secured(pjm):
    return opfsdr.secure(pjm, redispatch=10, threads=1)


def star(rating=50):
    """Two units, each with a double line to a load of 120 MW, and no power at the reference."""
    bus = np.tile([0.0, 1, 0, 0, 0, 0, 1, 1, 0, 100, 1, 1.1, 0.9], (3, 1))
    bus[:, Bus.ID], bus[2, Bus.PD], bus[2, Bus.TYPE] = [1, 2, 3], 120, 3
    gen = np.tile([0.0, 0, 0, 99, -99, 1, 100, 1, 200, 0], (2, 1))
    gen[:, Gen.BUS] = 1, 2
    branch = np.tile([0.0, 3, 0, 0.01, 0, rating, 0, 0, 0, 0, 1, -360, 360], (4, 1))
    branch[:, Branch.FROM] = 1, 1, 2, 2
    cost = np.array([[2.0, 0, 0, 2, 10, 0], [2, 0, 0, 2, 20, 0]])
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": cost}
    return opfsdr.read_case({"version": "2", "baseMVA": 100.0} | tables)


@pytest.mark.parametrize(("name", "redispatch"), OPTIMA)
@pytest.mark.parametrize("apart", [False, True])
def test_independent_optima_are_met(shipped, name, redispatch, apart, monkeypatch, tmp_path):
    if apart:
        monkeypatch.setattr(joined, "JOINT_BUSES", 0)
        monkeypatch.setattr(run, "ALL_BUSES", 0)
    case, cost, path = shipped(name), OPTIMA[name, redispatch], tmp_path / "c.npz"
    outages = IEEE14 if name == "case14_ieee" else None
    result = opfsdr.secure(
        case, outages=outages, redispatch=redispatch, certificate=path, threads=1
    )
    assert result.upper_bound == pytest.approx(cost, rel=1e-6)
    assert 0.97 * cost < result.lower_bound <= cost * (1 + 1e-6)
    verdict = opfsdr.verify(case, path)
    assert (verdict.problem, verdict.upper_bound) == ("secure", result.upper_bound)


def test_the_binding_outages_alone_give_the_same_cost(pjm, secured):
    assert secured.outages["binding"] == ["branch 3"]
    alone = opfsdr.secure(pjm, outages=["branch 3"], redispatch=10)
    assert alone.upper_bound == pytest.approx(secured.upper_bound, rel=1e-7)
    assert secured.security_cost == pytest.approx(20885.0616 - 17551.8908, rel=1e-6)


def test_each_outage_has_a_point_within_its_limits(secured):
    before = secured.gen
    for number, name in enumerate(secured.outage.index, 1):
        after = secured.after(name)
        moved = (after["gen"]["p_mw"] - before["p_mw"]).abs()
        assert (moved <= 0.1 * before["max_p_mw"] + 1e-4).drop(4).all()
        assert not after["branch"].loc[number, "in_service"]
        assert after["branch"]["loading_percent"].max() <= 100 + 1e-4
        losses = after["gen"]["p_mw"].sum() - 1000
        assert after["branch"]["pl_mw"].sum() == pytest.approx(losses, abs=1e-3)


def test_a_price_counts_the_load_in_every_state(pjm, secured):
    more = opfsdr.secure(change_case(pjm, loads={2: 300.1}), redispatch=10, threads=1)
    slope = (more.upper_bound - secured.upper_bound) / 0.1
    assert secured.bus.loc[2, "lam_p"] == pytest.approx(slope, rel=1e-3)


def test_no_outages_is_a_solve(pjm):
    alone, result = opfsdr.solve(pjm), opfsdr.secure(pjm, outages=[])
    assert (result.lower_bound, result.upper_bound) == (alone.lower_bound, alone.upper_bound)
    assert result.bus.equals(alone.bus)
    assert result.outages["count"] == len(result.outage) == 0


def test_rate_c_holds_after_an_outage():
    case = star(rating=60)
    case.branch[:, Branch.RATE_C] = 80
    result = opfsdr.secure(case, flow_limit="P", threads=1)
    assert result.gen["p_mw"].tolist() == pytest.approx([80, 40], abs=1e-3)
    result = opfsdr.secure(case, flow_limit="P", redispatch=5, threads=1)
    assert result.gen["p_mw"].tolist() == pytest.approx([90, 30], abs=1e-3)


def test_a_unit_that_fails_must_be_made_up_for():
    result = opfsdr.secure(star(rating=200), outages=["gen 1"], redispatch=25)
    assert result.gen["p_mw"].tolist() == pytest.approx([50, 70], abs=1e-3)
    assert result.status == "optimal"


def test_outages_that_cannot_be_met_together_are_named(tmp_path):
    outages = [[], "branch 1", "branch 3"]
    result = opfsdr.secure(
        star(), outages=outages, skip_hopeless=True, certificate=tmp_path / "c.npz"
    )
    assert result.infeasibility["outages"] == ["branch 1", "branch 3"]
    assert not result.outages["hopeless"]
    assert opfsdr.verify(star(), tmp_path / "c.npz").infeasible


@pytest.mark.parametrize(
    ("outage", "rating"),
    [([f"branch {k}" for k in (1, 2, 3, 4)], 50), (["gen 1"], 50), (["gen 1"], 200)],
)
def test_a_hopeless_outage_is_proven_or_skipped(outage, rating, tmp_path):
    """A stranded load, too little capacity, and a dispatch that cannot be reached in time."""
    case, name, path = star(rating), "; ".join(outage), tmp_path / "c.npz"
    case.gen[0, Gen.PMIN] = 30
    result = opfsdr.secure(case, outages=["branch 4", outage], redispatch=5, certificate=path)
    assert (result.status, result.infeasibility["outages"]) == ("infeasible", [name])
    assert opfsdr.verify(case, path).infeasible
    result = opfsdr.secure(
        case, outages=["branch 4", outage], redispatch=5, skip_hopeless=True, certificate=path
    )
    assert (result.status, result.outages["skipped"]) == ("optimal", [name])
    assert "1 more outage" in opfsdr.verify(case, path).changes[-1]


def test_an_undecided_outage_leaves_a_bound_but_no_point(pjm, monkeypatch):
    single = screening.Screen.single

    def unsure(screen, outage, last):
        known = outage.names != ("branch 1",)
        return single(screen, outage, last) if known else screening.Finding("undecided")

    monkeypatch.setattr(screening.Screen, "single", unsure)
    result = opfsdr.secure(pjm, redispatch=10, threads=1)
    assert (result.status, result.outages["undecided"]) == ("bound_only", ["branch 1"])
    assert result.lower_bound == pytest.approx(OPTIMA["case5_pjm", 10], rel=1e-6)
    result = opfsdr.secure(pjm, redispatch=10, skip_hopeless=True, threads=1)
    assert (result.status, result.outages["skipped"]) == ("optimal", ["branch 1"])


def test_the_checker_wants_a_point_for_every_outage(pjm, secured, tmp_path):
    secured.save_certificate(tmp_path / "c.npz")
    proof = read_certificate(tmp_path / "c.npz", 2**30)
    posed, points = proof.derivation, proof.derivation.arrays["points"]
    assert check(pjm, proof).valid
    for arrays in ({"points": points[:-1]}, {"points": 1.01 * points}, {"joined": np.array([9])}):
        other = replace(posed, arrays=posed.arrays | arrays)
        assert not check(pjm, replace(proof, derivation=other)).valid
    looser = replace(posed, settings=posed.settings | {"redispatch": 50})
    assert not check(pjm, replace(proof, derivation=looser, point=None)).valid


def test_a_stopped_search_claims_no_secure_point(pjm):
    result = opfsdr.secure(pjm, time_limit=1e-6)
    assert (result.stopped, result.upper_bound) == ("time_limit", None)
    assert result.lower_bound <= OPTIMA["case5_pjm", 0]
    assert len(result.outages["undecided"]) == 6


def test_workers_give_the_same_answer(pjm, secured):
    pytest.importorskip("distributed")
    result = opfsdr.secure(pjm, redispatch=10, workers=2)
    assert result.upper_bound == pytest.approx(secured.upper_bound, rel=1e-7)


def test_the_command_writes_what_reads_back(shipped, tmp_path):
    (tmp_path / "list.csv").write_text("name,outages\n$west<,branch 3\neast,branch 4\n")
    words = ["secure", shipped("case5_pjm"), "--outages", tmp_path / "list.csv", "--json"]
    words += ["--redispatch", 10, "--out", tmp_path / "r.json", "--report", tmp_path / "r.html"]
    facts = json.loads(CliRunner().invoke(app, [*map(str, words)]).stdout)
    assert (facts["outages"]["count"], facts["outages"]["binding"]) == (2, ["$west<"])
    stored = opfsdr.read_result(tmp_path / "r.json")
    assert stored.outage["status"].tolist() == ["survived"] * 2
    assert not stored.outage_branch.loc[("$west<", 3), "in_service"]
    assert "$west&lt;" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"redispatch": -5}, "--redispatch must be a percentage"),
        ({"outages": ["branch 70"]}, "in the outage branch 70: .* no branch 70"),
        ({"outages": 3}, "a file, a DataFrame or a list"),
    ],
)
def test_bad_input_is_refused(pjm, keywords, cause):
    with pytest.raises(opfsdr.InputError, match=cause):
        opfsdr.secure(pjm, **keywords)
