"""The files that a solve writes. Their paths are checked before it starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.atomic import PathLike, check_writable, same_file, write_whole
from opfsdr.io.read import case_files
from opfsdr.io.write import m_file, mat_file
from opfsdr.options.declare import values_of
from opfsdr.options.solve import FileFlags
from opfsdr.result.answer import Answer
from opfsdr.result.solved_case import solved_struct

CASE_SUFFIXES = ".m", ".mat"
SUFFIXES = {
    "out": (*CASE_SUFFIXES, ".json", ".xlsx"),
    "certificate": (".npz",),
    "report": (".html", ".htm"),
}


@dataclass(frozen=True)
class Outputs(FileFlags):
    @classmethod
    def of(cls, call: FileFlags) -> Self:
        return cls(**values_of(FileFlags, call))

    def check(self, source: Any) -> Self:
        """Raise InputError for a path that cannot be written, or that is the case's own."""
        for name, suffixes in SUFFIXES.items():
            if (path := getattr(self, name)) is None:
                continue
            if not isinstance(path, str | os.PathLike) or _suffix(path) not in suffixes:
                raise InputError(
                    f"--{name} needs a file name that ends in {' or '.join(suffixes)}, "
                    f"not {str(path)!r}"
                )
            check_writable(path)
            if any(same_file(origin, path) for origin in _files_of(source)):
                raise InputError(f"--{name} would replace the case itself, {os.fspath(path)}")
        return self

    def warnings(self, result: Answer) -> list[str]:
        """What a MATPOWER file of this result will lack."""
        if self.out is None or _suffix(self.out) not in CASE_SUFFIXES:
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


def _files_of(source: Any) -> Sequence[PathLike]:
    if isinstance(source, Case):
        return source.files
    return case_files(source) if isinstance(source, str | os.PathLike) else ()


def _suffix(path: PathLike) -> str:
    return Path(path).suffix.lower()


def write_out(path: PathLike, result: Answer) -> None:
    """Each format loads its own libraries, and only when it is asked for."""
    suffix, facts = _suffix(path), result.to_dict()
    content: str | bytes
    if suffix == ".json":
        from opfsdr.result.stored import json_text

        content = json_text(facts, result.tables())
    elif suffix == ".xlsx":
        from opfsdr.result.workbook import workbook_bytes

        content = workbook_bytes(facts, result.tables())
    else:
        struct = solved_struct(result._evidence, facts)
        content = m_file(struct, Path(path).stem) if suffix == ".m" else mat_file(struct)
    write_whole(path, content)
