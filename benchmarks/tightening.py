"""What --tighten closes, and how fast.

    python benchmarks/tightening.py small [CASE ...] [--gap 0.01] [--time-limit 600] [--resume]
    python benchmarks/tightening.py cuts [CASE ...] [--time-limit 60] [--resume]

`small` runs the whole search on the 54 PGLib cases of up to 300 buses, and notes when the gap
passed 1%, 0.1% and 0.01%. `cuts` runs the cuts alone on the larger cases, of up to 3,400 buses,
whose plain gap is above 1%: first on the plain cliques, then on growing ones for the time limit.
"""

import argparse
import json
import re
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from opfsdr.grid.build import build_network
from opfsdr.io import library
from opfsdr.local import solve_local
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline
from opfsdr.runtime.control import Control, Progress
from opfsdr.runtime.threads import available_cores
from opfsdr.tightening.search import BoundSearch

MARKS = (1.0, 0.1, 0.01)
LARGE = {
    "": "1803_snem 1888_rte 2312_goc 3022_goc",
    "__api": "500_goc 588_sdet 793_goc 1803_snem 2312_goc 2736sp_k 2742_goc 2746wop_k 2853_sdet "
    "3012wp_k 3022_goc 3120sp_k 3375wp_k",
    "__sad": "500_goc 588_sdet 793_goc 1803_snem 1888_rte 2312_goc 2853_sdet 3022_goc",
}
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


def whole_search(run: Row) -> Row:
    """Times count from the start of reading the case."""
    options = Options(
        tighten=True, gap=run["gap"], time_limit=run["time_limit"], threads=run["threads"]
    )
    plain = Pipeline(replace(options, tighten=False)).run(run["case"])
    gaps, began = [], time.perf_counter()

    def listener(progress: Progress) -> None:
        if progress.stage == "tighten":
            gaps.append((time.perf_counter() - began, percent(progress.lower, progress.upper)))

    result = Pipeline(options).run(run["case"], listener=listener)
    total = result.seconds["total"]
    gaps = [(total - result.seconds["tighten"], plain.gap_percent), *gaps]
    gaps = [(t, gap) for t, gap in [*gaps, (total, result.gap_percent)] if gap is not None]
    return {
        "plain": plain.gap_percent,
        "final": result.gap_percent,
        "passed": [next((t for t, gap in gaps if gap <= mark), None) for mark in MARKS],
        "seconds": total,
        "lower": result.lower_bound,
        "upper": result.upper_bound,
    }


def cuts_alone(run: Row) -> Row:
    options = Options(threads=run["threads"], no_local=True)
    plain = Pipeline(options).run(run["case"])
    network = build_network(plain.case, options.model)
    local = solve_local(network, None, Control())
    control, began, rounds = Control(run["time_limit"]), time.perf_counter(), []
    search = BoundSearch(network, plain.lower_bound, local, control, run["gap"], run["threads"])
    while True:
        search.step()
        rounds.append([percent(search.lower, local.cost), time.perf_counter() - began])
        if search.verdict() or not search.add_cuts():
            break
    return {
        "plain": percent(plain.lower_bound, local.cost),
        "plain_seconds": plain.seconds["total"],
        "rounds": rounds,
        "covered": int(search.cover.buses.sum()),
        "lower": search.lower,
        "upper": local.cost,
    }


def cells(row: Row) -> list[Any]:
    if row["mode"] == "small":
        return [row["plain"], row["final"], *row["passed"], row["seconds"]]
    first, last, plain = row["rounds"][0], row["rounds"][-1], row["plain_seconds"]
    return [row["plain"], plain, *first, first[1] / plain, *last, str(row["covered"])]


HEADINGS = {
    "small": ["plain gap %", "final gap %", *(f"s to {mark:g}%" for mark in MARKS), "s in all"],
    "cuts": [
        "plain gap %",
        "s",
        "gap % with cuts",
        "extra s",
        "extra / plain",
        "gap % on larger cliques",
        "extra s",
        "buses added",
    ],
}


def text(cell: Any) -> str:
    return f"{cell:.3g}" if isinstance(cell, float) else cell or ""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", choices=list(HEADINGS))
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--gap", type=float, default=0.01, help="percent")
    parser.add_argument("--time-limit", type=float, help="seconds for each case")
    parser.add_argument("--threads", type=int, default=available_cores())
    parser.add_argument("--resume", action="store_true", help="keep runs with the same settings")
    arguments = parser.parse_args()
    mode = arguments.mode
    measure, limit = (whole_search, 600.0) if mode == "small" else (cuts_alone, 60.0)
    settings = {"mode": mode, "gap": arguments.gap, "threads": arguments.threads}
    settings["time_limit"] = arguments.time_limit or limit
    RAW.parent.mkdir(exist_ok=True)
    lines = RAW.read_text().splitlines() if arguments.resume and RAW.exists() else []
    stored, rows = [json.loads(line) for line in reversed(lines)], []

    print(f"| case | {' | '.join(HEADINGS[mode])} |\n|---|" + "--:|" * len(HEADINGS[mode]))
    for case in arguments.cases or default_cases(mode):
        run = {"case": case, **settings}
        row = next((row for row in stored if run.items() <= row.items()), None)
        if row is None:
            row = run | measure(run)
            with RAW.open("a") as file:
                print(json.dumps(row), file=file)
        rows.append(row)
        print(f"| {case} | {' | '.join(map(text, cells(row)))} |", flush=True)
    if mode == "small":
        print()
        for mark in MARKS:
            plain, final = (
                sum(row[key] is not None and row[key] <= mark for row in rows)
                for key in ("plain", "final")
            )
            print(
                f"Within {mark:g}%: {final} of {len(rows)} cases, and {plain} without tightening."
            )


if __name__ == "__main__":
    main()
