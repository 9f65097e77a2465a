"""`opfsdr batch`: many cases, solvers or scenarios, on this machine or a cluster."""

import os
import signal
from typing import Annotated

import typer
from typer import Option

from opfsdr.cli import console, flags
from opfsdr.errors import InputError

EXIT_INTERRUPTED = 130
FAILURES_SHOWN = 10


def batch(
    cases: Annotated[
        list[str],
        typer.Argument(
            metavar="CASE...", help="Files, folders, patterns, or suites like 'pglib:*__api'."
        ),
    ],
    out: Annotated[str, Option(metavar="DIR", help="The folder for the results.")],
    scenarios: Annotated[
        str | None, Option(metavar="FILE.csv", help="Rows of name, load_scale and outages.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Solves at once (default: one a core), or queue jobs.")
    ] = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="For each solve. Default: the cores, shared out.")
    ] = None,
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="For all solves here, or for each queue job: 16GB.")
    ] = None,
    dashboard: Annotated[bool, Option("--dashboard", help="Serve Dask's, on loopback.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use a Dask scheduler that exists.")
    ] = None,
    slurm: Annotated[bool, Option("--slurm", help="Start workers as SLURM jobs.")] = False,
    pbs: Annotated[bool, Option("--pbs", help="Start workers as PBS jobs.")] = False,
    lsf: Annotated[bool, Option("--lsf", help="Start workers as LSF jobs.")] = False,
    queue: Annotated[str | None, Option(metavar="NAME", help="The jobs' partition.")] = None,
    account: Annotated[str | None, Option(metavar="NAME", help="The account to charge.")] = None,
    walltime: Annotated[str | None, Option(metavar="HH:MM:SS", help="For each job.")] = None,
    interface: Annotated[
        str | None, Option(metavar="NAME", help="The network between the nodes, like ib0.")
    ] = None,
    job_cores: Annotated[
        int | None, Option(metavar="N", help="Cores for each job. Default: --threads.")
    ] = None,
    job_directive: Annotated[
        list[str] | None, Option(metavar="TEXT", help="A further #SBATCH line. Repeatable.")
    ] = None,
    job_setup: Annotated[
        list[str] | None, Option(metavar="COMMAND", help="Run first in each job. Repeatable.")
    ] = None,
    no_local: flags.NoLocal = False,
    tighten: flags.Tighten = False,
    gap: flags.Gap = 0.01,
    time_limit: flags.TimeLimit = None,
    flow_limit: flags.FlowLimit = None,
    no_angle_limits: flags.NoAngleLimits = False,
    dclines: flags.Dclines = False,
    objective: flags.Objective = "cost",
    min_resistance: flags.MinResistance = None,
    truncate_limits: flags.TruncateLimits = None,
    load_scale: flags.LoadScale = 1.0,
    relaxation: flags.Relaxation = "sdp",
    solver: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help="One or more of native, mosek, clarabel and scs."),
    ] = None,
    tolerance: flags.Tolerance = None,
    no_scaling: flags.NoScaling = False,
    solver_option: flags.SolverOption = None,
) -> None:
    """Solve many cases, solvers or scenarios in parallel.

    Each result is saved as soon as it exists, and the same command again resumes. --time-limit is
    for each solve. The exit code is 0 if every row has an answer, and 1 if any failed.
    """
    arguments = dict(locals())
    options = flags.options_from(arguments | {"solver": None})

    from opfsdr.batches import folder, table
    from opfsdr.batches.place import Place
    from opfsdr.batches.run import each_solver, run_batch
    from opfsdr.batches.watch import watching
    from opfsdr.summary import printable

    solvers, place = each_solver(options, solver), Place.among(arguments)
    tables = [name for name in cases if name.lower().endswith(".csv") and os.path.isfile(name)]
    cases = [name for name in cases if name not in tables]
    tables += [] if scenarios is None else [scenarios]
    if len(tables) > 1:
        raise InputError(f"a batch takes one table of scenarios, not {' and '.join(tables)}")
    # A queue system sends this at the wall time. The table is then written and the jobs cancelled.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with watching(progress=True) as watcher:
            lines, resumed = run_batch(
                cases, out, next(iter(tables), None), solvers, place, watcher
            )
    except KeyboardInterrupt:
        raise console.fail("interrupted. The same command resumes", EXIT_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, previous)

    failed = [line for line in lines if line["status"] == "failed"]
    # A bad file fails in the same words for every solver and scenario.
    causes = dict.fromkeys(
        line["error"]
        if line["error"].startswith(line["case"])
        else f"{table.label(line, len(solvers) > 1)}: {line['error']}"
        for line in failed
    )
    for cause in list(causes)[:FAILURES_SHOWN]:
        typer.echo(f"Failed: {printable(cause)}", err=True)
    if len(causes) > FAILURES_SHOWN:
        typer.echo(f"Failed: {len(causes) - FAILURES_SHOWN:,} more", err=True)
    typer.echo(table.summary_text(lines) + "\n")
    if resumed:
        typer.echo(f"Already solved by an earlier run: {resumed:,}")
    written = (printable(os.path.join(out, name)) for name in (folder.TABLE, folder.REPORT))
    typer.echo(f"Wrote {' and '.join(written)}")
    raise typer.Exit(console.EXIT_NO_ANSWER if failed else 0)
