"""Batches on the cluster that starts by itself, with real processes that are really killed."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from typer.testing import CliRunner

import opfsdr
from opfsdr.batches import clusters, sizing
from opfsdr.batches.api import batch, read_batch
from opfsdr.batches.place import Place
from opfsdr.batches.worker import Child
from opfsdr.cli.app import app

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def on_ask(monkeypatch):
    """Call `hook(request, pid, ask)` in place of each question to a solver's process."""
    ask = Child.ask

    def install(hook):
        def hooked(child, request, *rest):
            return hook(
                pickle.loads(request), child._process.pid, lambda: ask(child, request, *rest)
            )

        monkeypatch.setattr(Child, "ask", hooked)

    return install


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_rows_agree_with_single_solves(study, undisturbed):
    table = undisturbed.table.set_index("scenario")
    for name, scale, outages in ("s0", 0.8, []), ("s2", 0.86, ["gen 2", "branch 7"]):
        alone = opfsdr.Study(study[0], threads=1).solve(load_scale=scale, outages=outages)
        assert table["lower_bound"][name] == pytest.approx(alone.lower_bound, rel=1e-9)
        assert table["upper_bound"][name] == pytest.approx(alone.upper_bound, rel=1e-9)
        assert table["iterations"][name] == alone.relaxation.iterations
    assert table["status"]["heavy"] == "infeasible"
    assert table["error"]["s3"].endswith("has no branch 99")
    assert table["buses"]["s0"] == 14
    assert 2**24 < table["peak_memory_bytes"]["s0"] < 2**30
    assert read_batch(undisturbed.folder).table.equals(undisturbed.table)


def test_a_killed_worker_changes_nothing(study, undisturbed, answers, on_ask, tmp_path):
    killed = []

    def hook(request, pid, ask):
        if request.options.load_scale == 0.92 and not killed:
            killed.append(pid)
            os.kill(pid, signal.SIGKILL)
        return ask()

    on_ask(hook)
    batch(study[0], tmp_path, scenarios=study[1], workers=2, threads=1)
    assert killed
    assert answers(tmp_path) == answers(undisturbed.folder)


def test_a_killed_batch_resumes(study, undisturbed, answers, until, tmp_path):
    command = ["batch", *study, "--out", str(tmp_path), "--workers", "1"]
    process = psutil.Popen([sys.executable, "-m", "opfsdr", *command], stderr=subprocess.DEVNULL)
    try:
        until(lambda: len(list(tmp_path.glob("results/[!.]*.json"))) >= 2)
        process.suspend()
        children, sockets = process.children(), process.net_connections()
    finally:
        process.kill()
        process.wait()
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} <= {"127.0.0.1"}
    assert children
    until(lambda: all(map(gone, children)))
    before = read_batch(tmp_path).table
    assert "pending" in set(before["status"])
    solved = before["seconds_total"].dropna()

    result = CliRunner().invoke(app, command)
    assert result.exit_code == 1
    assert f"Already solved by an earlier run: {len(solved)}" in result.stdout
    assert "s3: pglib_opf_case14_ieee has no branch 99" in result.stderr
    assert answers(tmp_path) == answers(undisturbed.folder)
    assert read_batch(tmp_path).table["seconds_total"][solved.index].equals(solved)


def test_each_mishap_costs_one_row(data, shipped, on_ask, monkeypatch, tmp_path):
    for folder, name in ("a", "clean.m"), ("b", "islands.m"), ("c", "bad_short_row.m"):
        (tmp_path / folder).mkdir()
        shutil.copy(data / name, tmp_path / folder / "case.m")
    slow, crashing, asked = str(shipped("case1354_pegase")), str(shipped("case5_pjm")), []

    def hook(request, pid, ask):
        asked.append(request.parcel.name)
        if request.parcel.name == crashing:
            os.kill(pid, signal.SIGSEGV)
        return ask()

    on_ask(hook)
    monkeypatch.setattr(sizing, "hard_limit", lambda job: 0.01 if job.source.name == slow else 1e9)
    cases = [tmp_path, crashing, slow, "gone.m", opfsdr.read_case(data / "clean.m")]
    options = {"workers": 1, "threads": 2, "memory": "4GB", "no_local": True}
    table = batch(cases, tmp_path / "out", **options).table
    assert list(table["status"]) == [*2 * ["bound_only"], *4 * ["failed"], "bound_only"]
    assert table["lower_bound"][6] == table["lower_bound"][0] != table["lower_bound"][1]
    assert table["threads"][0] == 2
    causes = ["c/case.m, line 8: row 4 has 12", "crashed (SIGSEGV)", "timed out", "no such file"]
    for error, cause in zip(table["error"][2:6], causes, strict=True):
        assert cause in error
    assert asked[:2] == [slow, crashing], "the largest first"
    assert (asked.count(slow), asked.count(crashing)) == (1, 2)

    # The next run takes what is new first, then what failed, and nothing that was answered.
    asked.clear()
    on_ask(
        lambda request, pid, ask: (
            asked.append(request.parcel.name) or {"result": None, "error": "x"}
        )
    )
    batch([*cases[:3], data / "ohms.m"], tmp_path / "out", **options)
    assert asked == [str(data / "ohms.m"), slow, crashing, str(tmp_path / "c" / "case.m")]


