"""What --tighten closes, how fast, and what its certificates cost to check.

    python benchmarks/tightening.py small [CASE ...] [--gap 0.01] [--time-limit 60] [--resume]
    python benchmarks/tightening.py large [CASE ...] [--gap 1] [--time-limit 600] [--resume]

`small` runs the 54 PGLib cases of up to 300 buses. `large` runs the larger ones, of up to 3,400
buses, whose plain gap is above 1%. A gap counts only as `verify` confirms it from the certificate.
"""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any

from opfsdr.certificate.check import verify
from opfsdr.io import library
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline
from opfsdr.runtime.control import Progress
from opfsdr.runtime.threads import available_cores

MARKS = (1.0, 0.1, 0.01)
SETTINGS = {"small": (0.01, 60.0), "large": (1.0, 600.0)}
LARGE = {
    "": "1803_snem 1888_rte 2312_goc 3022_goc",
    "__api": "500_goc 588_sdet 793_goc 1803_snem 2312_goc 2736sp_k 2742_goc 2746wop_k 2853_sdet "
    "3012wp_k 3022_goc 3120sp_k 3375wp_k",
    "__sad": "500_goc 588_sdet 793_goc 1803_snem 1888_rte 2312_goc 2853_sdet 3022_goc",
}
HEADINGS = [
    "plain gap %",
    "verified gap %",
    *(f"s to {mark:g}%" for mark in MARKS),
    "s of search",
    "s to verify",
    "MB",
]
RAW = Path(__file__).parent / "runs" / "tightening.jsonl"
Row = dict[str, Any]


def buses(name: str) -> int:
    return int(re.findall(r"\d+", name)[0])


def default_cases(mode: str) -> list[str]:
    if mode == "small":
        names = [name for name in library.expand("pglib:*") if buses(name) <= 300]
    else:
        names = [f"pglib:case{stem}{end}" for end, stems in LARGE.items() for stem in stems.split()]
    return sorted(names, key=lambda name: (buses(name), name))


def percent(lower: float | None, upper: float | None) -> float | None:
    return None if lower is None or not upper else 100 * (upper - lower) / abs(upper)


def measure(run: Row) -> Row:
    """Times to a gap count from the start of reading the case."""
    options = Options(
        tighten=True, gap=run["gap"], time_limit=run["time_limit"], threads=run["threads"]
    )
    gaps, began = [], time.perf_counter()

    def listener(progress: Progress) -> None:
        if progress.stage == "tighten":
            gaps.append((time.perf_counter() - began, percent(progress.lower, progress.upper)))

    result = Pipeline(options).run(run["case"], listener=listener)
    with tempfile.TemporaryDirectory() as folder:
        result.save_certificate(path := Path(folder) / "certificate.npz")
        began = time.perf_counter()
        verdict = verify(result.case, path)
        checking, size = time.perf_counter() - began, path.stat().st_size
    total, search = result.seconds["total"], result.seconds["tighten"]
    plain = percent(result._evidence.proof.lower_bound, result.upper_bound)
    gaps = [(total - search, plain), *gaps, (total, verdict.gap_percent)]
    gaps = [(seconds, gap) for seconds, gap in gaps if gap is not None]
    return {
        "plain": plain,
        "final": verdict.gap_percent,
        "confirmed": verdict.valid and verdict.lower_bound == result.lower_bound,
        "passed": [next((t for t, gap in gaps if gap <= mark), None) for mark in MARKS],
        "search_seconds": search,
        "verify_seconds": checking,
        "megabytes": size / 1e6,
        "steps": len(result._evidence.log),
        "lower": verdict.lower_bound,
        "upper": verdict.upper_bound,
    }


def cells(row: Row) -> list[str]:
    costs = row["search_seconds"], row["verify_seconds"], row["megabytes"]
    figures = row["plain"], row["final"], *row["passed"], *costs
    return ["" if figure is None else f"{figure:.3g}" for figure in figures]


def summarize(rows: list[Row]) -> None:
    for mark in MARKS:
        plain, final = (
            sum(row[key] is not None and row[key] <= mark for row in rows)
            for key in ("plain", "final")
        )
        print(f"Within {mark:g}%: {final} of {len(rows)} cases, and {plain} without tightening.")
    searched = [row for row in rows if row["steps"]]
    print(f"verify gives the solve's bound on {sum(row['confirmed'] for row in rows)} cases.")
    if searched:
        shares = {row["case"]: row["verify_seconds"] / row["search_seconds"] for row in searched}
        worst = max(shares, key=shares.__getitem__)
        verifying, searching = (
            sum(row[key] for row in searched) for key in ("verify_seconds", "search_seconds")
        )
        print(
            f"It takes {verifying / searching:.1%} of the searches' time: over a fifth on "
            f"{sum(share > 0.2 for share in shares.values())} of {len(searched)} cases, and at "
            f"most {shares[worst]:.1%}, on {worst}."
        )
    print(f"The largest certificate has {max(row['megabytes'] for row in rows):.3g} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", choices=list(SETTINGS))
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--gap", type=float, help="percent")
    parser.add_argument("--time-limit", type=float, help="seconds for each case")
    parser.add_argument("--threads", type=int, default=available_cores())
    parser.add_argument("--resume", action="store_true", help="keep runs with the same settings")
    arguments = parser.parse_args()
    gap, limit = SETTINGS[arguments.mode]
    settings = {"gap": arguments.gap or gap, "time_limit": arguments.time_limit or limit}
    RAW.parent.mkdir(exist_ok=True)
    lines = RAW.read_text().splitlines() if arguments.resume and RAW.exists() else []
    stored, rows = [row for row in map(json.loads, reversed(lines)) if "confirmed" in row], []

    # The first search and the first check of a process also pay for their imports.
    measure({"case": "pglib:case5_pjm", "gap": 0.01, "time_limit": 60.0, "threads": 1})
    print(f"| case | {' | '.join(HEADINGS)} |\n|---|" + "--:|" * len(HEADINGS))
    for case in arguments.cases or default_cases(arguments.mode):
        run = {"case": case, "threads": arguments.threads, **settings}
        row = next((row for row in stored if run.items() <= row.items()), None)
        if row is None:
            row = run | measure(run)
            with RAW.open("a") as file:
                print(json.dumps(row), file=file)
        rows.append(row)
        print(f"| {case} | {' | '.join(cells(row))} |", flush=True)
    print()
    summarize(rows)


if __name__ == "__main__":
    main()
