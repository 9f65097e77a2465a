"""One run of a batch: plan, resume, solve what is missing, and write the table."""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from opfsdr import __version__
from opfsdr.batches import folder as names
from opfsdr.batches.folder import Folder, Record
from opfsdr.batches.inputs import find_sources, with_costs
from opfsdr.batches.place import Place
from opfsdr.batches.plan import Job, Plan, make_plan
from opfsdr.batches.sizing import SizedJob
from opfsdr.batches.table import Line, cost_in, csv_text, make_line, summary_text
from opfsdr.batches.watch import Watcher
from opfsdr.errors import InputError, UnavailableError
from opfsdr.io.atomic import same_file, write_whole
from opfsdr.io.scenarios import read_scenarios
from opfsdr.options.batch import OUTAGE_KINDS, BatchCall
from opfsdr.options.checked import Options
from opfsdr.solvers.registry import create_solver

REFRESH_SECONDS = 5.0
"""The least time between two writings of results.csv while the batch runs."""


def run_batch(call: BatchCall, watcher: Watcher) -> tuple[list[Line], int]:
    """The table, and how many of its rows were answered by earlier runs."""
    solvers, place = each_solver(Options.of(call, solver=None), call.solver), Place.of(call)
    folder = Folder(call.out)
    folder.check()
    _check_solvers(solvers, place)
    plan = _plan(call, solvers, folder, watcher)
    folder.begin(plan.rows, plan.intact)
    table = _Table(folder, plan)
    missing = _to_solve(plan.jobs, folder, table)
    keys = {job.job.key for job in missing}
    done = sum(row.key not in keys for row in plan.rows)
    watcher.begin(done, len(plan.rows))
    try:
        table.write_csv()
        if missing:
            _solve(missing, solvers[0].threads, place, table, watcher)
    finally:
        table.write_all()
    return table.lines, done - sum(row.key is None for row in plan.rows)


def _plan(call: BatchCall, solvers: Sequence[Options], folder: Folder, watcher: Watcher) -> Plan:
    given, scenarios = call.scenarios, None
    if call.n_1 not in (None, *OUTAGE_KINDS):
        raise InputError(f"--n-1 must be branches, generators or all, not {call.n_1!r}")
    if isinstance(given, str | os.PathLike) and same_file(given, folder.path / names.TABLE):
        raise InputError(f"{os.fspath(given)} would be replaced by the batch's own table")
    if given is not None:
        scenarios, warnings = read_scenarios(given)
        for warning in warnings:
            watcher.note(warning)
    sources = find_sources(call.cases, watcher.note)
    if (costs := solvers[0].costs) is not None:
        sources = with_costs(sources, os.fspath(costs))
    return make_plan(sources, scenarios, [options.resolved() for options in solvers], call.n_1)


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
    def __init__(self, folder: Folder, plan: Plan) -> None:
        self.folder, self._plan = folder, plan
        self.lines = [make_line(row, None) for row in plan.rows]
        self._places: dict[str | None, list[int]] = defaultdict(list)
        self._compared: dict[str | None, list[int]] = defaultdict(list)
        """The rows that add outages to the solve of a key."""
        for place, row in enumerate(plan.rows):
            self._places[row.key].append(place)
            self._compared[plan.intact.get(row.key or "")].append(place)
        self._costs: dict[str | None, float | None] = {}
        self.due = 0.0

    def enter(self, key: str, record: Record) -> list[Line]:
        cost = self._costs[key] = cost_in(record)
        for place in self._places[key]:
            intact = self._costs.get(self._plan.intact.get(key))
            self.lines[place] = make_line(self._plan.rows[place], record, intact)
        for line in (self.lines[place] for place in self._compared[key]):
            if cost is not None and line["upper_bound"] is not None:
                line["cost_increase"] = line["upper_bound"] - cost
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


def _to_solve(jobs: Sequence[Job], folder: Folder, table: _Table) -> list[SizedJob]:
    """Enter the saved answers, and order the other jobs: the largest first, second tries last.

    An error may be gone on another day or machine, and so may a lack of room, but neither must hold
    up the rest again.
    """
    missing = []
    for job in jobs:
        record, limited = folder.load(job.key), None
        if record is not None and not _worth_retrying(record):
            with suppress(KeyError, TypeError, AttributeError):  # damaged, so solved again
                table.enter(job.key, record)
                if not record["result"]["relaxation"].get("limited_by"):
                    continue
                limited = record
        missing.append((record is not None, -job.source.size, SizedJob(job, limited)))
    return [job for *_, job in sorted(missing, key=lambda entry: entry[:2])]


def _worth_retrying(record: Record) -> bool:
    """A solver that failed would fail again, unless it is another release's."""
    other = record.get("opfsdr") != __version__
    return bool(record["error"] or (other and record["result"]["status"] == "failed"))


def _solve(
    jobs: Sequence[SizedJob], threads: int | None, place: Place, table: _Table, watcher: Watcher
) -> None:
    from opfsdr.batches.clusters import open_cluster
    from opfsdr.batches.dispatch import Dispatcher

    logs = table.folder.path / names.LOGS
    with (
        open_cluster(place, len(jobs), threads, logs, watcher.note) as cluster,
        closing(Dispatcher(cluster, jobs, watcher.note).run()) as outcomes,
    ):
        for rank, reply in outcomes:
            job, record = jobs[rank].job, jobs[rank].record(reply)
            table.folder.save(job.key, record)
            for line in table.enter(job.key, record):
                watcher.advance(line)
            if time.monotonic() >= table.due:
                # Windows locks a file that is open in a spreadsheet, and the results are safe.
                with suppress(InputError):
                    table.write_csv()
