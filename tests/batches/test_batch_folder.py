"""The folder as a stored format, and the table, summary and page made from it."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from opfsdr import InputError
from opfsdr.batches.api import batch, read_batch
from opfsdr.batches.folder import Row
from opfsdr.batches.page import report_page
from opfsdr.batches.table import count_outcomes, csv_text, make_line

VERSION_1 = Path(__file__).parent / "version1"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "out")


def line(case="c", solver="native", **cells):
    return (
        make_line(Row(case, case, 1.0, "", solver, None, case), None) | {"error_kind": None} | cells
    )


def test_version_1_opens():
    opened = read_batch(VERSION_1)
    table = opened.table
    assert list(table["status"]) == ["feasible", "infeasible", *4 * ["failed"]]
    # PGLib-OPF's baseline gives 1.7552e4 for case5_pjm, and its gap is known to be 5.22%.
    assert table["upper_bound"][0] == pytest.approx(17552, abs=0.5)
    assert table["gap_percent"][0] == pytest.approx(5.22, abs=0.005)
    assert table["error"][2].endswith("has no branch 99")
    assert table["error"][3] == "gone.m: no such file"
    assert opened.summary.loc["native"].tolist() == [1, 0, 1, 0, 0, 1]


@pytest.mark.parametrize("damage", ["", "{", "[]", "null", '{"key": "other"}'])
def test_a_damaged_result_counts_as_not_solved(stored, damage):
    key = read_batch(stored).table["key"][0]
    (stored / "results" / f"{key}.json").write_text(damage)
    assert list(read_batch(stored).table["status"][:2]) == ["pending", "infeasible"]


def test_a_later_format_is_refused_untouched(stored, data):
    index = stored / "opfsdr-batch.json"
    later = json.dumps(json.loads(index.read_text()) | {"version": 2})
    index.write_text(later)
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        batch(data / "clean.m", stored)
    assert index.read_text() == later


def test_the_users_own_files_are_never_replaced(tmp_path, data):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds results\.csv"):
        batch(data / "clean.m", tmp_path)
    with pytest.raises(InputError, match="it is a file"):
        batch(data / "clean.m", tmp_path / "results.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"solver": "simplex"},
        {"solver_option": {"speed": 1}},
        {"workers": 0},
        {"memory": "lots"},
        {"memory": "16"},
        {"queue": "short"},
        {"scenarios": "gone.csv"},
        {"scenarios": [1.0, 1.1]},
    ],
)
def test_bad_usage_makes_no_folder(tmp_path, data, wrong):
    with pytest.raises(InputError):
        batch(data / "clean.m", tmp_path / "out", **wrong)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1"]
)
def test_text_cannot_become_a_formula(text):
    written = csv_text([line(text, gap_percent=-1e-9)])
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(written), delimiter=delimiter))
        assert len(rows) == 2
        formulas = [cell for cell in rows[1] if cell.strip().startswith(tuple("=+-@"))]
        assert formulas == (["-1e-09"] if delimiter == "," else [])


def test_text_stays_text_in_the_page():
    page = report_page(Path("<i>"), [line("<script>alert(1)</script>")])
    assert "<script" not in page
    assert "<i>" not in page
    assert "&lt;script&gt;alert(1)" in page


def test_outcomes_are_counted_by_solver():
    counts = count_outcomes(
        [
            line(status="optimal", relaxation_status="solved", local_status="solved"),
            line(status="infeasible", relaxation_status="not_run"),
            line(stopped="time_limit"),
            line(status="pending"),
            line(error_kind="input"),
            line(solver="scs", status="bound_only", relaxation_status="iteration_limit"),
            line(solver="scs", relaxation_status="infeasible", local_status="failed"),
        ]
    )
    assert {name: {k: n for k, n in row.items() if n} for name, row in counts.items()} == {
        "native": {"success": 1, "infeasible": 1, "time_limit": 1},
        "scs": {"iteration_limit": 1, "failure": 1},
        "ipopt after native": {"success": 1},
        "ipopt after scs": {"failure": 1},
    }
