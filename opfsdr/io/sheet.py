"""A table with headings, read as spreadsheets save it or from a DataFrame."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from opfsdr.errors import InputError
from opfsdr.io.text import decode, read_bytes

DELIMITERS = ",;\t|"
INDEX = "index"
"""The kind of a first column without a heading, as pandas and R write it."""

_NOTES = ("note", "notes", "comment", "comments", "remarks", "description")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ ',.’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_DOUBTFUL = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# A comment, or Markdown's fence. #DIV/0! is neither.
_ASIDE = re.compile("#( |$)|```")

Record = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table may have."""

    kind_of: Callable[[str], str | None]
    """What the column under a heading holds, or None if it is unknown."""
    telling: Callable[[str], bool]
    """Whether a column of this kind shows that its row is the header."""
    known: str
    """The columns, in words, for messages."""


@dataclass(frozen=True)
class Sheet:
    source: str
    kinds: list[str]
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its trimmed text under each of `kinds`. Empty if there is no header."""
    delimiter: str = ","
    assumed: bool = False
    """Whether the text is not UTF-8, and was taken for Windows-1252."""
    unit: str = "line"

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.source}, {self.unit} {line}: {cause}")

    def number(self, cell: str, line: int, what: str, like: str = "a number") -> float:
        """A finite number, with a decimal point or comma. `what` and `like` are for messages."""
        text = unicodedata.normalize("NFKC", cell).removeprefix("'").replace("−", "-").strip()
        if doubtful := _DOUBTFUL.fullmatch(text):
            if self._decimal_marks != {mark := doubtful[1]} and self._may_group(mark):
                either = f"{text.replace(',', '.')} or {text.replace(mark, '')}"
                cause = f"{what} {cell!r} could be {either}. Write it with other digits, or no mark"
                raise self.error(line, cause)
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        value = float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else math.nan
        if not math.isfinite(value):
            raise self.error(line, f"{what} {cell!r} is not {like}")
        return value

    def _may_group(self, mark: str) -> bool:
        """Whether this mark could stand between thousands here."""
        return bool(self._decimal_marks - {mark}) or (mark == "," and self.delimiter != ";")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those of the cells that leave no doubt. Names and lists may only look like numbers."""
        cells = {c for _, row in self.rows for k, c in row.items() if k not in _TEXT}
        plain = "".join(c for c in cells if _PLAIN.fullmatch(c) and not _DOUBTFUL.fullmatch(c))
        return {mark for mark in ".," if mark in plain}


_TEXT = (INDEX, "name", "outages")


def read_sheet(source: Any, layout: Layout) -> Sheet:
    """From a path or a DataFrame. Raises InputError, with the line, rather than guess."""
    if hasattr(source, "itertuples"):
        return _sheet(Sheet("the DataFrame", [], [], unit="row"), _frame(source, layout), layout)
    name = os.fsdecode(source)
    text, assumed = read_text(Path(name), name)
    return sheet_from_text(text, name, assumed, layout)


def read_text(path: Path, source: str) -> tuple[str, bool]:
    """A table's text, and whether its code page had to be assumed."""
    data = read_bytes(path, source)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{source}: is a workbook. Save the sheet as CSV")
    try:
        return decode(data, source)
    except InputError:
        raise InputError(f"{source}: is not a text file") from None


def sheet_from_text(text: str, source: str, assumed: bool, layout: Layout) -> Sheet:
    blank = Sheet(source, [], [], _delimiter(text, layout), assumed)
    return _sheet(blank, _records(text, blank.delimiter), layout)


def squeezed(heading: str) -> str:
    """Case, spaces, hyphens and underscores in a heading do not matter."""
    return re.sub(r"[\s_-]", "", heading.lower())


class _Flaw(Exception):
    """Its arguments are a line and a cause."""


def _sheet(blank: Sheet, found: Iterable[Record], layout: Layout) -> Sheet:
    try:
        records = list(found)
        header = _header(records, layout)
        if header is None:
            return blank
        below = records[records.index(header) :]
        rows = [row for row in below if row[1] != header[1] and not _ASIDE.match(row[1][0])]
        columns = _columns(header, rows, layout)
    except _Flaw as flaw:
        raise blank.error(*flaw.args) from None
    blank.kinds.extend(columns)
    for line, cells in rows:
        blank.rows.append(
            (line, {k: cells[p] if p < len(cells) else "" for k, p in columns.items()})
        )
    return blank


