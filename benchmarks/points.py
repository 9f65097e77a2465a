"""Are the points of the default solve no dearer than the first release's?

    python benchmarks/points.py [PATTERN] [--threads N]

points.csv holds the upper bound that the first release gave for each PGLib-OPF case of up to 3,400
buses, with its defaults on one thread. The exit status is 1 if a point is dearer, or missing.
"""

import argparse
import csv
import math
import re
from pathlib import Path

import opfsdr

SAME = 1e-7
"""Two runs to one local optimum agree to this share of its cost."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="only the cases that it matches")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    with Path(__file__).with_name("points.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if re.search(arguments.pattern, row["case"])]
    print("| case | first release | now | change |\n|---|--:|--:|--:|")
    changes = []
    for row in rows:
        cost = opfsdr.solve(row["case"], threads=arguments.threads).upper_bound
        before, now = float(row["cost"]), math.inf if cost is None else cost
        changes.append(now / before - 1)
        if abs(changes[-1]) > SAME:
            print(f"| {row['case']} | {before:.10g} | {now:.10g} | {changes[-1]:.1e} |", flush=True)
    cheaper, dearer = sum(c < -SAME for c in changes), sum(c > SAME for c in changes)
    print(f"\nOf {len(rows)} points, {cheaper} are cheaper and {dearer} are dearer.")
    return int(dearer > 0)


if __name__ == "__main__":
    raise SystemExit(main())
