"""Checked bounds for all of PGLib-OPF: write pglib_bounds.csv, and the plot of its gaps.

    python benchmarks/pglib_bounds.py [CASE ...] [--time-limit SECONDS] [--no-run]

Each case is one `opfsdr solve`, and its bounds are those that `opfsdr verify` then derives from the
certificate. The same command resumes. A row that was stopped by a shorter time limit is run again,
the nearest to its gap first.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from suites import pglib

from opfsdr.io import library
from opfsdr.io.atomic import write_whole

TABLE = Path(__file__).with_suffix(".csv")
PLOT = Path(__file__).parents[1] / "docs" / "explanation" / "gaps.png"
SMALL, MEDIUM = 300, 3400
SMALL_GAP, GAP = 0.01, 1
FLOOR = 1e-3
"""The plot draws smaller gaps at this percentage."""


def size(case: str) -> int:
    return int(re.findall(r"\d+", case)[0])


def target(case: str) -> float:
    return SMALL_GAP if size(case) <= SMALL else GAP


def flags(case: str, limit: float) -> str:
    return (
        f"--relaxation adaptive --tighten --gap {target(case)} --time-limit {limit:g} --threads 2"
    )


def published() -> pd.DataFrame:
    """PGLib's own table: the cost that Ipopt finds, and the gaps of its QC and SOC relaxations."""
    text = library.locate("pglib:case5_pjm").with_name("BASELINE.md").read_text()
    rows = [line.split("|") for line in text.splitlines() if line.startswith("| pglib_opf_")]
    columns = ["published_cost", "qc_gap_percent", "soc_gap_percent"]
    table = pd.DataFrame([row[5:8] for row in rows], [row[1].strip() for row in rows], columns)
    return table.apply(pd.to_numeric, errors="coerce")


def opfsdr(*words: str) -> tuple[dict[str, Any], float, int]:
    """A command's JSON, its seconds, and its peak memory in bytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "opfsdr", *words, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * 1024
    return json.loads(output or "{}"), time.perf_counter() - began, peak


def measure(name: str, limit: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        proof = str(Path(folder, "proof.npz"))
        words = flags(name, limit).split()
        result, seconds, peak = opfsdr("solve", name, *words, "--certificate", proof)
        verdict, checking, _ = opfsdr("verify", name, proof)
        stored = os.path.getsize(proof) if os.path.exists(proof) else 0
    valid = bool(verdict.get("valid"))
    return {
        "buses": size(name),
        "status": result.get("status", "failed"),
        **{key: verdict[key] if valid else None for key in ("lower_bound", "upper_bound")},
        "gap_percent": verdict["gap_percent"] if valid else None,
        "verified": valid and verdict["lower_bound"] == result["lower_bound"],
        "stopped": result.get("stopped"),
        "seconds": round(seconds, 1),
        "verify_seconds": round(checking, 1),
        "peak_memory_mib": round(peak / 2**20),
        "certificate_mb": round(stored / 1e6, 2),
        "flags": " ".join(words),
    }


def is_settled(row: dict[str, Any] | None, limit: float) -> bool:
    if row is None or not row["verified"]:
        return False
    had = float(re.search(r"--time-limit (\S+)", row["flags"])[1])
    return row["status"] == "optimal" or had >= limit


def summary(table: pd.DataFrame) -> str:
    """A published cost has five digits, so half a unit of the last is no excess."""
    printed = table["published_cost"]
    digit = printed.map(lambda cost: 10.0 ** (int(f"{cost:e}".partition("e")[2]) - 4))
    good = table["verified"] & (table["upper_bound"] <= printed + digit / 2)
    lines = [f"{good.sum()} of {len(table)} are verified, with a point no dearer than PGLib's"]
    buses = table["buses"]
    for name, chosen, gap in [
        (f"up to {SMALL} buses", buses <= SMALL, SMALL_GAP),
        (f"up to {MEDIUM:,} buses", buses <= MEDIUM, GAP),
        ("more buses", buses > MEDIUM, GAP),
    ]:
        gaps = table.loc[chosen, "gap_percent"]
        missed = ", ".join(f"{case[10:]} {x:.3g}" for case, x in gaps.items() if not x <= gap)
        lines.append(
            f"{(gaps <= gap).sum()} of {len(gaps)} with {name} are within {gap}%. {missed}"
        )
    return "\n".join(lines)


def plot(table: pd.DataFrame) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    curves = {"soc_gap_percent": "PGLib's SOC", "qc_gap_percent": "PGLib's QC"}
    for column, label in (curves | {"gap_percent": "opfsdr, checked"}).items():
        gaps = table[column].dropna().clip(lower=FLOOR).sort_values()
        axes.step(gaps, range(1, len(gaps) + 1), where="post", label=label)
    axes.set(xscale="log", xlabel="gap, %", ylabel="cases within that gap")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PLOT, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="only these, named as in the table")
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--no-run", action="store_true", help="report what has run so far")
    arguments = parser.parse_args()
    rows = {}
    if TABLE.exists():
        rows = pd.read_csv(TABLE, index_col="case", float_precision="round_trip").to_dict("index")
    baseline = published()
    names = {name.replace("pglib:", "pglib_opf_"): name for name in pglib(sys.maxsize)}

    def turn(case: str) -> tuple[float, int]:
        gap = rows.get(case, {}).get("gap_percent")
        return 0 if pd.isna(gap) else gap / target(case), size(case)

    for case in [] if arguments.no_run else arguments.cases or sorted(names, key=turn):
        name = names[case]
        if not is_settled(rows.get(case), arguments.time_limit):
            rows[case] = measure(name, arguments.time_limit) | baseline.loc[case].to_dict()
            print(case, rows[case]["gap_percent"], rows[case]["seconds"], flush=True)
            table = pd.DataFrame.from_dict(rows, "index").rename_axis("case")
            write_whole(TABLE, table.sort_values(["buses", "case"]).to_csv())
    table = pd.DataFrame.from_dict(rows, "index")
    print(summary(table))
    plot(table)


if __name__ == "__main__":
    main()
