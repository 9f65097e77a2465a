"""Read a case from whatever the user has."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.checks import check_case
from opfsdr.io import library
from opfsdr.io.atomic import PathLike
from opfsdr.io.costs import with_costs
from opfsdr.io.matfile import case_from_mat, is_mat_file
from opfsdr.io.matpower import case_from_fields
from opfsdr.io.mfile import case_from_m
from opfsdr.io.pandapower import is_net
from opfsdr.io.pandapower.jsonfile import case_from_json
from opfsdr.io.text import decode, looks_garbled, read_bytes

# How other files that people take for cases start, and what to do with each.
_OTHER_FORMATS = {
    b"\x80": "is a pickle, which could run code if it were loaded. If you trust it, load it with "
    "pandapower.from_pickle and save it with to_json",
    b"PK\x03\x04": "is a zip archive or a spreadsheet. Give a .m, .mat or pandapower .json file",
    b"%PDF-": "is a PDF document, not a case",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the case itself with git lfs pull",
}


def read_case(source: object, costs: PathLike | None = None) -> Case:
    """Read a path, a library name such as pglib:case14_ieee, a MATPOWER dict or a pandapower net.

    A file is a MATPOWER .m or .mat file or a pandapower .json file, and may be gzipped. It is never
    executed. A Case is returned as it is. Raises InputError for what cannot be read or modelled.
    `costs` is a .rop file or a CSV table, which replaces the case's own costs.
    """
    case = _read(source)
    return case if costs is None else with_costs(case, costs)


def case_files(source: PathLike, costs: PathLike | None = None) -> list[Path]:
    """Every file that `read_case` would read: the case's own, those that it loads, and the costs.

    Copies of them, in one folder and under the same names, give the same case. This raises
    nothing for a case that cannot be read, and parses only one that may load another.
    """
    name = os.fsdecode(source)
    files = [_locate(name)]
    with suppress(InputError):
        if b"loadcase" in read_bytes(files[0], name).replace(b"\0", b""):
            files = [Path(file) for file in _read(source).files]
    return files if costs is None else [*files, Path(costs)]


def _locate(name: str) -> Path:
    return library.locate(name) if library.is_library_name(name) else Path(name)


def _read(source: object) -> Case:
    if isinstance(source, Case):
        return source
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        path = _locate(name)
        case = read_content(read_bytes(path, name), name, path.name)
        return replace(case, files=(str(path), *case.files))
    if is_net(source):
        from opfsdr.io.pandapower.convert import case_from_net

        return case_from_net(source)
    if not isinstance(source, Mapping):
        raise InputError(
            "a case is a path, a library name, a MATPOWER dict or a pandapower net, "
            f"not {type(source).__name__}"
        )
    case = case_from_fields(source)
    check_case(case)
    return case


def read_content(data: bytes, source: str, file_name: str) -> Case:
    """The case in a file's unzipped content. Messages call the file `source`."""
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{source}: {cause}")
    case = (
        case_from_mat(data, source)
        if is_mat_file(data, file_name)
        else _from_text(data, source, file_name)
    )
    check_case(case)
    return replace(case, name=Path(file_name.removesuffix(".gz")).stem)


def _from_text(data: bytes, source: str, file_name: str) -> Case:
    text, assumed = decode(data, source)
    first = re.search(r"\S", text)
    if first is None:
        raise InputError(f"{source}: the file is empty")
    if first[0] == "<":
        raise InputError(f"{source}: is a web page or XML, not a case. Download the raw file")
    is_json = first[0] == "{" or file_name.lower().endswith((".json", ".json.gz"))
    case = case_from_json(text, source) if is_json else case_from_m(text, source)
    if assumed and any(looks_garbled(" ".join(names)) for names in case.names.values()):
        warning = "The file is not in UTF-8, so its names may be garbled. Its numbers are unharmed"
        return replace(case, warnings=(*case.warnings, warning))
    return case
