"""Single outages, the files that a case draws on, second tries with more room, and the pool."""

import operator
import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import opfsdr
from opfsdr.batches.api import batch, read_batch
from opfsdr.batches.inputs import find_sources, with_costs
from opfsdr.batches.orders import Room
from opfsdr.batches.plan import make_plan
from opfsdr.batches.pool import open_pool
from opfsdr.batches.sizing import SizedJob
from opfsdr.io.scenarios import Scenario
from opfsdr.options.batch import PlaceFlags
from opfsdr.options.checked import Options

ONE = {"workers": 1, "threads": 1}


def test_every_single_outage(shipped, tmp_path):
    case = shipped("case14_ieee")
    done = batch([case, "gone.m"], tmp_path, n_1="branches", **ONE)
    table = done.table.set_index("outages")
    assert list(table.index) == [*(f"branch {k}" for k in range(1, 21)), ""]
    study = opfsdr.Study(case, threads=1)
    alone, row = study.solve(outages="branch 2-3"), table.loc["branch 3"]
    assert row["cost_increase"] == pytest.approx(alone.upper_bound - study.solve().upper_bound)
    assert row["max_loading_percent"] == pytest.approx(alone.branch["loading_percent"].max())
    assert row["min_vm_pu"] == pytest.approx(alone.bus["vm_pu"].min())
    assert (row["max_loading_at"], row["min_vm_at"]) == ("branch 2 (bus 1 to 5)", "bus 3")
    assert list(table.index[table["buses_cut_off"].fillna(0) > 0]) == ["branch 14"]
    assert done.summary.loc["native", "failure"] == 0, "a missing file is not the solver's failure"
    assert read_batch(tmp_path).table.equals(done.table)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title, first in ("Infeasible outages", 1), ("Outages that split", 14), ("by cost", 3):
        assert page.partition(title)[2].partition("<td>branch ")[2].startswith(f"{first} (")


@pytest.mark.usefixtures("no_report")
def test_a_case_travels_with_what_it_loads_and_its_costs(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(data / "clean.m", "base.m")
    (tmp_path / "derived.m").write_text("function mpc = derived\nmpc = loadcase('base');\n")
    (tmp_path / "costs.csv").write_text("gen,c1\n1,11\n2,17\n")
    loads = pd.DataFrame({"p bus 3": [40.0]}, index=["low"])
    row = batch("derived.m", "out", costs="costs.csv", scenarios=loads, **ONE).table.loc[0]
    alone = opfsdr.Study("derived.m", costs="costs.csv", threads=1).solve(loads={3: 40})
    assert (row["scenario"], row["upper_bound"]) == ("low", pytest.approx(alone.upper_bound))

    digests = set()
    for name in ("derived.m", "base.m", "costs.csv"):
        with open(name, "a") as file:
            file.write("\n")
        digests.add(with_costs(find_sources("derived.m"), "costs.csv")[0].digest)
    assert len(digests) == 3


def test_an_archive_in_a_folder_is_named(data, tmp_path):
    shutil.copy(data / "clean.m", tmp_path)
    for name in ("more.zip", "notes.txt", "plot.py"):
        (tmp_path / name).write_text("x")
    notes = []
    assert len(find_sources(tmp_path, notes.append)) == 1
    assert [note.partition(": ")[0] for note in notes] == [f"Skipped {tmp_path / 'more.zip'}"]


def test_the_first_releases_keys_still_hold(data):
    folder = read_batch(data.parent / "promises" / "release1" / "batch")
    scenarios = [Scenario(), Scenario("", 1.1, ("branch 1",)), Scenario("", 4.0)]
    plan = make_plan(find_sources(data / "clean.m"), scenarios, [Options().resolved()])
    assert [row.key for row in plan.rows] == list(folder.table["key"][:3])


@pytest.mark.parametrize(
    ("lack", "more"), [("memory", {"most": 2 * 10**9}), ("time", {"threads": 2})]
)
def test_a_weaker_bound_is_solved_again_only_with_more_room(data, lack, more):
    (job,) = make_plan(find_sources(data / "clean.m"), None, [Options().resolved()]).jobs
    result = {"relaxation": {"limited_by": lack}, "options": {"threads": 1}}
    saved = {"result": result, "usable_memory_bytes": 10**9}
    again, room = SizedJob(job, saved), Room(1, 10**9, 10**9)
    assert again.order(room, {}) is None
    assert again.order(replace(room, **more), {}) is not None
    assert again.record({"result": None, "error": "crashed"}) is saved


def test_tightening_reserves_more(data):
    solvers = [Options(tighten=tighten).resolved() for tighten in (False, True)]
    jobs = make_plan(find_sources(data / "clean.m"), None, solvers).jobs
    plain, tight = (SizedJob(job).order(Room(1, 10**11, 10**11), {}).memory for job in jobs)
    assert tight > plain + 2**29


def test_a_little_work_stays_in_this_process():
    with open_pool(PlaceFlags()) as pool:
        assert list(pool.map(lambda _, __: os.getpid(), None, [1, 2])) == [os.getpid()] * 2


@pytest.mark.filterwarnings("ignore:--workers 2")
def test_a_pool_keeps_the_order_and_passes_errors_on():
    with open_pool(PlaceFlags(workers=2)) as pool:
        assert list(pool.map(operator.sub, 10, range(7))) == [10, 9, 8, 7, 6, 5, 4]
        assert next(pool.map(operator.call, abs, [-1] * 50)) == 1
        with pytest.raises(opfsdr.InputError, match="no such file"):
            list(pool.map(operator.call, opfsdr.read_case, ["gone.m"]))
