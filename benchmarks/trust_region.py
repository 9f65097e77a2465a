"""Rerun tables 1-6 of Eltved and Burer (2020) on a smaller sample.

    python benchmarks/trust_region.py [--instances 200] [--dimensions 2 3 5]

Prints Markdown tables of shares with 95% Wilson intervals, beside the paper's. Each instance is
seeded and kept under benchmarks/runs/, so a second run adds only what is missing.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binomtest

from opfsdr.qcqp import ExtendedTRS
from opfsdr.qcqp.trust_region.local import best_point
from opfsdr.qcqp.trust_region.region import Region, bordered

RUNS = Path(__file__).parent / "runs" / "trust_region.jsonl"
KINDS = ("general", "sector", "two_balls")
RANK_ONE = 1e-4
IMPROVED = 1e-6
STARTS = 10
Outcome = dict[str, Any]

PAPER_INSTANCES = 15000
# For n = 2, ..., 10: inexact at first, improved, closed, and the improved ones' gap closure in %.
PAPER = {
    ("general", "shor"): (
        (2923, 2582, 2161, 1801, 1583, 1360, 1091, 1029, 896),
        (1188, 761, 422, 416, 265, 186, 140, 107, 86),
        (264, 175, 53, 46, 29, 10, 15, 4, 4),
        (51, 46, 40, 36, 36, 36, 39, 34, 30),
    ),
    ("general", "ksoc"): (
        (251, 84, 44, 16, 6, 7, 2, 3, 3),
        (40, 5, 0, 0, 0, 0, 0, 0, 0),
        (3, 0, 0, 0, 0, 0, 0, 0, 0),
        (45, 48, *[None] * 7),
    ),
    ("sector", "shor"): (
        (7744, 7635, 7736, 7709, 7584, 7648, 7614, 7566, 7552),
        (2755, 914, 395, 401, 402, 185, 131, 77, 44),
        (4988, 6495, 6966, 6596, 7182, 7463, 7483, 7489, 7508),
        (82, 86, 83, 81, 67, 87, 89, 93, 89),
    ),
    ("sector", "ksoc"): (
        (15, 50, 36, 29, 15, 13, 12, 6, 6),
        (0, 7, 4, 0, 3, 2, 0, 0, 0),
        (15, 30, 28, 27, 12, 11, 12, 5, 5),
        (None, 37, 75, None, 88, 57, None, None, None),
    ),
    ("two_balls", "shor"): (
        (1404, 1287, 985, 745, 508, 454, 347, 293, 251),
        (364, 172, 79, 34, 14, 4, 5, 0, 1),
        (86, 34, 20, 7, 3, 2, 0, 1, 0),
        (33, 27, 27, 22, 22, 25, 58, None, 2),
    ),
    ("two_balls", "ksoc"): (
        (31, 78, 63, 34, 22, 16, 14, 6, 4),
        (4, 7, 3, 1, 0, 0, 0, 0, 0),
        (0, 1, 0, 0, 0, 0, 0, 0, 0),
        (24, 29, 19, 6, *[None] * 5),
    ),
}


def outcome(
    problem: ExtendedTRS, relaxation: str, max_cuts: int, rng: np.random.Generator
) -> Outcome:
    """The paper's category, with the cuts added and the share of the gap that they close."""
    first = problem.solve(relaxation)
    if first.eigenvalue_ratio is None:
        return {"category": "failed"}
    if first.eigenvalue_ratio < RANK_ONE:
        return {"category": "exact"}
    last = problem.solve(relaxation, cuts=True, max_cuts=max_cuts)
    found = {"category": "unchanged", "cuts": len(last.cuts)}
    gain = last.lower_bound - first.lower_bound
    if last.eigenvalue_ratio < RANK_ONE:
        found["category"] = "closed"
    elif gain > IMPROVED:
        region = Region(problem.r, problem.R, problem.a, problem.b, problem.c)
        starts = [*rng.uniform(-1, 1, (STARTS, region.n)), *([] if last.x is None else [last.x])]
        x = best_point(region, bordered(0.0, problem.g, problem.H), np.array(starts))
        found["category"] = "improved"
        if x is not None:
            found["closure"] = gain / (x @ problem.H @ x + 2 * problem.g @ x - first.lower_bound)
    return found


def measure(kind: str, n: int, index: int, max_cuts: int) -> dict[str, Any]:
    rng = np.random.default_rng([KINDS.index(kind), n, index])
    problem = ExtendedTRS.random(n, rng, kind)
    shor = outcome(problem, "shor", max_cuts, rng)
    # A solution of rank one is feasible, and so also solves the tighter relaxation.
    ksoc = shor if shor["category"] == "exact" else outcome(problem, "ksoc", max_cuts, rng)
    return {"key": [kind, n, index, max_cuts], "shor": shor, "ksoc": ksoc}


def share(count: int, total: int) -> str:
    if not total:
        return "-"
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return f"{100 * count / total:.1f} ({100 * low:.1f}-{100 * high:.1f})"


def mean(values: list[float]) -> str:
    if len(values) < 2:
        return "-"
    return f"{np.mean(values):.0f} ± {1.96 * np.std(values, ddof=1) / np.sqrt(len(values)):.0f}"


def row(number: int, kind: str, relaxation: str, n: int, results: list[Outcome]) -> str:
    inexact, improved, closed, closure = (column[n - 2] for column in PAPER[kind, relaxation])
    categories = [result["category"] for result in results]
    solved = len(results) - categories.count("failed")
    ours = solved - categories.count("exact")
    cells = [
        *(number, kind, relaxation, n),
        *(share(ours, solved), f"{100 * inexact / PAPER_INSTANCES:.1f}"),
        *(share(categories.count("improved"), ours), f"{100 * improved / inexact:.1f}"),
        *(share(categories.count("closed"), ours), f"{100 * closed / inexact:.1f}"),
        *(mean([100 * r["closure"] for r in results if "closure" in r]), closure or "-"),
        mean([r["cuts"] for r in results if r["category"] in ("improved", "closed")]),
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, default=200)
    parser.add_argument(
        "--dimensions", type=int, nargs="+", default=[2, 3, 5], choices=range(2, 11)
    )
    parser.add_argument("--max-cuts", type=int, default=25)
    arguments = parser.parse_args()
    RUNS.parent.mkdir(exist_ok=True)
    lines = RUNS.read_text().split("\n")[:-1] if RUNS.exists() else []
    done = {tuple(record["key"]): record for record in map(json.loads, lines)}
    keys = [
        (kind, n, index, arguments.max_cuts)
        for index in range(arguments.instances)
        for kind in KINDS
        for n in arguments.dimensions
    ]
    with RUNS.open("a") as file:
        for key in keys:
            if key not in done:
                done[key] = measure(*key)
                print(json.dumps(done[key]), file=file, flush=True)

    print(
        "| table | kind | relaxation | n | inexact % | paper | improved % | paper "
        "| closed % | paper | gap closure % | paper | cuts |\n" + "|---" * 13 + "|"
    )
    for number, (kind, relaxation) in enumerate(PAPER, 1):
        for n in arguments.dimensions:
            results = [done[key][relaxation] for key in keys if key[:2] == (kind, n)]
            print(row(number, kind, relaxation, n, results))
    outcomes = [done[key][relaxation] for key in keys for relaxation in ("shor", "ksoc")]
    failed = sum(found["category"] == "failed" for found in outcomes)
    capped = sum(found.get("cuts") == arguments.max_cuts for found in outcomes)
    print(f"\n{arguments.instances} instances a row. {failed} failed; {capped} reached --max-cuts.")


if __name__ == "__main__":
    main()
