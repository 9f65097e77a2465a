"""Time `check` and `repair` against `solve`, and repair the cases that are known to be infeasible.

    python benchmarks/operator_questions.py [times] [repairs] [--threads N] [--repeats N]

`times` gives the fastest of the repeats, and its ratio to `solve`. The solved case is rounded, so
that `check` needs a power flow. The overloaded one has so much load that it is infeasible.
`repairs` has `solve` and `verify` confirm each repair.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

from stages import print_header, print_row

import opfsdr
from opfsdr.grid.columns import Bus

LARGE = "pglib:case1354_pegase", "pglib:case6470_rte"
OVERLOAD = 1.3
"""For the loads that draw power. No shedding could undo a rise in the negative ones."""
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
    print_header("case", "command", "given", "status", "seconds", "times a solve")
    for name in LARGE:
        case, heavy = opfsdr.read_case(name), opfsdr.read_case(name)
        heavy.bus[heavy.bus[:, Bus.PD] > 0, Bus.PD : Bus.QD + 1] *= OVERLOAD
        opfsdr.solve(case, threads=threads, out=folder / "solved.m")
        solved = opfsdr.read_case(folder / "solved.m")
        solved.bus[:, [Bus.VM, Bus.VA]] = solved.bus[:, [Bus.VM, Bus.VA]].round(5)
        cases = {"as it is": case, "overloaded": heavy, "solved": solved}
        runs = [("solve", opfsdr.solve, given) for given in ("as it is", "overloaded")]
        runs += [("check", opfsdr.check, given) for given in ("as it is", "solved")]
        for ease, given in product(KINDS, ("as it is", "overloaded")):
            runs.append((f"repair --ease {ease}", partial(opfsdr.repair, ease=ease), given))
        plain = None
        for command, work, given in runs:
            seconds, status = fastest(partial(work, cases[given], threads=threads), repeats)
            plain = plain or seconds
            print_row(case.name, command, given, status, f"{seconds:.2f}", f"{seconds / plain:.2f}")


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
