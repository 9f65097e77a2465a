"""One small study that many tests run, and its table from an undisturbed run."""

import csv
import time

import pytest

from opfsdr.batches.api import batch

OUTAGES = ["", "branch 3", "gen 2; branch 7", "branch 99"]
MEASURED = ("seconds_", "peak_memory", "threads")


@pytest.fixture(scope="session")
def study(shipped, tmp_path_factory):
    """The case and the scenarios. Some are infeasible, and some name no branch."""
    path = tmp_path_factory.mktemp("study") / "scenarios.csv"
    rows = [f"s{k},{0.8 + 0.03 * k:.2f},{OUTAGES[k % 4]}" for k in range(14)]
    path.write_text("\n".join(["name,load_scale,outages", *rows, "heavy,3,"]))
    return str(shipped("case14_ieee")), str(path)


@pytest.fixture(scope="session")
def undisturbed(study, tmp_path_factory):
    case, scenarios = study
    return batch(case, tmp_path_factory.mktemp("undisturbed"), scenarios=scenarios, workers=1)


@pytest.fixture(scope="session")
def answers():
    """A folder's results.csv, to every digit, without what depends on the machine's load."""

    def read(folder):
        with open(folder / "results.csv", newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return [{k: v for k, v in row.items() if not k.startswith(MEASURED)} for row in rows]

    return read


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)

    return wait


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the charts takes longer than the solves of most tests."""
    monkeypatch.setattr("opfsdr.batches.page.report_page", lambda *_: "")
