"""Workers as jobs of SLURM, PBS or LSF, through dask-jobqueue."""

import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue
from distributed import Status

from opfsdr.batches.place import LOOPBACK, Place, lines
from opfsdr.errors import InputError, UnavailableError

CHECK_SECONDS = 20.0
"""How often the queue system is asked about its jobs. Its controller serves many users."""

_CLUSTERS: dict[str, Any] = {
    "slurm": dask_jobqueue.SLURMCluster,
    "pbs": dask_jobqueue.PBSCluster,
    "lsf": dask_jobqueue.LSFCluster,
}


def job_settings(place: Place, threads: int | None, logs: Path) -> dict[str, Any]:
    """The keywords of a dask-jobqueue job. What is None comes from Dask's jobqueue.yaml."""

    def configured(name: str) -> Any:
        return dask.config.get(f"jobqueue.{place.system}.{name}", None)

    cores = place.job_cores or configured("cores") or threads or 1
    memory = place.memory_bytes() or configured("memory")
    if memory is None:
        raise InputError(f"--{place.system} needs --memory, such as 16GB, for each job")
    if threads and threads > cores:
        raise InputError(f"--threads {threads} is more than the {cores} cores of a job")
    # dask-jobqueue quotes nothing, and each system has its own rules for directives.
    plain = re.fullmatch(r"[\w./+-]+", str(logs.absolute()))
    return {
        "job_name": "opfsdr",
        "cores": cores,
        "processes": 1,
        "memory": str(memory),
        "queue": place.queue,
        "project" if place.system == "lsf" else "account": place.account,
        "walltime": place.walltime,
        "interface": place.interface,
        "python": configured("python") or shlex.quote(sys.executable),
        "log_directory": plain[0] if plain else None,
        "job_extra_directives": lines(place.job_directive) or None,
        "job_script_prologue": lines(place.job_setup) or None,
        "worker_extra_args": [
            *(configured("worker-extra-args") or ()),
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ],
    }


def _closable(job: Any) -> Any:
    """Dask asserts on exit that every job is marked as closed, and dask-jobqueue marks none."""

    class Closable(job):
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return Closable


class Queue:
    """Keeps a number of jobs in the queue, and cancels them on exit."""

    def __init__(
        self, place: Place, jobs: int, threads: int | None, logs: Path, note: Callable[[str], None]
    ) -> None:
        self._system, self._count = str(place.system), min(jobs, place.workers or 1)
        kind, settings = _CLUSTERS[self._system], job_settings(place, threads, logs)
        if shutil.which(submit := kind.job_cls.submit_command) is None:
            raise UnavailableError(
                f"--{self._system} needs the command {submit}, which is not here"
            )
        self._logs = settings["log_directory"] or "the current folder"
        if settings["log_directory"] is None:
            note(f"The jobs' logs go to {self._logs}, since a job script cannot name {logs}")
        own = dask.config.get(f"jobqueue.{self._system}.scheduler-options", None) or {}
        pages = {"dashboard": place.dashboard, "dashboard_address": place.page_address}
        settings |= {"job_cls": _closable(kind.job_cls), "scheduler_options": own | pages}
        try:
            self.cluster = kind(**settings, silence_logs="critical")
        except (ValueError, RuntimeError) as error:
            raise InputError(f"cannot start the cluster: {error.__cause__ or error}") from None
        self._checked = -CHECK_SECONDS
        self._joined: set[str] = set()
        """Ids of jobs, since one that replaces another takes its name."""

    def __enter__(self) -> "Queue":
        return self

    def __exit__(self, *_: object) -> None:
        self.cluster.close()

    def tend(self) -> None:
        """Submit the jobs, and new ones for those that have reached their wall time."""
        jobs = {str(name): job.job_id for name, job in dict(self.cluster.workers).items()}
        present = {str(w["name"]) for w in dict(self.cluster.scheduler_info["workers"]).values()}
        self._joined |= {jobs[name] for name in present & jobs.keys()}
        if time.monotonic() - self._checked < CHECK_SECONDS:
            return
        self._checked = time.monotonic()
        ids = list(filter(None, jobs.values()))
        if ids and self._joined.isdisjoint(ids) and self._ended(ids):
            raise UnavailableError(
                f"the jobs ended before their workers joined the batch. Their logs, in "
                f"{self._logs}, say why. If they could not connect, set --interface"
            )
        try:
            self.cluster.sync(self._submit)
        except (RuntimeError, ValueError) as error:
            said = str(error).rpartition("stderr:")[2].strip()
            raise UnavailableError(f"{self._system.upper()} refused the job: {said}") from None

    async def _submit(self) -> None:
        self.cluster.scale(self._count)
        await self.cluster

    def _ended(self, ids: list[str]) -> bool:
        if self._system != "slurm":
            return False
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(ids)}"]
        try:
            answer = subprocess.run(command, capture_output=True, text=True, timeout=60)
        except (OSError, subprocess.TimeoutExpired):
            return False
        return "Invalid job id" in answer.stderr or not (answer.returncode or answer.stdout.strip())
