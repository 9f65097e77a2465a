"""A batch on a scheduler and workers that were started apart from it, on loopback."""

import json
import logging
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from opfsdr.batches.api import batch
from opfsdr.batches.clusters import _quiet

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Start a Dask command in a folder where the batch's relative paths mean nothing."""
    processes = []
    (tmp_path / "elsewhere").mkdir()

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        where = {"cwd": tmp_path / "elsewhere", "env": environment}
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **where))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.filterwarnings("ignore:Waiting for workers")
@pytest.mark.usefixtures("no_report")
def test_the_only_worker_is_killed_and_another_joins(
    study, undisturbed, answers, until, start, tmp_path, monkeypatch
):
    contact, out = tmp_path / "scheduler.json", tmp_path / "out"
    scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(contact))
    until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    worker = ["worker", address, "--nthreads", "1", "--memory-limit", "2GB", "--no-nanny"]
    first = start(*worker)
    monkeypatch.chdir(tmp_path)
    case = shutil.copy(study[0], Path(study[0]).name)

    def saved():
        return len(list(out.glob("results/[!.]*.json")))

    with ThreadPoolExecutor() as pool:
        running = pool.submit(batch, case, out, scenarios=study[1], scheduler=address)
        try:
            until(lambda: saved() >= 2 or running.done())
            first.kill()
            assert saved() < len(undisturbed.table)
            start(*worker)
            running.result(180)
        finally:
            scheduler.kill()
    assert answers(out) == [row | {"case": case} for row in answers(undisturbed.folder)]


def test_dask_prints_no_traceback_of_its_own_during_a_batch():
    """The client logs one when it loses its scheduler."""
    logger = logging.getLogger("distributed.client")
    with _quiet():
        assert not logger.isEnabledFor(logging.ERROR)
    assert logger.isEnabledFor(logging.ERROR)
