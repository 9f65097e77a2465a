"""The report of a batch: outcomes by solver, gaps and times, and what failed."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from opfsdr.batches.table import OUTCOMES, Line, count_outcomes, label, status_text
from opfsdr.result.report.charts import chart
from opfsdr.result.report.html import render
from opfsdr.result.summary import cost_text, gap_text, printable

ROWS = 500
"""A table shows this many at most. results.csv has all."""
LEAST_GAP = 1e-6
"""In percent. Smaller gaps are drawn here, since the axis is logarithmic."""


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headings: list[str]
    texts: int
    """How many columns hold text, before those with numbers."""
    rows: list[list[str]]


def report_page(folder: Path, lines: Sequence[Line]) -> str:
    context = {
        "title": f"Batch {printable(folder.resolve().name)}",
        "statuses": status_text(lines),
        "figures": list(_figures(lines)),
        "charts": list(_charts(lines)),
        "tables": [_outcomes(lines), _failures(lines), _answers(lines)],
    }
    return render("batch.html", context)


def _having(lines: Sequence[Line], column: str) -> list[Line]:
    return [line for line in lines if line[column] is not None]


def _figures(lines: Sequence[Line]) -> Iterator[tuple[str, str]]:
    if gaps := [line["gap_percent"] for line in _having(lines, "gap_percent")]:
        yield "median gap", gap_text(statistics.median(gaps))
        yield "largest gap", gap_text(max(gaps))
    if times := [line["seconds_total"] for line in _having(lines, "seconds_total")]:
        yield "longest solve", f"{max(times):,.2f} s"
        yield "all solves", f"{sum(times):,.1f} s"


def _charts(lines: Sequence[Line]) -> Iterator[tuple[str, str, str]]:
    if gaps := _having(lines, "gap_percent"):
        caption = f"Gaps below {LEAST_GAP:f}% are drawn at that value."
        yield "Gaps", caption, chart(lambda axes: _profile(axes, gaps, "gap_percent", "gap, %"))
    timed = _having(lines, "seconds_total")
    caption = "From reading the case to the last stage."
    if len({line["buses"] for line in timed}) > 1:
        yield "Times", caption, chart(lambda axes: _against_size(axes, timed))
    elif timed:
        yield "Times", caption, chart(lambda a: _profile(a, timed, "seconds_total", "seconds"))


def _by_solver(lines: Sequence[Line], *columns: str) -> Iterator[tuple[str, np.ndarray]]:
    for solver in dict.fromkeys(line["solver"] for line in lines):
        values = [[line[name] for name in columns] for line in lines if line["solver"] == solver]
        yield solver, np.array(values, float).T


def _profile(axes: Axes, lines: Sequence[Line], column: str, name: str) -> None:
    for solver, (values,) in _by_solver(lines, column):
        ordered, style = np.maximum(np.sort(values), LEAST_GAP), "o" if len(values) <= 100 else "-"
        axes.semilogy(np.arange(1, len(values) + 1), ordered, style, ms=4, label=solver)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="rows, in ascending order", ylabel=name)


def _against_size(axes: Axes, lines: Sequence[Line]) -> None:
    for solver, (buses, seconds) in _by_solver(lines, "buses", "seconds_total"):
        axes.loglog(
            buses, seconds, "o", ms=4, alpha=0.7, label=solver, rasterized=len(buses) > ROWS
        )
    axes.set(xlabel="buses", ylabel="seconds")


def _outcomes(lines: Sequence[Line]) -> Table:
    rows = [[name, *map(str, counts.values())] for name, counts in count_outcomes(lines).items()]
    headings = ["solver", *(outcome.replace("_", " ") for outcome in OUTCOMES)]
    caption = "A lower bound is proven however its solver ended."
    return Table("Outcomes by solver", caption, headings, 1, rows)


def _failures(lines: Sequence[Line]) -> Table:
    failed = [line for line in lines if line["status"] == "failed"]
    rows = [[label(line), printable(line["error"])] for line in failed[:ROWS]]
    return Table("Failures", _shown(failed), ["case", "cause"], 2, rows)


def _answers(lines: Sequence[Line]) -> Table:
    """Infeasible rows first, then those without a gap, then the largest gaps."""
    answered = [line for line in lines if line["status"] not in ("failed", "pending")]
    answered.sort(
        key=lambda line: (
            line["status"] != "infeasible",
            -np.inf if line["gap_percent"] is None else -line["gap_percent"],
        )
    )
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "buses": ("buses", "{:,}".format),
        "lower_bound": ("lower bound", lambda value: cost_text(value, down=True)),
        "upper_bound": ("upper bound", cost_text),
        "gap_percent": ("gap", gap_text),
        "seconds_solve": ("relaxation, s", "{:,.2f}".format),
        "seconds_total": ("total, s", "{:,.2f}".format),
        "peak_memory_bytes": ("peak MiB", lambda value: f"{value / 2**20:,.0f}"),
    }
    rows = [
        [label(line), line["status"]]
        + ["" if line[name] is None else text(line[name]) for name, (_, text) in columns.items()]
        for line in answered[:ROWS]
    ]
    headings = ["case", "status", *(heading for heading, _ in columns.values())]
    return Table("Answers", f"The largest gaps first. {_shown(answered)}", headings, 2, rows)


def _shown(lines: Sequence[Line]) -> str:
    return f"These are {ROWS} of {len(lines):,}, and results.csv has all." * (len(lines) > ROWS)
