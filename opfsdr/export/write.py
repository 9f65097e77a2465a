"""Choose the format by the file's name, and write the file whole or not at all."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from opfsdr.conic.epigraph import epigraph
from opfsdr.conic.forms import real_form
from opfsdr.conic.optional import load
from opfsdr.conic.problem import ConeLP
from opfsdr.errors import InputError
from opfsdr.export.cbf import write_cbf
from opfsdr.export.sdpa import maximizing, write_sdpa
from opfsdr.export.sedumi import write_sedumi
from opfsdr.export.text import cost_formula
from opfsdr.io.atomic import PathLike, check_writable, whole_file
from opfsdr.solvers.mosek_task import build_task


@dataclass(frozen=True)
class Exported:
    """The cost is scale·objective + constant, for the optimal objective of the file."""

    format: str
    scale: float
    constant: float
    equalities: int
    blocks: int
    max_block: int


def _write_task(path: Path, problem: ConeLP) -> None:
    mosek = load("mosek")
    with build_task(problem) as task:
        task.puttaskname(cost_formula(problem.scale, problem.constant))
        kind = mosek.dataformat.ptf if path.suffix.lower() == ".ptf" else mosek.dataformat.task
        # Python does the writing, so that a full disk is an error and any path will do.
        with open(path, "wb") as file:
            task.writedatastream(kind, mosek.compresstype.none, file)


_WRITERS: dict[str, Callable[[Path, ConeLP], None]] = {
    "cbf": write_cbf,
    "dat-s": write_sdpa,
    "mat": write_sedumi,
    "ptf": _write_task,
    "task": _write_task,
}


def check_export(path: PathLike, form: str = "standard") -> str:
    """The format of `path`. Raises now what would otherwise stop the export after the build."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in _WRITERS:
        endings = ", ".join(f".{name}" for name in _WRITERS)
        raise InputError(
            f"cannot export to {os.fspath(path)}: the name must end in one of {endings}"
        )
    if form not in ("standard", "dual"):
        raise InputError(f"a file holds the standard or the dual form, not {form!r}")
    if _WRITERS[kind] is _write_task:
        load("mosek")
    check_writable(path)
    return kind


def export(
    problem: ConeLP, path: PathLike, form: str = "standard", scaling: bool = True
) -> Exported:
    """Write a converted problem in the format that the ending of `path` names."""
    kind = check_export(path, form)
    real = real_form(epigraph(problem).problem, form, scaling).problem
    if kind == "dat-s":
        real = maximizing(real)
    with whole_file(path) as draft:
        _WRITERS[kind](draft, real)
    orders = real.cones.symmetric
    sizes = len(real.b), len(orders), int(orders.max(initial=0))
    return Exported(kind, float(real.scale), float(real.constant), *sizes)
