"""One run of a batch: plan, resume, solve what is missing, and write the table."""

import os
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from opfsdr.batches import folder as names
from opfsdr.batches.folder import Folder, Record, Row
from opfsdr.batches.inputs import find_sources
from opfsdr.batches.place import Place
from opfsdr.batches.plan import Job, make_plan
from opfsdr.batches.table import Line, csv_text, make_line, summary_text
from opfsdr.batches.watch import Watcher
from opfsdr.errors import InputError, UnavailableError
from opfsdr.io.atomic import PathLike, same_file, write_whole
from opfsdr.io.scenarios import read_scenarios
from opfsdr.options.checked import Options
from opfsdr.solvers.registry import create_solver

REFRESH_SECONDS = 5.0
"""The least time between two writings of results.csv while the batch runs."""


def run_batch(
    cases: Any,
    out: PathLike,
    scenarios: PathLike | None,
    solvers: Sequence[Options],
    place: Place,
    watcher: Watcher,
) -> tuple[list[Line], int]:
    """The table, and how many of its rows were answered by earlier runs."""
    folder = Folder(out)
    folder.check()
    variants = None
    if scenarios is not None:
        if same_file(scenarios, folder.path / names.TABLE):
            raise InputError(f"{os.fspath(scenarios)} would be replaced by the batch's own table")
        variants, warnings = read_scenarios(scenarios)
        for warning in warnings:
            watcher.note(warning)
    _check_solvers(solvers, place)
    rows, jobs = make_plan(find_sources(cases), variants, [o.resolved() for o in solvers])
    folder.begin(rows)
    table = _Table(folder, rows)
    missing = _to_solve(jobs, folder, table)
    keys = {job.key for job in missing}
    done = sum(row.key not in keys for row in rows)
    watcher.begin(done, len(rows))
    try:
        table.write_csv()
        if missing:
            _solve(missing, solvers[0].threads, place, table, watcher)
    finally:
        table.write_all()
    return table.lines, done - sum(row.key is None for row in rows)


def each_solver(options: Options, solver: str | Iterable[str] | None) -> list[Options]:
    """`solver` is a name, several with commas between them, or a list of those."""
    given = solver if isinstance(solver, Iterable) and not isinstance(solver, str) else [solver]
    listed = [name.strip() for item in given if item for name in str(item).split(",")]
    return [replace(options, solver=name) for name in dict.fromkeys(listed) if name] or [options]


def _check_solvers(solvers: Sequence[Options], place: Place) -> None:
    """A wrong option is refused once, not in every row. Other machines have their own packages."""
    for options in solvers:
        with suppress(*(() if place.local else (UnavailableError,))):
            create_solver(str(options.resolved().solver), options.settings)


class _Table:
    def __init__(self, folder: Folder, rows: Sequence[Row]) -> None:
        self.folder, self._rows = folder, rows
        self.lines = [make_line(row, None) for row in rows]
        self._places: dict[str | None, list[int]] = {}
        for place, row in enumerate(rows):
            self._places.setdefault(row.key, []).append(place)
        self.due = 0.0

    def enter(self, key: str, record: Record) -> list[Line]:
        for place in self._places[key]:
            self.lines[place] = make_line(self._rows[place], record)
        return [self.lines[place] for place in self._places[key]]

    def write_csv(self) -> None:
        began = time.monotonic()
        write_whole(self.folder.path / names.TABLE, csv_text(self.lines))
        # However long the table, writing it takes a small share of the time.
        self.due = began + max(REFRESH_SECONDS, 100 * (time.monotonic() - began))

    def write_all(self) -> None:
        self.write_csv()
        write_whole(self.folder.path / names.SUMMARY, summary_text(self.lines) + "\n")
        # Matplotlib loads last, so that neither the first solve nor the table waits for it.
        from opfsdr.batches.page import report_page

        write_whole(self.folder.path / names.REPORT, report_page(self.folder.path, self.lines))


def _to_solve(jobs: Sequence[Job], folder: Folder, table: _Table) -> list[Job]:
    """Enter the saved answers, and order the other jobs: the largest first, earlier errors last.

    An error may be gone on another day or machine, but must not hold up the rest again.
    """
    missing = []
    for job in jobs:
        record = folder.load(job.key)
        if record is not None and not record["error"]:
            with suppress(KeyError, TypeError, AttributeError):  # damaged, so solved again
                table.enter(job.key, record)
                continue
        missing.append((record is not None, -job.source.size, job))
    return [job for *_, job in sorted(missing, key=lambda entry: entry[:2])]


def _solve(
    jobs: Sequence[Job], threads: int | None, place: Place, table: _Table, watcher: Watcher
) -> None:
    from opfsdr.batches.clusters import open_cluster
    from opfsdr.batches.dispatch import Dispatcher

    logs = table.folder.path / names.LOGS
    with (
        open_cluster(place, len(jobs), threads, logs, watcher.note) as cluster,
        closing(Dispatcher(cluster, jobs, watcher.note).run()) as outcomes,
    ):
        for job, record in outcomes:
            table.folder.save(job.key, record)
            for line in table.enter(job.key, record):
                watcher.advance(line)
            if time.monotonic() >= table.due:
                # Windows locks a file that is open in a spreadsheet, and the results are safe.
                with suppress(InputError):
                    table.write_csv()
