"""Throughput of two workers against one, and memory over 1,000 small scenarios.

    python benchmarks/batch.py [--solves N] [--scenarios N]

Each figure is of the whole command, from its start to its report. It needs two idle cores.
"""

import argparse
import csv
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
RUNS = ROOT / "benchmarks" / "runs" / "batch"


def start(name: str, case: str, count: int, workers: int) -> tuple[psutil.Popen, Path]:
    """Start a batch of `count` load scales from 0.9 to 1, in an empty folder."""
    out, scenarios = RUNS / name, RUNS / f"{name}.csv"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    scenarios.write_text(
        "\n".join(["load_scale", *(f"{1 - k / count / 10}" for k in range(count))])
    )
    path = ROOT / "cases" / f"pglib_opf_{case}.m"
    command = [sys.executable, "-m", "opfsdr", "batch", path, scenarios, "--out", out]
    with open(RUNS / f"{name}.log", "w") as log:
        flags = ["--workers", str(workers), "--threads", "1"]
        return psutil.Popen([*command, *flags], stdout=log, stderr=log), out


def finish(process: psutil.Popen, out: Path) -> list[dict[str, str]]:
    if process.wait():
        sys.exit(f"the batch failed: see {out}.log")
    with open(out / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def throughput(case: str, count: int) -> None:
    print(f"{count} load scales of {case}, bound and local solve, one thread each\n")
    print("| workers | seconds | solves a minute | throughput | workers' time in solves |")
    print("|---:|---:|---:|---:|---:|")
    seconds, bounds = {}, {}
    for workers in (1, 2):
        began = time.perf_counter()
        rows = finish(*start(f"workers{workers}", case, count, workers))
        seconds[workers] = wall = time.perf_counter() - began
        bounds[workers] = [(row["lower_bound"], row["upper_bound"]) for row in rows]
        busy = sum(float(row["seconds_total"]) for row in rows) / (workers * wall)
        rate, ratio = 60 * count / wall, seconds[1] / wall
        print(f"| {workers} | {wall:.1f} | {rate:.1f} | {ratio:.2f}× | {busy:.0%} |", flush=True)
    print(f"\nThe bounds are {'identical' if bounds[1] == bounds[2] else 'NOT identical'}.\n")


def memory(case: str, count: int) -> None:
    print(f"Resident memory over {count:,} load scales of {case}, two workers\n")
    process, out = start("memory", case, count, 2)
    samples = []
    while process.poll() is None:
        with suppress(psutil.Error):
            saved = sum(1 for _ in out.glob("results/[!.]*.json"))
            children = [child.memory_info().rss for child in process.children()]
            # The end, where the solvers have gone and the report is drawn, is not sampled.
            if len(children) == 2 and saved < count:
                samples.append((saved, process.memory_info().rss / 2**20, sum(children) / 2**20))
        time.sleep(0.1)
    finish(process, out)
    if not samples:
        sys.exit("the batch ended before it was sampled: raise --scenarios")
    print("| results saved | batch and Dask, MiB | both solvers, MiB | total | against the first |")
    print("|---:|---:|---:|---:|---:|")
    shares = (0.1, 0.25, 0.5, 0.75, 1)
    picked = [min(samples, key=lambda sample: abs(sample[0] - s * count)) for s in shares]
    for saved, own, solvers in picked:
        total, first = own + solvers, sum(picked[0][1:])
        print(f"| {saved:,} | {own:.0f} | {solvers:.0f} | {total:.0f} | {total / first:.2f}× |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=120, help="of 1,354 buses, for throughput")
    parser.add_argument("--scenarios", type=int, default=1000, help="of 14 buses, for memory")
    arguments = parser.parse_args()
    if arguments.solves:
        throughput("case1354_pegase", arguments.solves)
    if arguments.scenarios:
        memory("case14_ieee", arguments.scenarios)
