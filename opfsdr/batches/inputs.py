"""From files, folders, patterns and library suites to the list of cases."""

import glob
import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from opfsdr.batches.folder import belongs_to_batch
from opfsdr.certificate.file import case_digest
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import library
from opfsdr.io.read import case_files, read_case
from opfsdr.io.text import read_bytes

SUFFIXES = (".m", ".mat", ".json", ".raw", ".rawx", ".py")

# What may well hold a case, in a form that is not read.
_UNREAD = "zip 7z tar tgz rar bz2 xz zst p pkl xls xlsx sav pwb aux epc uct xml".split()  # noqa: SIM905
# About how many bytes of a .m file say as much as one byte of another format.
_DENSITY = {".mat": 8}


@dataclass(frozen=True)
class Parcel:
    """A case on its way to a worker, which may not see this machine's files."""

    name: str
    files: tuple[tuple[str, bytes], ...]
    """The names and zipped contents of its own file and those that it loads, or a pickled Case."""
    costs: tuple[str, bytes] | None = None
    is_net: bool = False

    def read(self) -> Case:
        """Every message has the user's names for the files, and not those of their copies."""
        with tempfile.TemporaryDirectory() as folder:
            (first, content), *_ = self.files
            paths = [_unpack(Path(folder, name), data) for name, data in self.files if first]
            names = {str(path): self.name for path in paths[:1]}
            costs = None
            if self.costs is not None:
                costs = _unpack(Path(folder, ".costs", Path(self.costs[0]).name), self.costs[1])
                names[str(costs)] = self.costs[0]

            def own(text: str) -> str:
                for copy, name in (names | {folder + os.sep: ""}).items():
                    text = text.replace(copy, name)
                return text

            try:
                source = paths[0] if first else pickle.loads(zlib.decompress(content))
                case = read_case(source, costs)
            except InputError as error:
                raise InputError(own(str(error))) from None
        return replace(
            case,
            source=own(case.source),
            costs_source=own(case.costs_source),
            warnings=tuple(map(own, case.warnings)),
            assumptions=tuple(map(own, case.assumptions)),
        )


def _unpack(path: Path, content: bytes) -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(zlib.decompress(content))
    return path


@dataclass(frozen=True, eq=False)
class Source:
    """One case: files that are not yet parsed, a Case, or the reason that there is neither."""

    name: str
    digest: str = ""
    """Of all that the case draws on."""
    size: int = 0
    """About the bytes that it would take as a .m file. It stands in for the size of the grid."""
    files: tuple[tuple[Path, str], ...] = ()
    """Its own and those that it loads, each with its hash."""
    case: Case | None = None
    costs: tuple[str, bytes] | None = None
    error: str | None = None

    @property
    def is_net(self) -> bool:
        if self.case is not None:
            return self.case.format == "pandapower"
        return any(_suffix(path.name) == ".json" for path, _ in self.files)

    def packed(self) -> Parcel:
        if self.case is not None:
            content = zlib.compress(pickle.dumps(self.case), 1)
            return Parcel(self.name, (("", content),), self.costs)
        files = []
        for path, digest in self.files:
            data = read_bytes(path, self.name)
            if _hash(data) != digest:
                raise InputError(f"{self.name}: the file changed while the batch ran")
            files.append((path.name, zlib.compress(data, 1)))
        return Parcel(self.name, tuple(files), self.costs, self.is_net)


def with_costs(sources: Iterable[Source], costs: str) -> list[Source]:
    """The file is read once, so that every row has the same costs."""
    data = read_bytes(Path(costs), costs)
    packed, digest = (costs, zlib.compress(data, 1)), _hash(data)
    return [replace(s, costs=packed, digest=f"{s.digest} costs {digest}") for s in sources]


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def find_sources(cases: Any, note: Callable[[str], None] = lambda _: None) -> list[Source]:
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
        for name in _expand(os.fsdecode(item), note):
            identity = name if library.is_library_name(name) else os.path.abspath(name)
            if identity not in named:
                named.add(identity)
                sources.append(_from_file(name))
    if not sources:
        raise InputError("a batch needs at least one case")
    return sources


def _expand(name: str, note: Callable[[str], None]) -> list[str]:
    wild = any(character in name for character in "*?[")
    if library.is_library_name(name):
        return library.expand(name) if wild else [name]
    if os.path.isdir(name):
        files = list(_files_under(name))
    elif wild and not os.path.lexists(name):
        files = []
        for match in sorted(glob.glob(os.path.expanduser(name), recursive=True)):
            files += _files_under(match) if os.path.isdir(match) else [match]
    else:
        return [name]
    if unread := [file for file in dict.fromkeys(files) if _suffix(file)[1:] in _UNREAD]:
        listed = ", ".join(unread[:5]) + f" and {len(unread) - 5:,} more" * (len(unread) > 5)
        note(f"Skipped {listed}: unpack an archive, or convert a case, to have it solved")
    if not (found := list(filter(_is_case, files))):
        raise InputError(f"{name}: no case file there ({', '.join(SUFFIXES)}, or those with .gz)")
    return found


def _files_under(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (os.path.join(parent, name) for name in sorted(files) if name[0] != ".")


def _is_case(name: str) -> bool:
    """Most .py files beside cases are scripts."""
    if _suffix(name) == ".py" and os.path.isfile(name):
        with suppress(InputError):
            text = read_bytes(Path(name), name).replace(b"\0", b"")
            return all(word in text for word in (b"baseMVA", b"branch", b"array("))
    return _suffix(name) in SUFFIXES and not belongs_to_batch(Path(name))


def _suffix(name: str) -> str:
    return os.path.splitext(name.lower().removesuffix(".gz"))[1]


def _from_file(name: str) -> Source:
    try:
        if not name or "\0" in name:
            raise InputError(f"{name!r} is no file name")
        path = library.locate(name) if library.is_library_name(name) else Path(name).absolute()
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{name}: a batch takes regular files, since it reads each twice")
        paths = [path, *(other.absolute() for other in case_files(name)[1:])]
        contents = [read_bytes(each, name) for each in paths]
    except InputError as error:
        return Source(name, error=str(error))
    size = sum(
        len(d) * _DENSITY.get(_suffix(p.name), 1) for p, d in zip(paths, contents, strict=True)
    )
    digests = list(map(_hash, contents))
    return Source(name, " ".join(digests), size, tuple(zip(paths, digests, strict=True)))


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
        digest.update(repr(ids.key).encode() if ids.key else b"")
    size = case.bus.nbytes + case.gen.nbytes + case.branch.nbytes
    return Source(f"{case.name} #{position}", digest.hexdigest(), size, case=case)


def fixed_digest(source: Source) -> str:
    """Of a net's loads and sgens, which the tables of a Case in memory hold only as sums."""
    if source.case is None or source.case.elements is None:
        return ""
    fixed = vars(source.case.elements.injections).values()
    return _hash(repr([column.tolist() for column in fixed]).encode())
