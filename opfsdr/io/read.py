"""Read a case from whatever the user has."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.checks import check_case
from opfsdr.io import foreign, library
from opfsdr.io.atomic import PathLike
from opfsdr.io.costs import with_costs
from opfsdr.io.matfile import case_from_mat, is_mat_file
from opfsdr.io.matpower import case_from_fields
from opfsdr.io.mfile import case_from_m
from opfsdr.io.pandapower import is_net
from opfsdr.io.pandapower.jsonfile import case_from_json
from opfsdr.io.psse.convert import case_from_raw, case_from_rawx
from opfsdr.io.psse.raw import is_raw
from opfsdr.io.psse.rawx import is_rawx
from opfsdr.io.pypower import case_from_dict, case_from_py, is_python
from opfsdr.io.text import decode, looks_garbled, read_bytes


def read_case(source: object, costs: PathLike | None = None) -> Case:
    """Read a path, a library name such as pglib:case14_ieee, a MATPOWER dict or a pandapower net.

    A file is MATPOWER's (.m, .mat), PSS/E's (.raw, .rawx), PYPOWER's (.py, .json) or pandapower's
    (.json), and may be gzipped. It is never executed. A Case is returned as it is. `costs` is a
    .rop file or a CSV table, whose costs replace the case's own. Raises InputError for what cannot
    be read or modelled.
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
        if not os.path.lexists(path) and (known := library.named_like(path.name)):
            raise InputError(f"{name}: no such file. Did you mean {' or '.join(known)}?")
        case = _from_content(read_bytes(path, name), name, path)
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


def _from_content(data: bytes, source: str, path: Path) -> Case:
    """The case in a file's unzipped content. Messages call the file `source`."""
    foreign.refuse_by_start(data, source)
    name, text = Path(re.sub(r"(?i)(?<=.)\.gz$", "", path.name)), ""
    if is_mat_file(data, path.name):
        case, assumed = case_from_mat(data, source), False
    else:
        try:
            text, assumed = decode(data, source)
            case = _from_text(text, source, name)
        except InputError:
            if other := foreign.recognize(text, name.suffix.lower()):
                raise InputError(f"{source}: {other}") from None
            raise
    check_case(case)
    warnings = (*case.warnings, *_doubtful_names(case, assumed))
    return replace(case, name=name.stem, warnings=warnings)


def _from_text(text: str, source: str, name: Path) -> Case:
    """The content tells the format, and the suffix settles what it leaves open."""
    first, suffix = re.search(r"\S", text), name.suffix.lower()
    if first is None:
        raise InputError(f"{source}: the file is empty")
    if first[0] == "{" or suffix in (".json", ".rawx"):
        return _from_json(text, source)
    if suffix == ".raw" or (suffix != ".m" and is_raw(text)):
        return case_from_raw(text, source)
    if suffix == ".py" or (suffix != ".m" and is_python(text)):
        return case_from_py(text, source, name.stem)
    return case_from_m(text, source)


def _from_json(text: str, source: str) -> Case:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return case_from_json(text, source)
    if is_rawx(document):
        return case_from_rawx(document, source)
    return case_from_dict(document, source) or case_from_json(text, source)


def _doubtful_names(case: Case, assumed: bool) -> list[str]:
    """A warning if a name seems garbled. `assumed` tells that the code page was a guess."""
    for names in case.names.values():
        for name in () if "".join(names).isascii() else names:
            if "\ufffd" in name or (assumed and looks_garbled(name)):
                return [
                    f"The file has bytes that are not UTF-8, so names such as {name[:60]!r} may be "
                    "garbled. Its numbers are unharmed"
                ]
    return []
