"""From files, folders, patterns and library suites to the list of cases."""

import glob
import hashlib
import os
import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from opfsdr.batches.folder import belongs_to_batch
from opfsdr.certificate.file import case_digest
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import library
from opfsdr.io.read import read_case
from opfsdr.io.text import read_bytes

SUFFIXES = (".m", ".mat", ".json")

# About how many bytes of a .m file say as much as one byte of another format.
_DENSITY = {".mat": 8}


@dataclass(frozen=True)
class Source:
    """One case: a file that is not yet parsed, a Case, or the reason that there is neither."""

    name: str
    digest: str = ""
    size: int = 0
    """About the bytes that it would take as a .m file. It stands in for the size of the grid."""
    path: Path | None = None
    case: Case | None = None
    error: str | None = None

    def packed(self) -> bytes:
        """What a worker needs, since it may not see this machine's files."""
        if self.path is None:
            return zlib.compress(pickle.dumps(self.case), 1)
        data = read_bytes(self.path, self.name)
        if hashlib.sha256(data).hexdigest() != self.digest:
            raise InputError(f"{self.name}: the file changed while the batch ran")
        return zlib.compress(data, 1)


def find_sources(cases: Any) -> list[Source]:
    """The cases in the order given, each name once. One that cannot be read carries its error."""
    single = isinstance(cases, str | os.PathLike | Mapping | Case) or not isinstance(
        cases, Iterable
    )
    named: set[str] = set()
    sources = []
    for position, item in enumerate([cases] if single else cases, 1):
        if not isinstance(item, str | os.PathLike):
            sources.append(_from_object(item, position))
            continue
        for name in _expand(os.fsdecode(item)):
            identity = name if library.is_library_name(name) else os.path.abspath(name)
            if identity not in named:
                named.add(identity)
                sources.append(_from_file(name))
    if not sources:
        raise InputError("a batch needs at least one case")
    return sources


def _expand(name: str) -> list[str]:
    wild = any(character in name for character in "*?[")
    if library.is_library_name(name):
        return library.expand(name) if wild else [name]
    if os.path.isdir(name):
        found = list(_cases_under(name))
    elif wild and not os.path.lexists(name):
        found = []
        for match in sorted(glob.glob(os.path.expanduser(name), recursive=True)):
            if os.path.isdir(match):
                found += _cases_under(match)
            elif _suffix(match) in SUFFIXES and not belongs_to_batch(Path(match)):
                found.append(match)
    else:
        return [name]
    if not found:
        raise InputError(f"{name}: no case file there ({', '.join(SUFFIXES)}, or those with .gz)")
    return found


def _cases_under(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            path = os.path.join(parent, name)
            visible = not name.startswith(".") and _suffix(name) in SUFFIXES
            if visible and not belongs_to_batch(Path(path)):
                yield path


def _suffix(name: str) -> str:
    return os.path.splitext(name.lower().removesuffix(".gz"))[1]


def _from_file(name: str) -> Source:
    try:
        if not name or "\0" in name:
            raise InputError(f"{name!r} is no file name")
        path = library.locate(name) if library.is_library_name(name) else Path(name).absolute()
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{name}: a batch takes regular files, since it reads each twice")
        data = read_bytes(path, name)
    except InputError as error:
        return Source(name, error=str(error))
    size = len(data) * _DENSITY.get(_suffix(path.name), 1)
    return Source(name, hashlib.sha256(data).hexdigest(), size, path)


def _from_object(item: Any, position: int) -> Source:
    try:
        case = read_case(item)
    except InputError as error:
        return Source(f"case #{position}", error=str(error))
    meaning = (case.format, case.flow_limit, case.dclines_on, case.constant_power_factor)
    digest = hashlib.sha256(f"{case_digest(case)}{meaning}".encode())
    # They decide what a scenario's outage names.
    for _, ids in sorted(case.identities.items()):
        digest.update(repr((ids.row.tolist(), ids.element.tolist(), ids.id.tolist())).encode())
    size = case.bus.nbytes + case.gen.nbytes + case.branch.nbytes
    return Source(f"{case.name} #{position}", digest.hexdigest(), size, case=case)
