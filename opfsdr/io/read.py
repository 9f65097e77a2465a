"""Read a case from whatever the user has."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.checks import check_case
from opfsdr.io import library
from opfsdr.io.matpower import case_from_fields
from opfsdr.io.mfile import case_from_m
from opfsdr.io.text import decode, looks_garbled, read_bytes


def read_case(source: object) -> Case:
    """Read a path, a library name such as pglib:case14_ieee, a MATPOWER dict or a pandapower net.

    A file is a MATPOWER .m or .mat file or a pandapower .json file, and may be gzipped. It is never
    executed. A Case is returned as it is. Raises InputError for what cannot be read or modelled.
    """
    if isinstance(source, Case):
        return source
    if isinstance(source, str | os.PathLike):
        case = _read_file(os.fsdecode(source))
    elif isinstance(source, Mapping):
        case = case_from_fields(source)
    else:
        raise InputError(
            "a case is a path, a library name, a MATPOWER dict or a pandapower net, "
            f"not {type(source).__name__}"
        )
    check_case(case)
    return case


def _read_file(source: str) -> Case:
    path = library.locate(source) if library.is_library_name(source) else Path(source)
    text, assumed = decode(read_bytes(path, source), source)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    case = case_from_m(text, source)
    if assumed and any(looks_garbled(" ".join(names)) for names in case.names.values()):
        warning = "The file is not in UTF-8, and its names may be garbled. Its numbers are not"
        case = replace(case, warnings=(*case.warnings, warning))
    return replace(case, name=Path(path.name.removesuffix(".gz")).stem)