def _frame(frame: Any, layout: Layout) -> Iterator[Record]:
    """A missing value is an empty cell, and a list is its items."""
    from pandas import isna

    def text(value: Any) -> str:
        if isinstance(value, list | tuple | set):
            return ("; " if not isinstance(value, tuple) else " ").join(map(text, value))
        if isinstance(value, float):
            return "" if math.isnan(value) else repr(float(value))
        return "" if isna(value) is True else _trimmed(str(value))

    index = text(frame.index.name)
    own = index not in frame.columns and layout.kind_of(index)
    yield 0, [index if own else "", *map(text, frame.columns)]
    for line, row in enumerate(frame.itertuples(name=None), 1):
        yield line, list(map(text, row))


def _delimiter(text: str, layout: Layout) -> str:
    """The one that finds most known headings. A lone column has none, so its commas are text."""
    best, most = "\0", 0
    for delimiter in ("\0", *DELIMITERS):
        try:
            _, cells = _header(_records(text[:1_000_000], delimiter), layout) or (0, [])
        except _Flaw:
            continue
        score = len(cells) + 100 * sum(layout.kind_of(cell) is not None for cell in cells)
        if score > most:
            best, most = delimiter, score
    return best


def _records(text: str, delimiter: str) -> Iterator[Record]:
    """The rows that hold anything, trimmed."""
    # A space after a closing quote is common, so strict mode cannot find a quote left open.
    lines = io.StringIO(text + "\n\x1a")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    began = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n\x1a"):
                raise _Flaw(began, "a quote is opened and never closed")
            cells = [_trimmed(cell) for cell in row]
            if any(cells):
                yield began, cells
            began = reader.line_num + 1
    except csv.Error as error:
        raise _Flaw(began, str(error)) from None


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", re.sub("[\u200b\ufeff\x1a]", "", cell)).strip()


def _tells(cell: str, layout: Layout) -> bool:
    kind = layout.kind_of(cell)
    return kind is not None and layout.telling(kind)


def _header(records: Iterable[Record], layout: Layout) -> Record | None:
    """The first row with a telling heading. A comment that lists the columns is the last resort."""
    commented = None
    for line, cells in records:
        if any(_tells(cell, layout) for cell in cells):
            if not _ASIDE.match(cells[0]):
                return line, cells
            commented = commented or (line, cells)
    return commented


def _columns(header: Record, rows: list[Record], layout: Layout) -> dict[str, int]:
    """Where each known column is. Any other is refused, since what it says would be lost."""
    line, headings = header
    # NumPy writes a header as a comment.
    if headings[0].startswith("#") and _tells(headings[0][1:], layout):
        raise _Flaw(
            line,
            f"{headings[0]!r} could be a column to use or one to ignore. "
            "Remove the #, or call the column note",
        )
    columns: dict[str, int] = {}
    for place in range(max(len(cells) for _, cells in [header, *rows])):
        heading = headings[place] if place < len(headings) else ""
        if squeezed(heading) in _NOTES or heading.startswith("#"):
            continue
        headless = place == 0 and heading in ("", "Unnamed: 0")
        kind = INDEX if headless else layout.kind_of(heading)
        if kind in columns:
            raise _Flaw(line, f"{headings[columns[kind]]!r} and {heading!r} both give the {kind}")
        if kind is not None:
            columns[kind] = place
        elif heading:
            raise _Flaw(
                line,
                f"the column {heading!r} is not one of {layout.known}. "
                "Put # before its heading to have it ignored",
            )
        else:
            _check_empty(place, rows)
    return columns


def _check_empty(place: int, rows: list[Record]) -> None:
    for line, cells in rows:
        if place < len(cells) and cells[place]:
            raise _Flaw(
                line,
                f"{cells[place]!r} is under no heading. If it is part of the cell before it, "
                "put that cell in double quotes",
            )
