"""The files that a solve writes. Their paths are checked before it starts."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.atomic import PathLike, check_writable, same_file, write_whole
from opfsdr.options.declare import values_of
from opfsdr.options.solve import FileFlags
from opfsdr.result.answer import Answer

SUFFIXES = {"out": (".m", ".mat", ".json"), "certificate": (".npz",), "report": (".html", ".htm")}


@dataclass(frozen=True)
class Outputs(FileFlags):
    @classmethod
    def of(cls, call: FileFlags) -> Self:
        return cls(**values_of(FileFlags, call))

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

    def warnings(self, result: Answer) -> list[str]:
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


def write_out(path: PathLike, result: Answer) -> None:
    if _suffix(path) == ".json":
        from opfsdr.result.tables import records

        tables = {name: records(table) for name, table in result.tables().items()}
        write_whole(path, json.dumps(result.to_dict() | tables, indent=1, allow_nan=False) + "\n")
        return
    from opfsdr.io.write import m_file, mat_file
    from opfsdr.result.solved_case import solved_struct

    struct = solved_struct(result._evidence, result.to_dict())
    write_whole(
        path, m_file(struct, Path(path).stem) if _suffix(path) == ".m" else mat_file(struct)
    )
