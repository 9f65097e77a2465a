"""What users stored with a release opens whole. release1/ is as commit ae8738c wrote it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import opfsdr

OLD = Path(__file__).parent / "release1"
COST = 5515.22916
"""MATPOWER's `runopf` on clean.m."""


def test_a_certificate_with_a_point():
    verdict = opfsdr.verify(OLD / "clean.m", OLD / "bound.npz")
    assert (verdict.valid, verdict.notes) == (True, ())
    assert (verdict.lower_bound, verdict.upper_bound) == pytest.approx((COST, COST), rel=1e-7)


def test_a_certificate_without_a_point():
    verdict = opfsdr.verify(OLD / "clean.m", OLD / "bound_only.npz")
    assert (verdict.lower_bound, verdict.upper_bound) == (pytest.approx(COST, rel=1e-7), None)


def test_a_certificate_of_infeasibility():
    verdict = opfsdr.verify(OLD / "overloaded.m", OLD / "infeasible.npz")
    assert (verdict.valid, verdict.infeasible) == (True, True)


def test_a_certificate_after_tightening_proves_the_plain_bound(shipped):
    verdict = opfsdr.verify(shipped("case5_pjm"), OLD / "tightened.npz")
    assert verdict.lower_bound == pytest.approx(16635.78, abs=0.01)
    assert "not verified" in " ".join(verdict.notes)


@pytest.mark.parametrize("name", ["result", "printed", "infeasible", "net_result"])
def test_a_json_result_keeps_every_value(name):
    content = json.loads((OLD / f"{name}.json").read_text())
    stored = opfsdr.read_result(OLD / f"{name}.json")
    for key, table in stored.tables().items():
        rows = content.pop(key)
        assert len(table) == len(rows)
        found = table.reset_index().to_dict("records")
        for row, back in zip(rows, found, strict=True):
            assert all(back[column] == value for column, value in row.items() if value is not None)
    assert stored.to_dict() == content
    assert stored.relaxation.iterations == content["relaxation"]["iterations"]


def test_old_tables_have_the_shape_of_todays():
    old, new = opfsdr.read_result(OLD / "result.json"), opfsdr.solve(OLD / "clean.m", threads=1)
    for name in ("bus", "gen", "branch", "dcline"):
        table = getattr(old, name)
        kept = [c for c in table if c != "eigenvalue_ratio" and not c.endswith("_relaxed")]
        pd.testing.assert_frame_equal(table[kept], getattr(new, name)[kept], atol=1e-3)
    assert opfsdr.read_result(OLD / "net_result.json").gen.index.tolist() == [("ext_grid", 0)]


@pytest.mark.parametrize("name", ["solved.m", "solved.mat"])
def test_a_solved_case(name):
    case, stored = opfsdr.read_case(OLD / name), opfsdr.read_result(OLD / "result.json")
    assert np.allclose(case.bus[:, 7], stored.bus["vm_pu"], atol=1e-12)
    assert np.allclose(case.bus[:, 13], stored.bus["lam_p"], atol=1e-9)
    assert opfsdr.solve(case, threads=1).upper_bound == pytest.approx(COST, rel=1e-7)


def test_a_batch_folder(tmp_path):
    folder = shutil.copytree(OLD / "batch", tmp_path / "batch")
    table = opfsdr.read_batch(folder).table
    with open(folder / "results.csv", encoding="utf-8-sig", newline="") as file:
        written = list(csv.DictReader(file))
    assert table["status"].tolist() == ["optimal", "infeasible", "infeasible"]
    for row, (_, back) in zip(written, table.iterrows(), strict=True):
        assert all(str(back[column]) == value for column, value in row.items() if value)
    statuses = [opfsdr.read_result(path).status for path in (folder / "results").iterdir()]
    assert sorted(statuses) == sorted(table["status"])
