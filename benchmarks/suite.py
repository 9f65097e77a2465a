"""Run named suites through `opfsdr batch`, and write their tables and the plots of time.

    python benchmarks/suite.py SUITE ... [--workers N] [--threads N] [--files FOLDER] [--no-run]

The same command resumes after an interruption. Each suite's batch and its table.md go in
benchmarks/runs/SUITE, and the plots of all the suites named in benchmarks/runs/times.png.
"""

import argparse
import re
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullFormatter
from suites import PUBLISHED, SUITES

import opfsdr

RUNS = Path(__file__).parent / "runs"
# Each column's heading and format.
COLUMNS = {
    "buses": ("buses", ",.0f"),
    "max_clique": ("largest clique", ".0f"),
    "iterations": ("iterations", ".0f"),
    "accuracy": ("accuracy", ".0e"),
    "lower_bound": ("proven bound", ".8g"),
    "gap_percent": ("gap, %", ".2g"),
    "seconds_convert": ("order and convert, s", ".2f"),
    "seconds_solve": ("solve, s", ".1f"),
    "seconds_local": ("local, s", ".1f"),
    "mebibytes": ("MiB", ",.0f"),
    "sdp_bound": ("paper's bound", ".4g"),
    "mosek_seconds": ("paper's s, on other hardware", ",g"),
}


def load(name: str) -> pd.DataFrame:
    table = opfsdr.read_batch(RUNS / name).table
    table["name"] = [re.sub(r"^.*[:/\\]|\..*$", "", case) for case in table["case"]]
    table["mebibytes"] = table["peak_memory_bytes"] / 2**20
    for column in ("sdp_bound", "mosek_seconds"):
        figures = [PUBLISHED.get(case, {}).get(column) for case in table["name"]]
        table[column] = [float(figure or "nan") for figure in figures]
    return table


def cell(value: Any, spec: str) -> str:
    return "" if pd.isna(value) else format(value, spec)


def markdown(table: pd.DataFrame) -> str:
    shown = {name: column for name, column in COLUMNS.items() if table[name].notna().any()}
    lines = [["case", *(heading for heading, _ in shown.values())], ["---", *["--:"] * len(shown)]]
    for row in table.to_dict("records"):
        cells = [cell(row[name], spec) for name, (_, spec) in shown.items()]
        if pd.isna(row["iterations"]):
            cells = ["not run"] + [""] * (len(shown) - 1)
        lines.append([row["name"], *cells])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def summary(name: str, table: pd.DataFrame) -> str:
    ran = table.dropna(subset="iterations")
    if ran.empty:
        return f"{name}: no case has run"
    return (
        f"{name}: {len(ran)} of {len(table)} cases ran, "
        f"{(ran['relaxation_status'] == 'solved').sum()} ended as solved, and "
        f"{ran['upper_bound'].notna().sum()} have a checked point. "
        f"Worst accuracy {ran['accuracy'].max():.1e}; iterations "
        f"{geometric_mean(ran['iterations'].clip(lower=1)):.1f} in the geometric mean, and at "
        f"most {ran['iterations'].max()}; {ran['seconds_solve'].sum():,.0f} s in the solver."
    )


def plot(tables: dict[str, pd.DataFrame], path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    tables = {name: table.dropna(subset="iterations") for name, table in tables.items()}
    paper = pd.concat(tables.values()).dropna(subset="mosek_seconds")
    for axes, column in zip(panels, ("buses", "max_clique"), strict=True):
        if len(paper):
            label = "Paper A: MOSEK, on other hardware"
            axes.loglog(paper[column], paper["mosek_seconds"], "x", color="0.55", label=label)
        for name, table in tables.items():
            threads = table["threads"].max()
            label = f"{name}, {threads} thread{'s' * int(threads != 1)}"
            axes.loglog(table[column], table["seconds_solve"], "o", markersize=4, label=label)
        axes.set_xlabel(COLUMNS[column][0])
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("seconds in the solver")
    panels[1].xaxis.set_major_locator(FixedLocator([2, 5, 10, 20, 50, 100, 200]))
    panels[1].xaxis.set_major_formatter("{x:g}")
    panels[1].xaxis.set_minor_formatter(NullFormatter())
    panels[1].legend(loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name}: {suite.about}" for name, suite in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suites", nargs="+", choices=list(SUITES), metavar="SUITE")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--files", type=Path, help="the folder of PGLib-OPF v18.08")
    parser.add_argument("--no-run", action="store_true", help="report what has run so far")
    arguments = parser.parse_args()
    RUNS.mkdir(exist_ok=True)
    tables = {}
    for name in arguments.suites:
        if not arguments.no_run:
            suite = SUITES[name]
            place = {"workers": arguments.workers, "threads": arguments.threads, "progress": True}
            opfsdr.batch(suite.cases(arguments.files), RUNS / name, **place, **suite.options)
        tables[name] = load(name)
        (RUNS / name / "table.md").write_text(markdown(tables[name]))
        print(summary(name, tables[name]), flush=True)
    plot(tables, RUNS / "times.png")


if __name__ == "__main__":
    main()
