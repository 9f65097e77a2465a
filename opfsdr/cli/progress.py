"""One live line on a terminal's standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from opfsdr.cli import console
from opfsdr.result.summary import cost_text, gap_text
from opfsdr.runtime.control import Progress

ACTIVITIES = {
    "read": "Reading",
    "build": "Building",
    "convert": "Ordering",
    "solve": "Relaxation",
    "prove": "Proving",
    "recover": "Recovering voltages",
    "local": "Local solve",
    "screen": "Screening outages",
    "tighten": "Tightening",
    "explain": "Explaining",
}


def _print_note(progress: Progress) -> None:
    if progress.note:
        console.note(progress.note)


class ProgressLine:
    """The latest progress, with the last bounds that any stage gave."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.latest = Progress("read")
        self.lower: float | None = None
        self.upper: float | None = None

    def update(self, progress: Progress) -> None:
        _print_note(progress)
        self.latest = progress
        # A stronger relaxation starts below the bound of the one before.
        if progress.lower is not None and (self.lower is None or progress.lower > self.lower):
            self.lower = progress.lower
        self.upper = self.upper if progress.upper is None else progress.upper

    def text(self) -> str:
        latest, lower, upper = self.latest, self.lower, self.upper
        parts = [
            f"{time.monotonic() - self.began:.1f} s",
            ACTIVITIES.get(latest.stage, latest.stage),
        ]
        if latest.iteration:
            parts[-1] += f" {latest.iteration}"
        if lower is not None:
            parts.append(f"bound {cost_text(lower, down=True)}")
        if upper is not None:
            parts.append(f"cost {cost_text(upper)}")
        # A gap in percent of a cost near zero says nothing.
        if lower is not None and upper and upper - lower < 10 * abs(upper):
            parts.append(f"gap {gap_text(100 * (upper - lower) / abs(upper))}")
        elif latest.accuracy is not None:
            parts.append(f"accuracy {latest.accuracy:.0e}")
        return "  ".join(parts)


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    """A listener for the solve. Where standard error is no terminal, it prints only notes."""
    if not sys.stderr.isatty():
        yield _print_note
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    line = ProgressLine()
    with Live(
        console=Console(stderr=True),
        get_renderable=lambda: Text(line.text(), no_wrap=True, overflow="ellipsis"),
        refresh_per_second=8,
        transient=True,
        redirect_stdout=False,
    ):
        yield line.update
