"""From the text of a RAW file to its sections."""

import math
import re
from collections.abc import Sequence

import numpy as np

from opfsdr.io import limits
from opfsdr.io.psse import layouts
from opfsdr.io.psse.layouts import DEFAULTS, REVISIONS
from opfsdr.io.psse.records import Columns, Lines, RecordError, Records, filled

Sections = dict[str, Records]
"""One for each key of DEFAULTS."""

_START = re.compile(r"""(?:[\s,]*+(?:@!|/).*+)*+\s*+"?[01]"?[ \t]*+(?:[,;/]|[ \t]\d|$)""", re.M)
_THIRD_BUS = re.compile(r"""\s*+(?:[^\s,]++(?:\s*+,\s*+|\s++)){2}"?[-+]?0*+[1-9]""")
_SETTING = re.compile(r"""\s*+"?[A-Za-z]{2}""")
_UNUSED = ("area", "msline", "zone", "iatrans", "owner")


def is_raw(text: str) -> bool:
    return _START.match(text, 0, 2**16) is not None


def raw_sections(text: str) -> Sections:
    """Raises RecordError."""
    if re.match(r"\s*+[01] *+;", text):
        # As a spreadsheet saves it where the comma is the decimal sign.
        text = text.replace(",", ".").replace(";", ",")
    return _RawReader(Lines(text)).read()


