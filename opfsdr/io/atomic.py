"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from opfsdr.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise InputError now if writing `path` would fail after a long solve. Leaves nothing."""
    with _draft(path):
        pass


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Replace `path` by `content` (text as UTF-8), or leave it as it was."""
    with whole_file(path) as draft:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """An empty file with the same suffixes, which replaces `path` if the block ends well."""
    with _draft(path) as (draft, target):
        yield draft
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths name one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def _draft(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A new file beside the target, since renaming is atomic only within one file system."""
    try:
        target = _target(path)
        draft = target.with_name(f".{secrets.token_hex(6)}{''.join(Path(path).suffixes[-2:])}")
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error


def _target(path: PathLike) -> Path:
    """The file to replace: a symbolic link stays, and what it points to changes."""
    name = os.fspath(path)
    if not name or "\0" in name:
        raise InputError(f"cannot write {name!r}: that is no file name")
    target = Path(os.path.realpath(name))
    if target.is_dir() or name.endswith(("/", os.sep)):
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError(f"there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise OSError("it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target
