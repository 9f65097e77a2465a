"""A table of load scales and outages, read as spreadsheets save it."""

import csv
import difflib
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from opfsdr.errors import InputError
from opfsdr.io.atomic import PathLike
from opfsdr.io.text import decode, read_bytes

_HEADINGS = {
    **dict.fromkeys(("name", "scenario", "scenarioname", "id", "label"), "name"),
    **dict.fromkeys(("loadscale", "scale"), "load_scale"),
    **dict.fromkeys(("outages", "outage"), "outages"),
    **dict.fromkeys(("note", "notes", "comment", "comments", "remarks", "description"), "note"),
}
_CHANGES = {"load_scale", "outages"}
_DELIMITERS = ",;\t|"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NUMBER = re.compile(r"(\+?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?) ?(%?)")
_OUTAGE = re.compile(r"([a-z_]+(?:3w[a-z_]*)?)?[ :]*([0-9]{1,18})(?:\s*[;,|+&]\s*|\s+|$)")
# A comment, or Markdown's fence. #DIV/0! is neither.
_ASIDE = re.compile("#( |$)|```")

Record = tuple[int, list[str]]
"""A line number, and the cells of the row that ends there."""


@dataclass(frozen=True)
class Scenario:
    name: str = ""
    load_scale: float = 1.0
    outages: tuple[str, ...] = ()


def read_scenarios(path: PathLike) -> tuple[list[Scenario], list[str]]:
    """The scenarios, and warnings. Raises InputError, with the line, rather than guess."""
    source = os.fsdecode(path)
    data = read_bytes(Path(source), source)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{source}: is a workbook. Save the sheet as CSV")
    try:
        text, assumed = decode(data, source)
    except InputError:
        raise InputError(f"{source}: is not a CSV file: it is not text") from None
    try:
        scenarios = list(_scenarios(text))
    except _Flaw as flaw:
        raise InputError(f"{source}, line {flaw.args[0]}: {flaw.args[1]}") from None
    if not scenarios:
        raise InputError(
            f"{source}: holds no scenarios. It needs a header with load_scale or outages, "
            "and a row for each scenario"
        )
    warnings = []
    if assumed and not all(scenario.name.isascii() for scenario in scenarios):
        warnings.append(f"{source} is not in UTF-8, so its names were read as Windows-1252")
    if (last := scenarios[-1].name).lower() in ("total", "sum", "average"):
        warnings.append(f"{source}: its last row, {last!r}, is solved as a scenario too")
    return scenarios, warnings


class _Flaw(Exception):
    """Its arguments are a line and a cause."""


def _scenarios(text: str) -> Iterator[Scenario]:
    delimiter = _delimiter(text)
    records = list(_records(text, delimiter))
    header = _header(records)
    if header is None:
        _suggest_heading(text)
        return
    below = records[records.index(header) :]
    rows = [row for row in below if row[1] != header[1] and not _ASIDE.match(row[1][0])]
    columns = _columns(header, rows)
    for number, (line, cells) in enumerate(rows, 1):
        values = {kind: cells[place] for kind, place in columns.items() if place < len(cells)}
        yield Scenario(
            values.get("name") or str(number),
            _load_scale(values.get("load_scale", ""), line, delimiter),
            _outages(values.get("outages", ""), line),
        )


def _delimiter(text: str) -> str:
    """The one that finds most known headings. A lone column has none, so its commas are text."""
    best, most = "\0", 0
    for delimiter in ("\0", *_DELIMITERS):
        try:
            _, cells = _header(_records(text, delimiter)) or (0, [])
        except _Flaw:
            continue
        score = len(cells) + 100 * sum(_heading(cell) is not None for cell in cells)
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


def _heading(cell: str) -> str | None:
    return _HEADINGS.get(re.sub(r"[\s_-]", "", cell.lower()))


def _header(records: Iterable[Record]) -> Record | None:
    """The first row that names a change. A comment that lists the columns is the last resort."""
    commented = None
    for line, cells in records:
        if any(_heading(cell) in _CHANGES for cell in cells):
            if not _ASIDE.match(cells[0]):
                return line, cells
            commented = commented or (line, cells)
    return commented


def _suggest_heading(text: str) -> None:
    for line, content in enumerate(text.split("\n")[:10], 1):
        for cell in re.split(f"[{_DELIMITERS}]", content):
            if near := difflib.get_close_matches(cell.strip(' "').lower(), _CHANGES, 1, 0.75):
                raise _Flaw(line, f"there is no column {cell!r}. Did you mean {near[0]}?")


def _columns(header: Record, rows: list[Record]) -> dict[str, int]:
    """Where each known column is. Any other is refused, since its change would not be made."""
    line, headings = header
    # NumPy writes a header as a comment.
    if headings[0].startswith("#") and _heading(headings[0][1:]) in _CHANGES:
        raise _Flaw(
            line,
            f"{headings[0]!r} could be a column to use or one to ignore. "
            "Remove the #, or call the column note",
        )
    columns: dict[str, int] = {}
    for place in range(max(len(cells) for _, cells in [header, *rows])):
        heading = headings[place] if place < len(headings) else ""
        kind = _heading(heading)
        if kind == "note" or heading.startswith("#"):
            continue
        if kind in columns:
            raise _Flaw(line, f"{headings[columns[kind]]!r} and {heading!r} both give the {kind}")
        if kind is not None:
            columns[kind] = place
        elif heading:
            raise _Flaw(
                line,
                f"the column {heading!r} is not one of name, load_scale, outages and note. "
                "Put # before its heading to have it ignored",
            )
        else:
            _check_headless(place, rows)
    return columns


def _check_headless(place: int, rows: list[Record]) -> None:
    """A column without a heading must be empty, or the row numbers that pandas and R write."""
    for line, cells in rows:
        if place < len(cells) and cells[place] and not (place == 0 and cells[0].isdecimal()):
            raise _Flaw(
                line,
                f"{cells[place]!r} is under no heading. If it is part of the cell before it, "
                "put that cell in double quotes",
            )


def _load_scale(cell: str, line: int, delimiter: str) -> float:
    if not cell:
        return 1.0
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).removeprefix("'"))
    if match and delimiter != ";" and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", match[1]):
        either = f"{match[1].replace(',', '.')} or {match[1].replace(',', '')}"
        raise _Flaw(line, f"the load scale {cell!r} could be {either}. Write it with a point")
    value = float(match[1].replace(",", ".")) if match else math.nan
    if not (match and math.isfinite(value)):
        raise _Flaw(line, f"the load scale {cell!r} is not a number of 0 or more, like 1.05 or 95%")
    # Rounding makes 100.7% the same number as 1.007.
    return float(f"{value / 100:.15g}") if match[2] else value


def _outages(cell: str, line: int) -> tuple[str, ...]:
    """A number without a kind, as in `branch 3, 4; gen 2`, is of the kind before it."""
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    if text in ("none", "-"):
        return ()
    found, kind, position = set(), None, 0
    while position < len(text):
        match = _OUTAGE.match(text, position)
        kind = match and (match[1] or kind)
        if not (match and kind):
            raise _Flaw(line, f"cannot read the outages {cell!r}. Write them like branch 3; gen 2")
        found.add(("gen" if kind == "generator" else kind, int(match[2])))
        position = match.end()
    return tuple(f"{kind} {number}" for kind, number in sorted(found))
