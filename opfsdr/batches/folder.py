"""A batch's folder, a stored format: the list of its rows, and one file for each result."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from opfsdr import __version__
from opfsdr.errors import InputError
from opfsdr.io.atomic import PathLike, check_writable, write_whole

FORMAT = "opfsdr batch"
VERSION = 1

INDEX = "opfsdr-batch.json"
RESULTS = "results"
TABLE = "results.csv"
SUMMARY = "summary.txt"
REPORT = "report.html"
LOGS = "logs"

Record = dict[str, Any]
"""What became of one solve: its `result`, or an `error`. docs/reference/batch.md lists the keys."""


@dataclass(frozen=True)
class Row:
    """A line of the table. It has the key of a result, or the error that left it without one."""

    case: str
    scenario: str
    load_scale: float
    outages: str
    solver: str
    key: str | None
    error: str | None


class Folder:
    def __init__(self, path: PathLike) -> None:
        name = os.fsdecode(path)
        if not name or "\0" in name:
            raise InputError(f"{name!r} is no name for a folder")
        self.path = Path(name)

    def check(self) -> None:
        """Refuse a folder in which a batch would replace files that no batch wrote."""
        if os.path.exists(self.path / INDEX):
            self._index()
            return
        for name in (TABLE, SUMMARY, REPORT, RESULTS):
            if os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path} is not a batch's folder, and already holds {name}. "
                    "Choose another --out"
                )

    def begin(self, rows: Sequence[Row], intact: Mapping[str, str] | None = None) -> None:
        """Make `rows` the folder's table. Results of earlier commands stay."""
        index: dict[str, Any] = {"format": FORMAT, "version": VERSION, "opfsdr": __version__}
        index |= {"rows": list(map(vars, rows)), "intact": intact or {}}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            write_whole(self.path / INDEX, _json(index))
            (self.path / RESULTS).mkdir(exist_ok=True)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot make the folder {error.filename}: {cause}") from error
        for name in (TABLE, SUMMARY, REPORT, f"{RESULTS}/trial.json"):
            check_writable(self.path / name)

    def rows(self) -> list[Row]:
        try:
            return [Row(**row) for row in self._index()["rows"]]
        except (KeyError, TypeError):
            raise InputError(f"{self.path / INDEX}: its list of rows is damaged") from None

    def intact(self) -> dict[str, str]:
        """From the key of a row with outages to that of the same solve without them."""
        keys = self._index().get("intact")
        return {k: str(key) for k, key in keys.items()} if isinstance(keys, dict) else {}

    def save(self, key: str, record: Record) -> None:
        header = {"version": VERSION, "opfsdr": __version__, "key": key}
        write_whole(self.path / RESULTS / f"{key}.json", _json(header | record))

    def load(self, key: str) -> Record | None:
        """None for a result that is absent or damaged, which is then solved again."""
        if not re.fullmatch("[0-9a-f]+", str(key)):
            return None
        try:
            record = json.loads((self.path / RESULTS / f"{key}.json").read_bytes())
            whole = record["key"] == key and (record["error"] or record["result"]["status"])
            return record if whole and record["version"] <= VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _index(self) -> dict[str, Any]:
        path = self.path / INDEX
        try:
            index = json.loads(path.read_bytes())
            known, newer = index["format"] == FORMAT, index["version"] > VERSION
        except OSError as error:
            cause = f"cannot read its {INDEX} ({error.strerror})"
            raise InputError(f"{self.path} is not a batch's folder: {cause}") from None
        except (ValueError, KeyError, TypeError):
            known = newer = False
        if not known:
            raise InputError(
                f"{path} is damaged. Choose another --out, or replace its content by "
                f'{{"format": "{FORMAT}", "version": {VERSION}}} and run the batch again'
            )
        if newer:
            raise InputError(
                f"{self.path} is a batch folder of version {index['version']}, and this opfsdr "
                f"reads up to version {VERSION}. Upgrade opfsdr"
            )
        return index


def belongs_to_batch(path: Path) -> bool:
    """Whether this is one of a batch's own JSON files, which must not be taken for a case."""
    return path.name == INDEX or (
        path.parent.name == RESULTS and os.path.exists(path.parent.parent / INDEX)
    )


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"
