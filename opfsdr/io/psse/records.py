"""Records of PSS/E's free format, read in bulk into columns.

Commas or blanks separate fields, text may be in quotes, a slash starts a comment, and an omitted
field takes its default.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Bools, Ints
from opfsdr.io import limits
from opfsdr.io.psse.layouts import Default

Columns = dict[str, NDArray[Any]]

_CHUNK = 4096
_QUOTED = re.compile(r"""('[^'\n]*+'|"[^"\n]*+"|/.*+)""")
_BLANKS_AROUND = re.compile(r" (?:(?<![^,\n] )|(?![^,\n])) *+")
# Inside quotes, each separator is swapped for a control character. Another marks the quotes.
_SWAPS = {",": "\x01", " ": "\x02"}
_MARK = "\x03"
_END = re.compile(r"""\s*+"?(?:(?P<zero>0)|[Qq])(?:[\s,/"]|$)""")


class RecordError(Exception):
    """A cause, and its line where the file has lines."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, int(line)

    def message(self, source: str) -> str:
        return f"{source}{f', line {self.line}' if self.line else ''}: {self.cause}"


@dataclass(frozen=True)
class Records:
    """One section: an array for each field, of floats or of str objects."""

    noun: str
    columns: Columns
    line: Ints
    """Where each record starts. Zeros for RAWX."""

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.columns[field]

    def only(self, keep: Bools | Ints) -> "Records":
        columns = {name: values[keep] for name, values in self.columns.items()}
        return Records(self.noun, columns, self.line[keep])

    def labels(self) -> list[str]:
        """For messages: each record by its buses, if it has any, and its id or name."""
        ends = [self.columns[end] for end in ("ibus", "jbus", "kbus") if end in self.columns]
        ids = next(
            (self.columns[k] for k in ("ckt", "machid", "imid", "name") if k in self.columns), None
        )
        labels = []
        for k in range(len(self)):
            buses = "-".join(f"{abs(end[k]):.15g}" for end in ends if end[k])
            own = f" {ids[k]!r}" if ids is not None and ids[k] else ""
            labels.append(self.noun + own + (f" at {buses}" if buses else ""))
        return labels

    def refuse(self, bad: Bools, cause: str, *values: NDArray[Any]) -> None:
        """`cause` is formatted with the first bad record's entry of each value."""
        if bad.any():
            k = np.flatnonzero(bad)[:1]
            text = cause.format(*(f"{value[k[0]]:.15g}" for value in values))
            raise RecordError(f"the {self.only(k).labels()[0]} {text}", self.line[k[0]])


class Lines:
    """A file's lines, and a place among them. Comment lines are passed over."""

    def __init__(self, text: str) -> None:
        if text.count("\n") > limits.LINES:
            raise RecordError(f"holds more than the limit of {limits.LINES:,} lines")
        self.text = text.removesuffix("\n").split("\n")
        if max(map(len, self.text)) > limits.LINE_LENGTH:
            line = next(k for k, text in enumerate(self.text, 1) if len(text) > limits.LINE_LENGTH)
            raise RecordError(f"is over the limit of {limits.LINE_LENGTH:,} characters", line)
        self.at = 0
        self.quit = False
        """Whether Q has ended the data."""
        self._heads = "".join([line.lstrip()[:1] or " " for line in self.text])

    def is_blank(self, place: int) -> bool:
        """A spreadsheet writes an empty row as commas."""
        return self._heads[place] == " " or not self.text[place].strip(", \t")

    def peek(self) -> str | None:
        """The next line that holds a record, or None at the end of the file."""
        while self.at < len(self.text):
            head = self._heads[self.at]
            if head not in " ,@/" or (head == "," and not self.is_blank(self.at)):
                return self.text[self.at]
            self.at += 1
        return None

    def take(self, what: str) -> int:
        """The place of the next line that holds a record."""
        if self.peek() is None:
            raise RecordError(f"the file ends within its {what} data. Is it cut short?", self.at)
        self.at += 1
        return self.at - 1

    def take_blank(self) -> bool:
        found = self.at < len(self.text) and self.is_blank(self.at)
        self.at += found
        return found

    def take_plain(self, count: int) -> bool:
        """Pass `count` lines at once, if each starts with a number."""
        found = self.at + count <= len(self.text) and not self._heads[
            self.at : self.at + count
        ].strip("0123456789.-")
        self.at += count * found
        return found

    def ends(self, what: str) -> bool:
        """Whether the section ends here, with a 0, which is taken, or with Q."""
        if self.quit:
            return True
        place = self.take(what)
        end = _END.match(self.text[place])
        self.quit = bool(end and not end["zero"])
        self.at -= end is None
        return end is not None

    def section(self, what: str) -> list[int]:
        """The places of a section's records, where each has one line."""
        places: list[int] = []
        while not self.ends(what):
            run = _RECORD_HEADS.match(self._heads, self.at + 1)
            assert run is not None, "the run may be empty"
            places += range(self.at, run.end())
            self.at = run.end()
        return places

    def columns(
        self, places: Sequence[int], fields: str, defaults: Mapping[str, Default]
    ) -> Columns:
        """`fields` names each field in order. A number there stands for as many unused ones."""
        wanted, position = {}, 0
        for field in fields.split():
            if not field.isdigit():
                wanted[field] = position
            position += int(field) if field.isdigit() else 1
        chunks = [places[k : k + _CHUNK] for k in range(0, len(places), _CHUNK)]
        parts = [
            _columns([self.text[place] for place in chunk], chunk, wanted, defaults)
            for chunk in chunks
        ]
        return {
            name: np.concatenate([filled(defaults[name], 0), *(part[name] for part in parts)])
            for name in wanted
        }

    def fields(self, place: int) -> list[str]:
        """One line's fields, without the omitted ones at its end."""
        return _texts(_separated([self.text[place]], [place])[0].rstrip(",").split(","), "")

    def numbers(self, place: int) -> list[float]:
        return [number(field or "0", "a field", place + 1) for field in self.fields(place)]


