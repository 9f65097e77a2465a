"""`opfsdr batch`: many cases, solvers or scenarios, on this machine or a cluster."""

import os
import signal
from dataclasses import replace

import typer

from opfsdr.cli import console, flags
from opfsdr.errors import InputError
from opfsdr.options.batch import BatchCall

EXIT_INTERRUPTED = 130
FAILURES_SHOWN = 10


@flags.command
def batch(call: BatchCall) -> None:
    """Solve many cases, solvers or scenarios in parallel.

    Each result is saved as soon as it exists, and the same command again resumes. --time-limit is
    for each solve. The exit code is 0 if every row has an answer, and 1 if any failed.
    """
    from opfsdr.batches import folder, table
    from opfsdr.batches.run import run_batch
    from opfsdr.batches.watch import watching
    from opfsdr.result.summary import printable

    lists = [n for n in call.cases if n.lower().endswith((".csv", ".con")) and os.path.isfile(n)]
    cases = [name for name in call.cases if name not in lists]
    lists += [] if call.scenarios is None else [call.scenarios]
    if len(lists) > 1:
        raise InputError(f"a batch takes one table of scenarios, not {' and '.join(lists)}")
    call = replace(call, cases=cases, scenarios=next(iter(lists), None))
    # A queue system sends this at the wall time. The table is then written and the jobs cancelled.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with watching(progress=True) as watcher:
            lines, resumed = run_batch(call, watcher)
    except KeyboardInterrupt:
        raise console.fail("interrupted. The same command resumes", EXIT_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, previous)

    failed = [line for line in lines if line["status"] == "failed"]
    several = len({line["solver"] for line in lines}) > 1
    # A bad file fails in the same words for every solver and scenario.
    causes = dict.fromkeys(
        line["error"]
        if line["error"].startswith(line["case"])
        else f"{table.label(line, several)}: {line['error']}"
        for line in failed
    )
    for cause in list(causes)[:FAILURES_SHOWN]:
        typer.echo(f"Failed: {printable(cause)}", err=True)
    if len(causes) > FAILURES_SHOWN:
        typer.echo(f"Failed: {len(causes) - FAILURES_SHOWN:,} more", err=True)
    typer.echo(table.summary_text(lines) + "\n")
    if resumed:
        typer.echo(f"Already solved by an earlier run: {resumed:,}")
    written = (printable(os.path.join(call.out, name)) for name in (folder.TABLE, folder.REPORT))
    typer.echo(f"Wrote {' and '.join(written)}")
    raise typer.Exit(console.EXIT_NO_ANSWER if failed else 0)
