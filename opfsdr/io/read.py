"""Read a case from whatever the user has."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from opfsdr.errors import InputError, OpfsdrError
from opfsdr.grid.case import Case
from opfsdr.grid.checks import check_case
from opfsdr.io import foreign, library
from opfsdr.io.atomic import PathLike
from opfsdr.io.costs import with_costs
from opfsdr.io.jsontext import parse_json
from opfsdr.io.loadcase import LoadedCases
from opfsdr.io.matfile import case_from_mat, is_mat_file
from opfsdr.io.matpower import case_from_fields
from opfsdr.io.mfile import case_from_m
from opfsdr.io.pandapower import is_net
from opfsdr.io.pandapower.jsonfile import case_from_document, is_net_document
from opfsdr.io.psse.convert import case_from_raw, case_from_rawx
from opfsdr.io.psse.raw import is_raw
from opfsdr.io.psse.rawx import is_rawx
from opfsdr.io.pypower import case_from_dict, case_from_py, is_python
from opfsdr.io.text import decode, looks_garbled, read_bytes

_LOAD_NOTHING = (".raw", ".rawx", ".json", ".py")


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
    nothing for a case that cannot be read.
    """
    name = os.fsdecode(source)
    path = _locate(name)
    loaded = LoadedCases(path, _read_file)
    plain = library.is_library_name(name) or _unzipped(path).suffix.lower() in _LOAD_NOTHING
    # A pipe can be read only once.
    if not plain and os.path.isfile(path):
        with suppress(OpfsdrError):
            _read_file(path, name, loaded)
    return loaded.files if costs is None else [*loaded.files, Path(costs)]


def _unzipped(path: Path) -> Path:
    return Path(re.sub(r"(?i)(?<=.)\.gz$", "", path.name))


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
        loaded = LoadedCases(path, _read_file)
        case = _read_file(path, name, loaded)
        check_case(case)
        warnings = tuple(dict.fromkeys([*case.warnings, *loaded.warnings]))
        return replace(case, files=tuple(map(str, loaded.files)), warnings=warnings)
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


def _read_file(path: Path, source: str, loaded: LoadedCases) -> Case:
    """Its values are not checked yet. Messages call the file `source`."""
    data = read_bytes(path, source)
    foreign.refuse_by_start(data, source)
    name, text = _unzipped(path), ""
    if is_mat_file(data, path.name):
        case, assumed = case_from_mat(data, source), False
    else:
        try:
            text, assumed = decode(data, source)
            del data
            case = _from_text(text, source, name, loaded)
        except InputError:
            if other := foreign.recognize(text, name.suffix.lower()):
                raise InputError(f"{source}: {other}") from None
            raise
    warnings = (*case.warnings, *_doubtful_names(case, assumed))
    return replace(case, name=name.stem, warnings=warnings)


def _from_text(text: str, source: str, name: Path, loaded: LoadedCases) -> Case:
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
    return case_from_m(text, source, loaded)


def _from_json(text: str, source: str) -> Case:
    document = parse_json(text, source)
    if is_net_document(document):
        return case_from_document(document, source)
    if is_rawx(document):
        return case_from_rawx(document, source)
    if case := case_from_dict(document, source):
        return case
    raise InputError(f"{source}: {foreign.recognize_json(document)}")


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
