"""Workers as jobs of SLURM, PBS or LSF, through dask-jobqueue."""

import math
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue
from distributed import Status

from opfsdr.batches.place import LOOPBACK, Place, lines
from opfsdr.errors import InputError, UnavailableError

CHECK_SECONDS = 20.0
"""How often the queue system is asked about its jobs. Its controller serves many users."""
STILLBORN = 3
"""Replacing stops once this many jobs for each worker have ended in a row before they joined."""

# The command that lists jobs, and what it prints of one that has ended.
_ENDED = {
    "pbs": ("qstat", r"Unknown Job Id.*\b{0}\b|\b{0}\b\S* Job has finished|^{0}\b.* [CF] +\S+ *$"),
    "lsf": ("bjobs", r"^{0} +\S+ +(DONE|EXIT)\b|Job <{0}> is not found"),
}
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
        "walltime": _in_minutes(place.walltime) if place.system == "lsf" else place.walltime,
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


def _in_minutes(walltime: str | None) -> str | None:
    """LSF takes hours and minutes, and no seconds."""
    if not (match := re.fullmatch(r"([0-9]+):([0-9]+):([0-9]+)", walltime or "")):
        return walltime
    hours, minutes = divmod(60 * int(match[1]) + int(match[2]) + math.ceil(int(match[3]) / 60), 60)
    return f"{hours:02}:{minutes:02}"


def _mended(job: Any) -> Any:
    class Mended(job):
        async def close(self) -> None:
            """Dask asserts on exit that every job is marked as closed, and this marks none."""
            await super().close()
            self.status = Status.closed

        async def _submit_job(self, script: str) -> Any:
            """dask-jobqueue throws away what bsub says of a job that it refuses."""
            if getattr(self, "use_stdin", False):
                with open(script, "rb") as file:
                    return await self._call(shlex.split(self.submit_command), stdin=file)
            return await super()._submit_job(script)

    return Mended


def ended_jobs(system: str, ids: Sequence[str]) -> set[str]:
    """Those of which the queue system says so. One that does not answer has ended none."""
    if system == "slurm":
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(ids)}"]
    else:
        command = [_ENDED[system][0], *ids]
    try:
        answer = subprocess.run(command, capture_output=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return set()
    if system == "slurm":
        answered = not answer.returncode or "Invalid job id" in answer.stderr
        return set(ids) - set(answer.stdout.split()) if answered else set()
    said, sign = f"{answer.stdout}\n{answer.stderr}", _ENDED[system][1]
    return {job for job in ids if re.search(sign.format(re.escape(job)), said, re.MULTILINE)}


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
        settings |= {"job_cls": _mended(kind.job_cls), "scheduler_options": own | pages}
        try:
            self.cluster = kind(**settings, silence_logs="critical")
        except (ValueError, RuntimeError) as error:
            raise InputError(f"cannot start the cluster: {error.__cause__ or error}") from None
        self._note, self._stillborn = note, 0
        self._checked = -CHECK_SECONDS
        self._joined: set[str] = set()
        """Ids of jobs, since one that replaces another takes its name."""

    def __enter__(self) -> "Queue":
        return self

    def __exit__(self, *_: object) -> None:
        self.cluster.close()

    def tend(self) -> None:
        """Submit the jobs, and new ones for those that have ended."""
        jobs = {name: job.job_id for name, job in dict(self.cluster.workers).items() if job.job_id}
        present = {str(w["name"]) for w in dict(self.cluster.scheduler_info["workers"]).values()}
        if new := {job for name, job in jobs.items() if str(name) in present} - self._joined:
            self._joined, self._stillborn = self._joined | new, 0
        if time.monotonic() - self._checked < CHECK_SECONDS:
            return
        self._checked = time.monotonic()
        # Dask notices the end of a job only if its worker had joined.
        unseen = {name: job for name, job in jobs.items() if job not in self._joined}
        ended = ended_jobs(self._system, list(unseen.values())) if unseen else set()
        why = f"Their logs, in {self._logs}, say why. If they could not connect, set --interface"
        if jobs and len(ended) == len(jobs):
            raise UnavailableError(f"the jobs ended before their workers joined the batch. {why}")
        dead = [name for name, job in unseen.items() if job in ended]
        if self._stillborn >= STILLBORN * self._count:
            dead = []
        elif dead:
            self._stillborn += len(dead)
            last = " for the last time" * (self._stillborn >= STILLBORN * self._count)
            self._note(f"Replacing jobs that ended before they joined{last}. {why}")
        try:
            self.cluster.sync(self._submit, dead)
        except (RuntimeError, ValueError) as error:
            printed, _, complaint = str(error).rpartition("stderr:")
            said = complaint.strip() or printed.rpartition("stdout:")[2].strip()
            raise UnavailableError(f"{self._system.upper()} refused the job: {said}") from None

    async def _submit(self, dead: Sequence[str]) -> None:
        for name in dead:
            await self.cluster.workers.pop(name).close()
        self.cluster.scale(self._count)
        await self.cluster
