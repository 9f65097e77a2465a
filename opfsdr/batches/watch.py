"""How a running batch is shown: not at all, as a bar on a terminal, or as lines in a log."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from opfsdr.batches.table import Line, label
from opfsdr.result.summary import gap_text, printable


class Watcher:
    """Shows nothing but notes, as Python warnings."""

    def begin(self, done: int, total: int) -> None:
        pass

    def advance(self, line: Line) -> None:
        pass

    def note(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)


class _Log(Watcher):
    def begin(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def advance(self, line: Line) -> None:
        self.done += 1
        gap = "" if line["gap_percent"] is None else f", gap {gap_text(line['gap_percent'])}"
        self.note(f"[{self.done}/{self.total}] {label(line)}: {line['status']}{gap}")

    def note(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)


class _Bar(Watcher):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self.failed = 0

    def begin(self, done: int, total: int) -> None:
        self.task = self.bar.add_task("", completed=done, total=total)

    def advance(self, line: Line) -> None:
        self.failed += line["status"] == "failed"
        failed = f"{self.failed} failed  " if self.failed else ""
        self.bar.update(self.task, advance=1, description=failed + label(line)[-40:])

    def note(self, text: str) -> None:
        self.bar.console.out(printable(text), highlight=False)


@contextmanager
def watching(progress: bool) -> Iterator[Watcher]:
    if not progress:
        yield Watcher()
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        watcher = _Bar()
        with watcher.bar:
            yield watcher
    else:
        yield _Log()
