"""Tightened certificates: what verifies, and what is refused."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import opfsdr
from opfsdr.certificate import file
from opfsdr.certificate.check import check, verify
from opfsdr.certificate.file import read_certificate, write_certificate
from opfsdr.certificate.log import Leaf, LogChecker, Split
from opfsdr.cli.verify import describe
from opfsdr.grid.columns import Bus
from opfsdr.io.read import read_case


@pytest.fixture(scope="module")
def solved(shipped, tmp_path_factory):
    """A result whose log has several splits, and the path of its certificate."""
    path = tmp_path_factory.mktemp("log") / "pjm.npz"
    result = opfsdr.solve(shipped("case5_pjm"), tighten=True, gap=1e-4, threads=1, certificate=path)
    assert len(result._evidence.log) > 4
    return result, path


@pytest.fixture
def stored(solved):
    return read_certificate(solved[1], 2**20)


def version(path):
    with np.load(path) as arrays:
        return json.loads(arrays["header"].tobytes())["version"]


def refusal(solved, certificate):
    verdict = check(solved[0].case, certificate)
    assert (verdict.valid, verdict.lower_bound, verdict.infeasible) == (False, None, False)
    return " ".join(verdict.problems)


def test_verify_gives_the_bound_of_the_solve(solved):
    result, path = solved
    verdict = verify(result.case, path)
    assert (verdict.valid, verdict.lower_bound, verdict.notes) == (True, result.lower_bound, ())
    assert version(path) == 2


def test_a_plain_certificate_stays_version_1(shipped, tmp_path):
    opfsdr.solve(shipped("case5_pjm"), tighten=True, gap=10, certificate=tmp_path / "c.npz")
    assert version(tmp_path / "c.npz") == 1


def test_a_higher_claim_is_refused(solved, stored):
    higher = replace(stored, lower_bound=solved[0].upper_bound + 0.01)
    assert "proves a bound of only" in refusal(solved, higher)
    assert "does not prove" in refusal(solved, replace(stored, infeasible=True))


def test_no_step_can_be_left_out_or_added(solved, stored):
    for k in range(len(stored.log)):
        shorter, longer = stored.log[:k] + stored.log[k + 1 :], stored.log[: k + 1] + stored.log[k:]
        for log in (shorter, longer):
            assert "part" in refusal(solved, replace(stored, log=log))


def test_a_reordered_log_is_refused(solved, stored):
    assert "step" in refusal(
        solved, replace(stored, log=(*stored.log[2:-1], *stored.log[:2], stored.log[1]))
    )
    log = list(stored.log)
    log[1], log[-1] = log[-1], log[1]
    assert "proves" in refusal(solved, replace(stored, log=tuple(log)))


@pytest.mark.parametrize(
    "change",
    [{"value": np.nan}, {"value": 1e9}, {"quantity": -1}, {"quantity": 10**6}, {"side": 2}],
)
def test_a_split_must_lie_in_its_box(solved, stored, change):
    log = replace(stored.log[0], **change), *stored.log[1:]
    assert "step 1 splits outside" in refusal(solved, replace(stored, log=log))


def test_a_limit_that_is_moved_too_far_is_refused(solved, stored):
    split, limits = stored.log[0], LogChecker(solved[0]._evidence.subject.model).prover.quantities
    log = replace(split, value=limits.limits[split.side, split.quantity]), *stored.log[1:]
    assert "step 2 proves" in refusal(solved, replace(stored, log=log))


def test_a_log_proves_nothing_false_of_another_case(solved, stored):
    bus = solved[0].case.bus.copy()
    bus[:, Bus.PD] *= 0.99
    verdict = check(replace(solved[0].case, bus=bus), replace(stored, point=None))
    assert not verdict.valid
    assert "another case" in verdict.problems[0]


def test_no_perturbed_leaf_passes_the_optimum(solved):
    evidence, rng = solved[0]._evidence, np.random.default_rng(0)
    checker = LogChecker(evidence.subject.model)
    box, size = checker.prover.quantities.limits, checker.prover.size
    leaves = [step for step in evidence.log if isinstance(step, Leaf)]
    bounds = []
    for _ in range(150):
        vector = rng.choice(leaves).vector(size)
        some = rng.random(size) < rng.choice([0.02, 1])
        vector[some] += 10 ** rng.uniform(-12, 2) * rng.normal(size=some.sum())
        vector[rng.integers(size)] *= rng.choice([1, 1, 1, -1, np.nan, 1e300])
        with np.errstate(all="ignore"):
            bounds.append(checker.bound(Leaf.of(vector, 8, rng.random() < 0.2), box))
    assert np.isfinite(bounds).sum() > 20
    assert max(bounds) < solved[0].upper_bound


def test_a_limit_of_minus_zero_is_zero(solved):
    checker = LogChecker(solved[0]._evidence.subject.model)
    box, leaf = checker.prover.quantities.limits.copy(), solved[0]._evidence.log[-1]
    box[:, 0] = -0.0
    assert checker.least(leaf, box) == -np.inf


@pytest.mark.parametrize("name", ["is_split", "value", "width", "masks", "multipliers"])
def test_a_shortened_array_is_refused(solved, tmp_path, name):
    with np.load(solved[1]) as arrays:
        np.savez(tmp_path / "c.npz", **(dict(arrays) | {f"log.{name}": arrays[f"log.{name}"][:-1]}))
    assert "no usable certificate" in verify(solved[0].case, tmp_path / "c.npz").problems[0]


def test_an_oversized_log_is_refused_unread(solved, stored, tmp_path, monkeypatch):
    monkeypatch.setattr(LogChecker, "replay", None)
    with np.load(solved[1]) as arrays:
        for name, size in (("is_split", 2**20), ("multipliers", 2**25)):
            grown = dict(arrays) | {f"log.{name}": np.zeros(size, np.uint8)}
            np.savez_compressed(tmp_path / "c.npz", **grown)
            assert "more than" in verify(solved[0].case, tmp_path / "c.npz").problems[0]
    monkeypatch.setattr(file, "LOG_BYTES", 2**12)
    write_certificate(tmp_path / "c.npz", replace(stored, log=(Split(0, 0, 1.0), *stored.log)))
    assert "more than" in verify(solved[0].case, tmp_path / "c.npz").problems[0]


def test_a_clique_that_repeats_a_bus_is_refused_unfactored(shipped, tmp_path, monkeypatch):
    opfsdr.solve(shipped("case5_pjm"), certificate=tmp_path / "c.npz")
    order = 1400
    cliques = {"clique_start": [0, order], "clique_bus": [0] * order, "blocks": np.ones(order**2)}
    with np.load(tmp_path / "c.npz") as arrays:
        edited = dict(arrays) | {f"multipliers.{name}": v for name, v in cliques.items()}
    np.savez_compressed(tmp_path / "c.npz", **edited)
    monkeypatch.setattr("opfsdr.certificate.voltages._factor", None)
    assert zipfile.is_zipfile(tmp_path / "c.npz")
    assert "do not give" in verify(shipped("case5_pjm"), tmp_path / "c.npz").problems[0]


def test_a_study_is_verified_against_its_file_and_its_changes_are_named(shipped, tmp_path):
    case, path = shipped("case5_pjm"), tmp_path / "c.npz"
    changes = {"loads": {2: 250}, "costs": {1: (0.01, 9, 0)}, "outages": ["gen 4"]}
    result = opfsdr.Study(case, threads=1).solve(**changes, tighten=True, certificate=path)
    verdict = verify(case, path)
    assert (verdict.valid, verdict.lower_bound) == (True, result.lower_bound)
    assert verdict.changes == (
        "PD of bus 2 is 250, not 300",
        "STATUS of generator 4 (at bus 4) is 0, not 1",
        "The costs of the generators are the certificate's, not the case's",
    )
    assert "DIFFERS" in describe(verdict)[0]
    assert verify(result.case, path).changes == ()
    assert not verify(replace(read_case(case), gen=read_case(case).gen[:2]), path).valid
