"""The summary, the JSON and the report all say what was solved."""

import html
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import opfsdr
from opfsdr.grid.columns import Bus
from opfsdr.result.report.layout import place_buses


def views(result, folder):
    result.save_report(folder / "report.html")
    page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    return " ".join([*str(result).split(), *result.warnings]), str(result.to_dict()), page


def test_a_studys_changes(data, tmp_path):
    result = opfsdr.Study(data / "clean.m", threads=1).solve(outages=["branch 2"], ratings={3: 95})
    assert len(result.case_changes) == 2
    for view in views(result, tmp_path):
        assert all(change in view for change in result.case_changes)


def test_a_trivial_bound(data, tmp_path):
    result = opfsdr.solve(data / "clean.m", time_limit=1e-9)
    assert result.trivial_bound
    assert all("the trivial one" in view for view in views(result, tmp_path))
    assert not opfsdr.solve(data / "clean.m", threads=1).trivial_bound


def test_islands(data, tmp_path):
    result = opfsdr.solve(data / "islands.m", threads=1)
    assert [island["verdict"] for island in result.islands] == ["feasible"] * 2
    assert result.islands[1]["load_mw"] == pytest.approx(9)
    assert all("41, 900" in view for view in views(result, tmp_path))


@pytest.mark.parametrize("tighten", [False, True])
def test_a_cost_of_nothing_is_optimal(data, tighten):
    result = opfsdr.solve(data / "free_unit.m", threads=1, tighten=tighten, time_limit=60)
    assert (result.status, result.stopped) == ("optimal", None)
    assert result.upper_bound == pytest.approx(0, abs=1e-4)
    assert abs(result.gap_percent or 0) < 0.01


def test_solve_points_to_check_and_to_repair(data, tmp_path):
    fresh = opfsdr.solve(data / "clean.m", threads=1, out=tmp_path / "solved.m")
    assert "opfsdr check" not in " ".join(str(fresh).split())
    assert "opfsdr check" in " ".join(str(opfsdr.solve(tmp_path / "solved.m", threads=1)).split())
    assert "opfsdr repair" in " ".join(str(opfsdr.solve(data / "overloaded.m", threads=1)).split())


def test_a_map_keeps_given_places_and_fills_the_gaps():
    known = np.array([[0, 0], [np.nan, np.nan], [4, 2.0]])
    places, true = place_buses(3, np.array([0, 1]), np.array([1, 2]), known)
    assert true
    assert places == pytest.approx([0, 2 + 1j, 4 + 2j])


def test_a_layout_keeps_neighbours_near_and_islands_apart(shipped):
    case = opfsdr.read_case(shipped("case118_ieee"))
    near, far = (case.bus_rows(case.branch[:, end]) for end in (0, 1))
    count = len(case.bus[:, Bus.ID])
    places, true = place_buses(
        2 * count + 1, np.r_[near, near + count], np.r_[far, far + count], None
    )
    assert not true
    distance = np.abs(places[:, None] - places)
    assert distance[near, far].mean() < distance[:count, :count].mean() / 3
    assert distance[:count, count:].min() > 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_gets_one_message(data):
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "opfsdr", "solve", data / "clean.m", "--threads", "1"]
        run = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2
    assert run.stderr == "Error: cannot write to standard output: No space left on device\n"


def test_ctrl_c_during_the_imports_ends_quietly():
    program = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, what: event == "import" and what[0] == "typer"
                 and signal.raise_signal({int(signal.SIGINT)}))
from opfsdr.__main__ import main
main()"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stderr.strip()) == (130, "")