_RECORD_HEADS = re.compile("[1-9']*")


def filled(default: Default, count: int) -> NDArray[Any]:
    if isinstance(default, str):
        return np.full(count, default, dtype=object)
    return np.full(count, math.nan if default is None else float(default))


def number(text: str, field: str, line: int) -> float:
    """Fortran may write 1D-3."""
    try:
        value = float(text.replace("D", "E").replace("d", "e").replace("_", " "))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise RecordError(f"{field} is {text[:40]!r}, where a number is needed", line)
    return value


def _columns(
    lines: list[str], places: Sequence[int], wanted: dict[str, int], defaults: Mapping[str, Default]
) -> Columns:
    rows = _separated(lines, places)
    columns = _at_once(rows, wanted, defaults)
    if columns is not None:
        return columns
    last = max(wanted.values())
    cells = [(row + "," * last).split(",", last + 1) for row in rows]
    return {
        name: _column([row[k] for row in cells], name, defaults[name], places)
        for name, k in wanted.items()
    }


def _at_once(
    rows: list[str], wanted: dict[str, int], defaults: Mapping[str, Default]
) -> Columns | None:
    """The columns, if no row omits a field that another gives."""
    width = rows[0].count(",") + 1
    given = {name: k for name, k in wanted.items() if k < width}
    omitted = [name for name in wanted if name not in given]
    if omitted and any(row.count(",") >= width for row in rows):
        return None
    if not given or not all(rows) or any(defaults[name] is None for name in omitted):
        return None
    text = [name for name in given if isinstance(defaults[name], str)]
    kinds = [(name, object if name in text else float) for name in given]
    try:
        table = np.loadtxt(rows, kinds, None, ",", usecols=list(given.values()), ndmin=1)
    except ValueError:
        return None
    columns = {name: table[name] for name in given if name not in text}
    if any(np.isnan(values).any() for values in columns.values()):
        return None
    for name in text:
        columns[name] = np.array(_texts(table[name].tolist(), str(defaults[name])), dtype=object)
    return columns | {name: filled(defaults[name], len(rows)) for name in omitted}


def _column(cells: list[str], name: str, default: Default, places: Sequence[int]) -> NDArray[Any]:
    if isinstance(default, str):
        return np.array(_texts(cells, default), dtype=object)
    values = []
    for text, place in zip(_texts(cells, ""), places, strict=True):
        if not text and default is None:
            raise RecordError(f"the record lacks its field {name.upper()}", place + 1)
        values.append(number(text, name.upper(), place + 1) if text else default)
    return np.array(values, dtype=float)


def _texts(cells: list[str], default: str) -> list[str]:
    joined = "\n".join(cells).replace(_MARK, "")
    for character, swap in _SWAPS.items():
        joined = joined.replace(swap, character)
    return [text.strip() or default for text in joined.split("\n")]


def _separated(lines: list[str], places: Sequence[int]) -> list[str]:
    """The lines without comments, quotes or blanks, and with a comma between any two fields."""
    block = _unquoted("\n".join(lines).replace("\t", " ").replace("\xa0", " "), places)
    data = block.encode(errors="replace")
    tight = data.translate(None, b" ")
    if _count_fields(data) == _count_fields(tight):
        return tight.decode().split("\n")
    block = _BLANKS_AROUND.sub("", re.sub("  +", " ", block))
    return block.replace(" ", ",").split("\n")


def _count_fields(data: bytes) -> int:
    codes = np.frombuffer(b" " + data, dtype=np.uint8)
    apart = (codes == ord(" ")) | (codes == ord(",")) | (codes == ord("\n"))
    return int(np.count_nonzero(apart[:-1] > apart[1:]))


def _unquoted(block: str, places: Sequence[int]) -> str:
    parts = block.split("'")
    quoted = f"'{_MARK}".join(["", *parts[1::2]])
    unusual = '"' in block or "\n" in quoted or block.count("/") > quoted.count("/")
    if unusual or len(parts) % 2 == 0:
        parts = _QUOTED.split(block)
        texts = ("" if part[0] == "/" else _MARK + _inside(part) for part in parts[1::2])
        quoted = "\0".join(["", *texts])
        if stray := re.search("['\"]", outside := "".join(parts[::2])):
            line = places[outside.count("\n", 0, stray.start())] + 1
            raise RecordError("a quote opens text that the line does not close", line)
    else:
        quoted = quoted.replace("'", "\0")
    for character, swap in _SWAPS.items():
        quoted = quoted.replace(character, swap)
    parts[1::2] = quoted.split("\0")[1:]
    return "".join(parts)


def _inside(quoted: str) -> str:
    """A spreadsheet may put its own quotes around PSS/E's."""
    text = quoted[1:-1].strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text
