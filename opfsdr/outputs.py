"""The files that a solve writes. Their paths are checked before it starts."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.atomic import PathLike, check_writable, same_file, write_whole

if TYPE_CHECKING:
    from opfsdr.result import Result

SUFFIXES = {"out": (".m", ".mat", ".json"), "certificate": (".npz",), "report": (".html", ".htm")}


@dataclass(frozen=True)
class Outputs:
    out: PathLike | None = None
    certificate: PathLike | None = None
    report: PathLike | None = None

    def check(self, source: Any) -> Self:
        """Raise InputError for a path that cannot be written, or that is the case's own."""
        origin = source.source if isinstance(source, Case) else source
        for name, suffixes in SUFFIXES.items():
            if (path := getattr(self, name)) is None:
                continue
            if not isinstance(path, str | os.PathLike) or _suffix(path) not in suffixes:
                raise InputError(
                    f"--{name} needs a file name that ends in {' or '.join(suffixes)}, "
                    f"not {str(path)!r}"
                )
            check_writable(path)
            if isinstance(origin, str | os.PathLike) and origin and same_file(origin, path):
                raise InputError(f"--{name} would replace the case itself, {os.fspath(path)}")
        return self

    def write(self, result: "Result") -> None:
        """The certificate comes first, since it alone cannot be made again without a solve."""
        if self.certificate is not None:
            _write_certificate(self.certificate, result)
        if self.out is not None:
            _write_out(self.out, result)
        if self.report is not None:
            from opfsdr.report.page import report_page

            write_whole(self.report, report_page(result))

    def warnings(self, result: "Result") -> list[str]:
        """What a MATPOWER file of this result will lack."""
        if self.out is None or _suffix(self.out) == ".json":
            return []
        notes = []
        if result.upper_bound is None:
            notes.append(f"Without a feasible point, {self.out} is left unsolved (success = 0)")
        if result.case.format == "pandapower":
            notes.append(
                f"MATPOWER's format cannot hold all of a pandapower net, so {self.out} may "
                "define another optimal power flow. Its bus numbers are the net's plus 1"
            )
        return notes


def _suffix(path: PathLike) -> str:
    return Path(path).suffix.lower()


def _write_certificate(path: PathLike, result: "Result") -> None:
    from opfsdr.certificate.file import Certificate, case_digest, write_certificate

    evidence = result._evidence
    certificate = Certificate(
        options=evidence.model,
        multipliers=evidence.multipliers,
        point=evidence.point,
        lower_bound=evidence.proof.lower_bound,
        infeasible=evidence.proof.infeasible,
        case_digest=case_digest(evidence.case),
        tightened_bound=evidence.tightened_bound,
    )
    write_certificate(path, certificate)


def _write_out(path: PathLike, result: "Result") -> None:
    if _suffix(path) == ".json":
        from opfsdr.tables import records

        names = "bus", "gen", "branch", "dcline", "binding", "cliques"
        tables = {name: records(getattr(result, name)) for name in names}
        write_whole(path, json.dumps(result.to_dict() | tables, indent=1, allow_nan=False) + "\n")
        return
    from opfsdr.io.write import m_file, mat_file
    from opfsdr.solved_case import solved_struct

    struct = solved_struct(result._evidence, result.to_dict())
    write_whole(
        path, m_file(struct, Path(path).stem) if _suffix(path) == ".m" else mat_file(struct)
    )
