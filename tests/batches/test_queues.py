"""The job scripts for SLURM, PBS and LSF, and the care of jobs, on stand-in commands."""

import shlex
import sys
from pathlib import Path

import pytest
from dask_jobqueue.lsf import LSFJob
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.slurm import SLURMJob

from opfsdr import InputError, UnavailableError
from opfsdr.batches import queues
from opfsdr.batches.place import Place
from opfsdr.batches.queues import Queue, job_settings

FLAGS = {"memory": "8GiB", "queue": "short", "account": "grid", "walltime": "02:00"}
SUBMIT = 'echo $$ >> ids; echo "Submitted batch job $(grep -nx $$ ids | cut -d: -f1)"'


def stand_in(path, command):
    path.write_text(f"#!/bin/sh\n{command}\n")
    path.chmod(0o755)


def script(job, place, logs, **more):
    return job("tcp://127.0.0.1:1", "0", **job_settings(place, 4, logs), **more).job_script()


@pytest.mark.parametrize(
    ("system", "job", "more", "expected"),
    [
        (
            "slurm",
            SLURMJob,
            {},
            ["-p short", "-A grid", "--cpus-per-task=4", "--mem=8G", "-t 02:00"],
        ),
        ("pbs", PBSJob, {}, ["-q short", "-A grid", "ncpus=4:mem=8", "walltime=02:00"]),
        ("lsf", LSFJob, {"use_stdin": True}, ["-q short", '-P "grid"', "-n 4", "-W 02:00"]),
    ],
)
def test_job_script(tmp_path, system, job, more, expected):
    place = Place(**FLAGS, **{system: True}, job_directive=["--x=1"], job_setup="module load a")
    text = script(job, place, tmp_path, **more)
    for part in [*expected, " --x=1\n", "\nmodule load a\n", "--nthreads 4", "--no-dashboard"]:
        assert part in text


def test_paths_stay_text_in_a_job_script(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my envs/$(x)/python")
    text = script(SLURMJob, Place(**FLAGS, slurm=True), tmp_path / "a\ntouch b")
    assert "touch" not in text
    assert shlex.split(text.strip().splitlines()[-1])[0] == sys.executable


@pytest.mark.parametrize(
    "wrong",
    [{"queue": "a\nb"}, {"account": "a b"}, {"interface": "$(x)"}, {"job_directive": ["a\nb"]}],
)
def test_words_that_a_shell_would_act_on_are_refused(wrong):
    with pytest.raises(InputError, match="must be one"):
        Place(slurm=True, **wrong)


def test_a_job_must_hold_its_solve():
    with pytest.raises(InputError, match="needs --memory"):
        job_settings(Place(slurm=True), 1, Path())
    with pytest.raises(InputError, match="more than the 2 cores"):
        job_settings(Place(slurm=True, memory="1GB", job_cores=2), 4, Path())


@pytest.mark.parametrize("flags", [{"slurm": True, "pbs": True}, {"scheduler": "x", "workers": 2}])
def test_flags_that_do_not_go_together(flags):
    with pytest.raises(InputError, match=r"do not go together|does not apply"):
        Place(**flags)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A queue of one job on loopback. Its commands only take notes, so no worker ever starts."""

    def make(sbatch=SUBMIT, system="slurm", workers=1, squeue=":"):
        commands = dict.fromkeys(["scancel", "bkill"], 'echo "$1" >> cancelled')
        commands |= {"sbatch": sbatch, "bsub": sbatch, "squeue": squeue, "bjobs": ":"}
        for name, command in commands.items():
            stand_in(tmp_path / name, command)
        loopback = "lo" if sys.platform == "linux" else "lo0"
        place = Place(**{system: True}, memory="1GB", interface=loopback, workers=workers)
        return Queue(place, workers, 1, tmp_path, print)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setattr(queues, "CHECK_SECONDS", 0)
    return make


def test_jobs_are_cancelled_on_exit(slurm, tmp_path):
    with slurm() as queue:
        queue.tend()
        (job,) = queue.cluster.workers.values()  # Dask checks only the jobs that are still held
    assert (tmp_path / "cancelled").read_text().split() == [job.job_id] == ["1"]


def test_a_refused_job_is_one_message(slurm):
    refusal = pytest.raises(UnavailableError, match=r"^SLURM refused the job: invalid partition$")
    with refusal, slurm("echo invalid partition >&2; exit 1") as queue:
        queue.tend()


def test_a_replacement_that_never_joins_stops_the_wait(slurm):
    with slurm() as queue:
        queue.tend()
        (name,), workers = queue.cluster.workers, queue.cluster.scheduler_info["workers"]
        workers["somewhere"] = {"name": name}
        queue.tend()
        del workers["somewhere"], queue.cluster.workers[name]  # as Dask does at the wall time
        queue.tend()
        assert queue.cluster.workers[name].job_id == "2"
        with pytest.raises(UnavailableError, match="ended before their workers joined"):
            queue.tend()


def test_lsf_says_why_it_refuses_a_job(slurm):
    refusal = pytest.raises(UnavailableError, match=r"^LSF refused the job: No such queue$")
    with refusal, slurm("grep -q '^#BSUB' && echo No such queue >&2; exit 255", "lsf") as queue:
        queue.tend()


@pytest.mark.parametrize(("given", "taken"), [("04:00:00", "04:00"), ("1:59:01", "02:00")])
def test_lsf_gets_its_wall_time_in_minutes(given, taken):
    place = Place(lsf=True, memory="1GB", walltime=given)
    assert f"#BSUB -W {taken}\n" in script(LSFJob, place, Path())


def test_a_job_that_dies_unseen_is_replaced_while_another_lives(slurm, tmp_path):
    with slurm(workers=2, squeue="echo 1") as queue:
        for last in (2, 3, 4):
            queue.tend()
            assert {job.job_id for job in queue.cluster.workers.values()} == {"1", str(last)}
        for _ in range(8):
            queue.tend()
    assert len((tmp_path / "ids").read_text().split()) == 2 + 2 * queues.STILLBORN


@pytest.mark.parametrize(
    ("system", "command", "answer", "ended"),
    [
        ("slurm", "squeue", "echo 11", {"1", "2"}),
        ("slurm", "squeue", "echo Unable to contact slurm controller >&2; exit 1", set()),
        (
            "lsf",
            "bjobs",
            "echo '1 u EXIT q'; echo '11 u PEND q'; echo 'Job <2> is not found' >&2",
            {"1", "2"},
        ),
        ("pbs", "qstat", "echo '11.h opfsdr u 0 Q q'; echo '2.h opfsdr u 0 C q'", {"2"}),
        ("pbs", "qstat", "echo 'qstat: Unknown Job Id 11.h' >&2; exit 153", {"11"}),
    ],
)
def test_which_jobs_have_ended(slurm, tmp_path, system, command, answer, ended):
    stand_in(tmp_path / command, answer)
    assert queues.ended_jobs(system, ["1", "2", "11"]) == ended
