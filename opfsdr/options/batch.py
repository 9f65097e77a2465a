"""The options of a batch, and of where its solves run."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from opfsdr.options.declare import argument, option
from opfsdr.options.solve import FileName, SolveFlags

OUTAGE_KINDS = ("branches", "generators", "all")


@dataclass(frozen=True, kw_only=True)
class PlaceFlags:
    workers: int | None = option(None, "Solves at once (default: one a core), or queue jobs.", "N")
    memory: str | int | None = option(
        None, "For all solves here, or for each queue job: 16GB.", "SIZE"
    )
    dashboard: bool = option(False, "Serve Dask's, on loopback.")
    scheduler: Any = option(None, "Use a Dask scheduler that exists.", "ADDRESS")
    slurm: bool = option(False, "Start workers as SLURM jobs.")
    pbs: bool = option(False, "Start workers as PBS jobs.")
    lsf: bool = option(False, "Start workers as LSF jobs.")
    queue: str | None = option(None, "The jobs' partition.", "NAME")
    account: str | None = option(None, "The account to charge.", "NAME")
    walltime: str | None = option(None, "For each job.", "HH:MM:SS")
    interface: str | None = option(None, "The network between the nodes, like ib0.", "NAME")
    job_cores: int | None = option(None, "Cores for each job. Default: --threads.", "N")
    job_directive: Sequence[str] | None = option(
        None, "A further #SBATCH line. Repeatable.", "TEXT", repeats=True
    )
    job_setup: Sequence[str] | None = option(
        None, "Run first in each job. Repeatable.", "COMMAND", repeats=True
    )


@dataclass(frozen=True)
class BatchCall(SolveFlags, PlaceFlags):
    cases: Any = argument(
        "Files, folders, patterns, or suites like 'pglib:*__api'.", "CASE...", repeats=True
    )
    out: FileName = argument("The folder for the results.", "DIR", named=True)
    _: KW_ONLY
    scenarios: Any = option(
        None, "A table of loads and outages, a .con file or a MATPOWER change table.", "FILE"
    )
    n_1: str | None = option(None, "A scenario for each single outage.", choices=OUTAGE_KINDS)
    solver: str | Sequence[str] | None = option(  # type: ignore[assignment]
        None, "One or more of native, mosek, clarabel and scs.", "NAME,...", repeats=True
    )
    progress: bool = option(False, "Show a progress bar.", flag=False)