class _RawReader:
    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.revision = REVISIONS[-1]
        self.sections: Sections = {}

    def read(self) -> Sections:
        lines = self.lines
        self._header()
        order = layouts.section_order(self.revision)
        done: set[str] = set()
        while order and not lines.quit:
            # Some programs leave out sections, which their comments then show.
            named = layouts.named_after("BEGIN", lines.text[lines.at - 1]) if done else None
            if lines.peek() is None and not named and not {"swshunt", "facts"} & {*order}:
                break
            name = named if named and named not in done else order[0]
            if name == "sysswd" and not named and self._transformer_follows():
                name = "transformer"
            done.add(name)
            order = order[order.index(name) + 1 :] if name in order else order
            start = lines.at
            self._section(name)
            ended = layouts.named_after("END", lines.text[lines.at - 1])
            if ended in order and any(
                line.strip()[:1] not in "@" for line in lines.text[start : lines.at - 1]
            ):
                raise RecordError(
                    f"this ends the {layouts.noun(ended)} data, and the {layouts.noun(name)} data "
                    "have not ended. Is a line with 0 missing?",
                    lines.at,
                )
        while not lines.quit and lines.peek() is not None:
            if not lines.ends("last"):
                cause = f"a record follows the last section of revision {self.revision}"
                raise RecordError(cause, lines.at + 1)
        return {name: self._records(name, [], []) for name in DEFAULTS} | self.sections

    def _header(self) -> None:
        """The first record, two lines of title, and from revision 34 the solver's settings."""
        lines = self.lines
        first = lines.take("case")
        self.sections["caseid"] = header = self._table("caseid", [[first]])
        lines.at = min(lines.at + 2, len(lines.text))
        settings = False
        while _SETTING.match(lines.peek() or ""):
            settings, lines.at = True, lines.at + 1
        stated = header["rev"][0] or self._unstated_revision(lines.text[first], settings)
        if stated not in REVISIONS:
            raise RecordError(
                f"this is a RAW file of revision {stated:g}, and opfsdr reads {REVISIONS[0]} to "
                f"{REVISIONS[-1]}. Have PSS/E save it as one of those, or as RAWX",
                first + 1,
            )
        self.revision = int(stated)
        if self.revision >= 34 or settings:
            lines.ends("bus")

    def _unstated_revision(self, header: str, settings: bool) -> int:
        """Up to revision 30 it is in a comment, if anywhere, and a bus has its shunt's fields."""
        if found := re.search(r"PSS\S{0,5}E[- ]+(\d\d)\b", header, re.IGNORECASE):
            return int(found[1])
        if settings:
            return REVISIONS[-1]
        width = len(self.lines.fields(self.lines.at)) if self.lines.peek() else 0
        return 30 if width in (10, 11) else 33

    def _transformer_follows(self) -> bool:
        """Where a switching device has its reactance, a transformer has its circuit's id."""
        return re.match(r"""\s*+(?:[-0-9]++[\s,]++){3}['"]""", self.lines.peek() or "") is not None

    def _section(self, name: str) -> None:
        lines, noun = self.lines, layouts.noun(name)
        if name in _UNUSED:
            lines.section(noun)
        elif name == "transformer":
            self.sections[name] = self._transformers()
        elif name == "impcor":
            self.sections[name] = self._corrections()
        elif name == "sub":
            self._substations()
        elif name in ("twotermdc", "vscdc", "ntermdc", "gne"):
            records = []
            while not lines.ends(noun):
                first = lines.take(noun)
                records.append([first, *self._further(self._length(name, first), noun)])
            count = len(layouts.layout(name, self.revision))
            places = [[record[k] for record in records] for k in range(count)]
            self.sections[name] = self._table(name, places)
        else:
            self.sections[name] = self._table(name, [lines.section(noun)])

    def _length(self, name: str, first: int) -> int:
        """How many lines of a record follow its first."""
        if name in ("twotermdc", "vscdc"):
            return 2
        fields = self.lines.fields(first)
        start = 1 if name == "ntermdc" else 3 + _count(fields, 2, first)
        counts = [_count(fields, start + k, first) for k in range(3)]
        return sum(counts) if name == "ntermdc" else 1 + sum(math.ceil(n / 10) for n in counts)

    def _further(self, count: int, noun: str) -> Sequence[int]:
        """A blank line in a record omits all its fields, unless every line has one after it."""
        lines, start = self.lines, self.lines.at
        if lines.take_plain(count):
            return range(start, lines.at)
        spaced = lines.take_blank()
        return [
            lines.at - 1 if not spaced and lines.take_blank() else lines.take(noun)
            for _ in range(count)
        ]

    def _table(self, name: str, places: Sequence[Sequence[int]]) -> Records:
        return self._records(name, places, layouts.layout(name, self.revision))

    def _records(self, name: str, places: Sequence[Sequence[int]], layout: list[str]) -> Records:
        """`places` has a list for each line of the layout."""
        defaults, first = DEFAULTS[name], places[0] if places else []
        if len(first) * len(defaults) > limits.ARRAY_ENTRIES:
            raise RecordError(
                f"a table is over the limit of {limits.ARRAY_ENTRIES:,} entries", first[0] + 1
            )
        columns: Columns = {}
        for own, fields in zip(places, layout, strict=True):
            columns |= self.lines.columns(own, fields, defaults)
        columns |= {
            k: filled(value, len(first)) for k, value in defaults.items() if k not in columns
        }
        return Records(layouts.noun(name), columns, np.array(first, dtype=np.int64) + 1)

    def _transformers(self) -> Records:
        lines = self.lines
        found: dict[str, list[tuple[int, ...]]] = {"two windings": [], "three windings": []}
        two, three = found.values()
        while not lines.ends("transformer"):
            first, lines.at = lines.at, lines.at + 1
            third = _THIRD_BUS.match(lines.text[first]) is not None
            (three if third else two).append((first, *self._further(3 + third, "transformer")))
            if (len(two) + len(three)) * len(DEFAULTS["transformer"]) > limits.ARRAY_ENTRIES:
                cause = f"a table is over the limit of {limits.ARRAY_ENTRIES:,} entries"
                raise RecordError(cause, first + 1)
        parts = [
            self._records(
                "transformer", list(zip(*records, strict=True)), layouts.layout(kind, self.revision)
            )
            for kind, records in found.items()
            if records
        ] or [self._records("transformer", [], [])]
        columns = {k: np.concatenate([part[k] for part in parts]) for k in DEFAULTS["transformer"]}
        for k in "123" if self.revision == 34 else "":
            # Some programs write revision 35's windings, whose last fields come one later.
            steps = columns[f"ntp{k}"]
            later = (steps < 2) & (steps != 0) & (steps != 1) & (columns[f"tab{k}"] >= 2)
            columns[f"tab{k}"] = np.where(later, columns[f"cr{k}"], columns[f"tab{k}"])
        return Records("transformer", columns, np.concatenate([part.line for part in parts]))

    def _corrections(self) -> Records:
        """A row for each point. From revision 34, factors are complex and tables may go on."""
        lines, noun = self.lines, layouts.noun("impcor")
        width = 3 if self.revision >= 34 else 2
        points = []
        while not lines.ends(noun):
            first = lines.take(noun)
            table, *values = lines.numbers(first)
            while width == 3 and any(values[-3:]) and len(values) % 18 == 0 and lines.peek():
                if len(lines.fields(lines.at)) % 3:
                    break
                values += lines.numbers(lines.take(noun))
            values += [0.0] * (-len(values) % width)
            for k in range(0, len(values), width):
                points.append([first + 1, table, *values[k : k + width], 0.0][:5])
            if len(points) > limits.TOKENS:
                raise RecordError(
                    f"the tables pass the limit of {limits.TOKENS:,} points", first + 1
                )
        line, *columns = np.reshape(points, (-1, 5)).T
        named = dict(zip(DEFAULTS["impcor"], columns, strict=True))
        return Records(noun, named, line.astype(np.int64))

    def _substations(self) -> None:
        """Each is followed by its nodes, its switching devices and its terminals."""
        lines, noun = self.lines, "substation"
        heads: list[int] = []
        parts: dict[str, list[list[int]]] = {"subnode": [], "subswd": []}
        while not lines.ends(noun):
            heads.append(lines.take(noun))
            for lists in parts.values():
                lists.append(lines.section(noun))
            lines.section(noun)
        self.sections["sub"] = stations = self._table("sub", [heads])
        for name, lists in parts.items():
            self.sections[name] = self._table(name, [[place for own in lists for place in own]])
            counts = np.array([len(own) for own in lists], dtype=np.int64)
            self.sections[name].columns["isub"] = np.repeat(stations["isub"], counts)


def _count(fields: list[str], position: int, place: int) -> int:
    text = fields[position] if position < len(fields) else ""
    if not re.fullmatch("[0-9]{0,4}", text):
        raise RecordError(
            f"field {position + 1} is {text[:40]!r}, where a count is needed", place + 1
        )
    return int(text or 0)