@pytest.mark.filterwarnings("ignore:--workers 2")
def test_large_cases_never_share_memory_that_cannot_hold_both(shipped, on_ask, tmp_path):
    """Predictions are made up here, so that small files can stand for large cases."""
    gigabytes = {"1354_pegase": 5, "300_ieee": 0.3, "118_ieee": 0.3, "14_ieee": 0, "5_pjm": 0}
    needs = {str(shipped(f"case{name}")): size * 1e9 for name, size in gigabytes.items()}
    large, both = threading.Lock(), threading.Barrier(2)

    def hook(request, pid, ask):
        if request.predict:
            return {"predicted": int(needs[request.parcel.name]), "error": None}
        if needs[request.parcel.name] > request.memory:
            return {"result": None, "error": f"given {request.memory}"}
        if not needs[request.parcel.name]:
            both.wait(60)
            return {"result": None, "error": "together"}
        if not large.acquire(blocking=False):
            return {"result": None, "error": "overlapped"}
        threading.Event().wait(0.3)
        large.release()
        return {"result": None, "error": "alone"}

    on_ask(hook)
    options = {"workers": 2, "threads": 1, "memory": "700MB"}
    errors = batch(list(needs)[:3], tmp_path, **options).table["error"]
    assert errors[0] == "given 700000000"
    assert list(errors[1:]) == ["alone", "alone"]
    assert set(batch(list(needs)[3:], tmp_path, **options).table["error"]) == {"together"}
    assert not [c for c in psutil.Process().children() if "batches.child" in str(c.cmdline())]


def test_the_reserved_memory_holds_a_real_solve(shipped, tmp_path):
    case = shipped("case1354_pegase")
    done = batch(case, tmp_path, memory="600MB", threads=1, solver_option={"max_iterations": 2})
    (path,) = tmp_path.glob("results/*.json")
    record = json.loads(path.read_text())
    assert record["peak_memory_bytes"] < record["reserved_memory_bytes"] < 500e6
    assert done.summary["iteration_limit"]["native"] == 1


def test_the_report_has_gaps_and_times(undisturbed):
    page = (undisturbed.folder / "report.html").read_text(encoding="utf-8")
    for part in ("Chart: Gaps", "Chart: Times", "Outcomes by solver", "has no branch 99"):
        assert part in page
    assert (undisturbed.folder / "summary.txt").read_text() == f"{undisturbed}\n"


def test_a_bad_file_is_named_once(study, tmp_path):
    result = CliRunner().invoke(app, ["batch", "gone.m", study[1], "--out", str(tmp_path)])
    assert (result.exit_code, result.stderr) == (1, "Failed: gone.m: no such file\n")
    assert result.stdout.startswith("15 rows: 15 failed")


def test_the_dashboard_is_where_it_is_said_to_be(monkeypatch, tmp_path):
    """Its port opens without bokeh, which only draws the pages."""
    monkeypatch.setattr("opfsdr.batches.place._require", lambda *_: None)
    monkeypatch.setattr(Place, "page_address", "127.0.0.1:0")
    notes = []
    with clusters.open_cluster(Place(dashboard=True), 1, 1, tmp_path, notes.append):
        sockets = [s.laddr for s in psutil.Process().net_connections() if s.status == "LISTEN"]
    assert notes[0] in [f"The dashboard is at http://{ip}:{port}/status" for ip, port in sockets]
