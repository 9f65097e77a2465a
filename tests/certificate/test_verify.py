"""Certificates: what verifies, what does not, and that no edit gives a false bound."""

import io
import json
import subprocess
import sys
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from opfsdr.certificate.bound import prove
from opfsdr.certificate.check import check, verify
from opfsdr.certificate.file import Certificate, case_digest, read_certificate, write_certificate
from opfsdr.cli import verify as command
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.columns import Bus, Gen
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case

DATA = Path(__file__).parent / "data"
INPUTS = Path(__file__).parents[1] / "data"
CASE, BOUND, INFEASIBLE = (
    DATA / name for name in ("features.m", "version1_bound.npz", "version1_infeasible.npz")
)
# What the release that wrote the first file found. Never write those files again.
LOWER, UPPER = 3684.023322694, 3684.023333246


@pytest.fixture(scope="module")
def case():
    return read_case(CASE)


@pytest.fixture(scope="module")
def stored():
    return read_certificate(BOUND, 2**20)


def certify(case, options, relax, point=None):
    network = build_network(case, options)
    multipliers = relax(network)[0]
    proof = prove(case, options, network, multipliers)
    claims = proof.lower_bound, proof.infeasible, case_digest(case)
    return Certificate(options, multipliers, point, *claims)


def rewritten(tmp_path, header=None, **arrays):
    """The stored certificate with some header keys and arrays replaced, or removed by None."""
    with np.load(BOUND) as file:
        content = dict(file)
    text = json.dumps(json.loads(content["header"].tobytes()) | (header or {}))
    content |= {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez_compressed(
        tmp_path / "edited.npz", **{k: v for k, v in content.items() if v is not None}
    )
    return tmp_path / "edited.npz"


def run(*arguments):
    app = typer.Typer()
    app.command()(command.verify)
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_version_1_files_still_verify(case):
    verdict = verify(CASE, BOUND)
    assert verdict.valid
    assert verdict.lower_bound == pytest.approx(LOWER, rel=1e-9)
    assert verdict.upper_bound == pytest.approx(UPPER, rel=1e-9)
    assert verdict.options == ModelOptions(flow_limit="S", dclines=True)
    assert verdict.notes == build_network(case, verdict.options).warnings
    verdict = verify(case, INFEASIBLE)
    assert (verdict.valid, verdict.infeasible, verdict.lower_bound) == (True, True, None)


def test_a_certificate_holds_however_the_case_was_saved(tmp_path, relax):
    certificate = certify(read_case(INPUTS / "clean.m"), ModelOptions(), relax)
    write_certificate(tmp_path / "proof", certificate)
    for name in ("clean.m", "utf16.m", "typed.m", "ohms.m"):
        verdict = verify(INPUTS / name, tmp_path / "proof")
        assert 5515.229159 * (1 - 1e-6) < verdict.lower_bound < 5515.229159
    assert [path.name for path in tmp_path.iterdir()] == ["proof"]


def test_another_case_is_refused(case):
    assert "another case" in verify(INPUTS / "clean.m", BOUND).problems[0]
    bus = case.bus.copy()
    bus[:, Bus.PD] *= 0.9
    verdict = verify(replace(case, bus=bus), BOUND)
    assert (verdict.valid, verdict.lower_bound, verdict.upper_bound) == (False, None, None)


def test_numbers_that_play_no_part_may_differ(case):
    gen = case.gen.copy()
    gen[:, Gen.PG] += 1
    verdict = verify(replace(case, gen=gen), BOUND)
    assert verdict.valid
    assert "other numbers" in verdict.notes[-1]


def test_a_tightened_bound_is_named_and_not_claimed(case, stored):
    verdict = check(case, replace(stored, tightened_bound=stored.lower_bound + 5))
    assert verdict.lower_bound == pytest.approx(stored.lower_bound, rel=1e-9)
    assert "not verified" in verdict.notes[-1]


def test_later_additions_are_skipped(tmp_path, case):
    assert verify(case, rewritten(tmp_path, {"cuts": 3}, cuts=np.ones(3))).valid


@pytest.mark.parametrize(
    ("header", "arrays", "cause"),
    [
        ({"lower_bound": 1e6}, {}, "not the stated"),
        ({"lower_bound": float("nan")}, {}, "cannot be nan"),
        ({"lower_bound": 10**400}, {}, "no usable certificate"),
        ({"infeasible": True}, {}, "do not prove infeasibility"),
        ({"version": 3}, {}, "version 3"),
        ({"problem": {"kind": "other", "settings": {}}}, {}, "of the kind 'other'"),
        ({"format": "other"}, {}, "another format"),
        ({"options": None}, {}, "no options"),
        ({"options": {"outages": [1]}}, {}, "'outages'"),
        ({"options": {"dclines": "no"}}, {}, "dclines cannot be"),
        ({"options": {"flow_limit": "Q"}}, {}, "must be S, P or I"),
        ({"options": {"dclines": True, "load_scale": 1.01}}, {}, "P balance"),
        ({}, {"point.vm": np.ones(5)}, "violates a constraint"),
        ({}, {"point.vm": np.ones(4)}, "does not fit"),
        ({}, {"multipliers.blocks": None}, "no multipliers.blocks"),
        ({}, {"multipliers.blocks": np.ones(2)}, "do not give"),
        ({}, {"multipliers.blocks": np.array([{}])}, "does not hold numbers"),
        ({}, {"multipliers.blocks": np.ones((2, 2))}, "not a vector"),
        ({}, {"padding": np.zeros(2**25, np.uint8)}, "too much for this case"),
    ],
)
def test_an_edit_is_named(tmp_path, case, header, arrays, cause):
    verdict = verify(case, rewritten(tmp_path, header, **arrays))
    assert (verdict.valid, verdict.lower_bound, verdict.infeasible) == (False, None, False)
    assert cause in " ".join(verdict.problems)


def test_a_certificate_must_state_something(case):
    assert not check(case, Certificate(ModelOptions())).valid


@pytest.mark.parametrize(
    "header",
    [
        "{'descr': '<f8', 'fortran_order': False, 'shape': (1000000000000,)}",
        "{'descr': '<f8', 'fortran_order': False, 'shape': (",
        "{'descr': ',f8', 'fortran_order': False, 'shape': (1,)}",
        "{[]: 1}",
    ],
)
def test_a_wrong_array_header_is_not_believed(tmp_path, case, header):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("header.npy", b"\x93NUMPY\1\0%c\0%s" % (len(header), header.encode()))
    (tmp_path / "c.npz").write_bytes(content.getvalue())
    assert not verify(case, tmp_path / "c.npz").valid


def test_damaged_bytes_never_change_the_bound(tmp_path, case, stored):
    rng, whole = np.random.default_rng(0), BOUND.read_bytes()
    for trial in range(100):
        content = bytearray(whole[: rng.integers(len(whole))] if trial % 5 == 0 else whole)
        content[rng.integers(len(content))] ^= 1 << rng.integers(8)
        (tmp_path / "c.npz").write_bytes(content)
        verdict = verify(case, tmp_path / "c.npz")
        assert not verdict.valid or verdict.lower_bound == pytest.approx(stored.lower_bound)


def perturbed(multipliers, rng):
    changes = {}
    for field in rng.choice(fields(multipliers), rng.integers(1, 4), replace=False):
        values = getattr(multipliers, field.name).copy()
        some = rng.random(len(values)) < rng.choice([0.1, 1])
        if values.dtype.kind == "i":
            values[some] = rng.permutation(values[some])
        else:
            size = 10 ** rng.uniform(-14, 1)
            noise = size * rng.normal(size=some.sum())
            values[some] += noise * (values[some] if rng.random() < 0.5 else 1e3)
        changes[field.name] = values
    return replace(multipliers, **changes)


@pytest.mark.parametrize("name", ["clean.m", "infinite_limits.m", "mixed_costs.m"])
def test_no_perturbed_certificate_passes_the_optimum(name, relax):
    """These relaxations are exact, so even a slightly false bound would show."""
    optimum = {"mixed_costs.m": 4860.393565}.get(name, 5515.229159)
    case, rng = read_case(INPUTS / name), np.random.default_rng(0)
    certificate = certify(case, ModelOptions(), relax)
    bounds = []
    for _ in range(60):
        multipliers = perturbed(certificate.multipliers, rng)
        # A claim this low is always met, so every bound that can be recomputed is reported.
        verdict = check(case, replace(certificate, multipliers=multipliers, lower_bound=-1e300))
        assert not verdict.infeasible
        bounds += [verdict.lower_bound] if verdict.valid else []
    assert len(bounds) > 40
    assert optimum * (1 - 1e-6) < max(bounds) < optimum


def test_the_command_prints_bounds_and_options():
    result = run(CASE, BOUND)
    assert result.exit_code == 0
    assert f"lower bound      {LOWER:.4f}"[:-1] in result.stdout
    assert "dclines          on  (not the default)" in result.stdout
    result = run(CASE, INFEASIBLE, "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["valid"], answer["infeasible"]) == (0, True, True)
    assert answer["options"]["load_scale"] == 4


def test_the_command_fails_on_what_is_no_certificate(tmp_path):
    result = run(CASE, CASE, "--json")
    assert (result.exit_code, json.loads(result.stdout)["valid"]) == (1, False)
    with pytest.raises(InputError, match=r"absent\.npz: No such file"):
        verify(CASE, tmp_path / "absent.npz")


def test_the_checker_imports_no_solver():
    script = (
        "import sys; from opfsdr.certificate.check import verify;"
        "assert verify(*sys.argv[1:]).valid; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, CASE, BOUND], text=True).split()
    ours = tuple(f"opfsdr.{name}" for name in ("solvers", "relaxation", "conic", "local", "_kern"))
    assert not [name for name in loaded if name.startswith((*ours, "casadi", "clarabel", "mosek"))]
