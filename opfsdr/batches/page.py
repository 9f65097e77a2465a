"""The report of a batch: its outages by cost, outcomes by solver, gaps, times and failures."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from opfsdr.batches.table import (
    COLUMNS,
    OUTCOMES,
    Line,
    by_cost,
    count_outcomes,
    status_text,
)
from opfsdr.result.report.charts import chart
from opfsdr.result.report.html import render
from opfsdr.result.summary import cost_text, gap_text, printable

ROWS = 500
"""A table shows this many at most. results.csv has all."""
LEAST_GAP = 1e-6
"""In percent. Smaller gaps are drawn here, since the axis is logarithmic."""

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    **{name: (name, printable) for name in ("case", "scenario", "solver", "outages", "status")},
    "error": ("cause", printable),
    "infeasible_because": ("cause", printable),
    "limited_by": ("weaker for lack of", printable),
    "buses": ("buses", "{:,}".format),
    "buses_cut_off": ("buses cut off", "{:,}".format),
    "lower_bound": ("lower bound", lambda value: cost_text(value, down=True)),
    "upper_bound": ("cost", cost_text),
    "cost_increase": ("increase", "{:+z,.2f}".format),
    "gap_percent": ("gap", gap_text),
    "max_loading_percent": ("highest loading", "{:.1f}%".format),
    "max_loading_at": ("on", printable),
    "min_vm_pu": ("lowest voltage", "{:.4f}".format),
    "min_vm_at": ("at", printable),
    "seconds_solve": ("relaxation, s", "{:,.2f}".format),
    "seconds_total": ("total, s", "{:,.2f}".format),
    "peak_memory_bytes": ("peak MiB", lambda value: f"{value / 2**20:,.0f}"),
}


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def report_page(folder: Path, lines: Sequence[Line]) -> str:
    context = {
        "title": f"Batch {printable(folder.resolve().name)}",
        "statuses": status_text(lines),
        "figures": list(_figures(lines)),
        "charts": list(_charts(lines)),
        "tables": [_outcomes(lines), _failures(lines), _answers(lines)],
        "screening": _screening(lines),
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
    return Table("Outcomes by solver", caption, headings, [False] + [True] * len(OUTCOMES), rows)


def _screening(lines: Sequence[Line]) -> list[Table]:
    outages = [line for line in lines if line["outages"]]
    infeasible = [line for line in outages if line["status"] == "infeasible"]
    islanding = [line for line in outages if line["buses_cut_off"]]
    islanding.sort(key=lambda line: -line["buses_cut_off"])
    proven = (
        "It is proven that no operating point exists. The limits named weigh most in the proof."
    )
    ranked = (
        "The dearest first. Each is dispatched anew, and the increase is over the intact network. "
        "Without a point, a row is placed by its lower bound."
    )
    point = ("max_loading_percent", "max_loading_at", "min_vm_pu", "min_vm_at")
    costs = ("upper_bound", "cost_increase", "lower_bound")
    return [
        _table("Infeasible outages", proven, infeasible, ["infeasible_because"], lines),
        _table(
            "Outages that split the network",
            "Each island must then balance by itself.",
            islanding,
            ["status", "buses_cut_off"],
            lines,
        ),
        _table("Outages by cost", ranked, by_cost(outages), ["status", *costs, *point], lines),
    ]


def _failures(lines: Sequence[Line]) -> Table:
    failed = [line for line in lines if line["status"] == "failed"]
    return _table("Failures", "", failed, ["error"], lines)


def _answers(lines: Sequence[Line]) -> Table:
    """Infeasible rows first, then those without a gap, then the largest gaps."""
    answered = [line for line in lines if line["status"] not in ("failed", "pending")]
    answered.sort(
        key=lambda line: (
            line["status"] != "infeasible",
            -np.inf if line["gap_percent"] is None else -line["gap_percent"],
        )
    )
    columns = ["status", "buses", "lower_bound", "upper_bound", "gap_percent"]
    columns += ["limited_by"] * any(line["limited_by"] for line in answered)
    columns += ["seconds_solve", "seconds_total", "peak_memory_bytes"]
    return _table("Answers", "The largest gaps first.", answered, columns, lines)


def _table(
    title: str, caption: str, lines: Sequence[Line], columns: Sequence[str], among: Sequence[Line]
) -> Table:
    """A row is named by whatever tells it from the others `among` which it stands."""
    names = [n for n in ("case", "scenario", "solver") if len({line[n] for line in among}) > 1]
    names += ["outages"] * any(_hides_outages(line) for line in lines)
    columns = [*(names or ["case"]), *columns]
    rows = [
        ["" if line[name] is None else _COLUMNS[name][1](line[name]) for name in columns]
        for line in lines[:ROWS]
    ]
    if len(lines) > ROWS:
        caption += f" These are {ROWS} of {len(lines):,}, and results.csv has all."
    numeric = [COLUMNS[name] is not str for name in columns]
    return Table(title, caption, [_COLUMNS[name][0] for name in columns], numeric, rows)


def _hides_outages(line: Line) -> bool:
    """The name of a single outage says what it is, and a user's own name may not."""
    return line["outages"].replace("gen ", "") not in line["scenario"].replace("gen ", "")
