"""Time `check` and `repair` against `solve`, and repair the cases that are known to be infeasible.

    python benchmarks/operator_questions.py [times] [repairs] [--threads N] [--repeats N]

`times` gives the fastest of the repeats, and its ratio to `solve`. `check` judges the case that
`solve` wrote, rounded so that it needs a power flow. `repair` gets the case as it is, and with so
much load that it is infeasible. `repairs` has `solve` and `verify` confirm each repair.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from stages import print_header, print_row

import opfsdr
from opfsdr.grid.columns import Bus

OVERLOADS = {"pglib:case1354_pegase": 1.3, "pglib:case6470_rte": 1.3}
INFEASIBLE = (
    "case9target case10ba case16am case16ci case17me case28da case70da case85 case94pi case118zh "
    "case136ma case145"
)
KINDS = "load", "limits"


def fastest(call: Callable[[], opfsdr.Result], repeats: int) -> tuple[float, str]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        status = call().status
        times.append(time.perf_counter() - began)
    return min(times), status


def times(folder: Path, threads: int | None, repeats: int) -> None:
    print_header("case", "command", "load", "status", "seconds", "times a solve")
    for name, overload in OVERLOADS.items():
        case = opfsdr.read_case(name)
        opfsdr.solve(case, threads=threads, out=folder / "solved.m")
        solved = opfsdr.read_case(folder / "solved.m")
        solved.bus[:, [Bus.VM, Bus.VA]] = solved.bus[:, [Bus.VM, Bus.VA]].round(5)
        runs = [("solve", 1.0, partial(opfsdr.solve, case))]
        runs += [("check", 1.0, partial(opfsdr.check, solved))]
        runs += [("solve", overload, partial(opfsdr.solve, case))]
        for ease in KINDS:
            work = partial(opfsdr.repair, case, ease=ease)
            runs += [(f"repair --ease {ease}", scale, work) for scale in (1.0, overload)]
        plain = None
        for command, scale, work in runs:
            seconds, status = fastest(partial(work, load_scale=scale, threads=threads), repeats)
            plain = plain or seconds
            ratio = f"{seconds / plain:.2f}"
            print_row(case.name, command, f"{scale:g}", status, f"{seconds:.2f}", ratio)


def infeasible_cases(threads: int | None) -> Iterator[tuple[str, opfsdr.Case]]:
    for name in INFEASIBLE.split():
        yield name, opfsdr.read_case(f"matpower:{name}")
    study = opfsdr.Study("pglib:case118_ieee", threads=threads)
    for branch in range(1, len(study.case.branch) + 1):
        result = study.solve(outages=[f"branch {branch}"])
        if result.upper_bound is None:
            yield f"case118 without branch {branch} ({result.status})", result.case


def repairs(folder: Path, threads: int | None) -> None:
    print_header("case", "ease", "status", "lower", "upper", "changes", "verified", "solved again")
    out, proof = folder / "repaired.m", folder / "proof.npz"
    for name, case in infeasible_cases(threads):
        for ease in KINDS:
            result = opfsdr.repair(case, ease=ease, threads=threads, out=out, certificate=proof)
            bounds = (
                "" if x is None else f"{x:.6g}" for x in (result.lower_bound, result.upper_bound)
            )
            again = "" if result.upper_bound is None else opfsdr.solve(out, threads=threads).status
            valid = "yes" if opfsdr.verify(case, proof).valid else "no"
            print_row(name, ease, result.status, *bounds, str(len(result.changes)), valid, again)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["times", "repairs"])
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if "times" in arguments.parts:
            times(Path(folder), arguments.threads, arguments.repeats)
        if "repairs" in arguments.parts:
            repairs(Path(folder), arguments.threads)


if __name__ == "__main__":
    main()
