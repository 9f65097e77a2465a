"""The cases that a .m file loads: from its own folder, or else from the libraries."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import library, limits
from opfsdr.io.matlab.syntax import LimitError, ScriptError
from opfsdr.io.matpower import struct_of


class LoadedCases:
    """Reads each once. Since no path leads out of the folder, a batch can ship them together."""

    def __init__(self, first: Path, read: Callable[[Path, str, "LoadedCases"], Case]) -> None:
        self._read = read
        self._chain = [first]
        self._cases: dict[Path, Case] = {}
        self.files = [first]
        self.warnings: list[str] = []

    def __call__(self, name: str) -> dict[str, Any] | None:
        """The struct that loadcase(name) returns, or None if there is no such case."""
        path = self._find(name.removeprefix("./"))
        if path is None:
            return None
        if path in self._chain:
            circle = " loads ".join(link.name for link in [*self._chain, path])
            raise ScriptError(f"a case cannot load itself: {circle}")
        if path not in self._cases:
            self._cases[path] = self._load(path)
        return struct_of(self._cases[path])

    def _load(self, path: Path) -> Case:
        if len(self.files) > limits.LOADED_CASES:
            raise LimitError(f"more cases are loaded than the limit of {limits.LOADED_CASES}")
        self.files.append(path)
        self._chain.append(path)
        try:
            case = self._read(path, path.name, self)
        except InputError as error:
            raise ScriptError(f"in {error}") from None
        finally:
            self._chain.pop()
        # The fields that runopf leaves out come along, and are warned of if they stay.
        own = [text for text in case.warnings if not text.startswith("Left out, as")]
        self.warnings += [f"{text} (in {path.name})" for text in own]
        return case

    def _find(self, name: str) -> Path | None:
        """MATPOWER tries .mat before .m."""
        if re.search(r"[/\\]", name):
            raise ScriptError(
                f"'{name}' has a folder, and a case is loaded only from this file's own folder or "
                "from the libraries. Copy it here"
            )
        suffixes = [""] if name.endswith((".m", ".mat")) else [".mat", ".m"]
        for suffix in suffixes:
            if os.path.isfile(path := self._chain[-1].parent / f"{name}{suffix}"):
                return path
        return library.file_named(name)
