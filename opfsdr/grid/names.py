"""From the way a user names an element to its rows: by its id, or by the buses that it is at."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from opfsdr.arrays import Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Gen

Key = int | str | tuple[str, int]
"""3, "branch 3", ("line", 3) or "branch 4-5". A bare number does where one kind could be meant."""

TABLES = ("bus", "gen", "branch", "dcline")

_ALIASES = {"generator": "gen", "unit": "gen", "machine": "gen", "transformer": "trafo"}
_UNITS = ("gen", "sgen", "ext_grid")
# Each brings a way of writing closer to `branch 4-5-1`.
_SPELLINGS = (
    (r"(?<=\d) ?(?:-+>?|[–—→]|to) ?(?=[\w'\"@*&])", "-"),
    (r"(?:\bfrom )?\bbus ?(?=\d+-)|(?<=-)bus ?|\bfrom ", ""),
    (r"(?<=\d) ?(?:ckt|circuit|\bid\b) ?|(?<=\w) ?# ?", "-"),
    (r"-['\"] ?([^'\" ]+) ?['\"]", r"-\1"),
    (r"\bat (?:bus ?)?(\d+)(-)?", lambda at: f"{at[1]}-{'' if at[2] else '?'}"),
)
_NAME = re.compile(
    r"([a-z_]+(?:3w[a-z_]*)?)?[ :]*([0-9]{1,18}(?:-[0-9]{1,18}(?![\w@*$!.])){0,3})"
    r"(?:-(&?[\w@*$!.]{1,8}(?:-[0-9]{1,4})?|\?))?(?: ?[;,|+&] ?| |$)"
)
# A machine or circuit id may be any two characters, even those that part a list.
_ODD_ID = re.compile(r"(gen|branch) ([0-9]{1,9}(?:-[0-9]{1,9}){0,2})-(.?[^\w\s?-]|[^\w\s-].)")


@dataclass(frozen=True)
class Name:
    """An id alone, or buses that may be followed by a circuit's or a machine's id."""

    kind: str | None
    parts: tuple[str, ...]

    def __str__(self) -> str:
        text = f"at bus {self.parts[0]}" if self.parts[-1] == "?" else "-".join(self.parts)
        return f"{self.kind or ''} {text}".strip()

    def order(self) -> tuple[str, list[tuple[int, str]]]:
        return self.kind or "", [(len(part), part) for part in self.parts]


@dataclass(frozen=True)
class Found:
    table: str
    rows: Ints
    element: str
    warning: str | None = None


def parse_names(text: str) -> list[Name] | None:
    """None if it is no list of names. In `branch 3, 4`, the 4 is of the kind before it."""
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    names, kind, position = [], None, 0
    while position < len(text):
        if not (match := _NAME.match(text, position)):
            return None
        first, *rest = "-".join(filter(None, match.groups()[1:])).upper().split("-")
        kind = _ALIASES.get(match[1], match[1]) or kind or ("branch" if rest else None)
        names.append(Name(kind, (str(int(first)), *rest)))
        position = match.end()
    return names


def parse_key(key: Any) -> Name:
    kind, number = key if isinstance(key, tuple) and len(key) == 2 else (None, key)
    if isinstance(key, str) and (odd := _ODD_ID.fullmatch(key)):
        return Name(odd[1], (*odd[2].split("-"), odd[3].upper()))
    if isinstance(key, str) and len(names := parse_names(key) or []) == 1:
        return names[0]
    if not isinstance(number, Integral) or isinstance(number, bool) or abs(int(number)) >= 2**63:
        raise InputError(f"{key!r} names no element. Write it like 'branch 3' or ('gen', 2)")
    kind = None if kind is None else str(kind).lower()
    return Name(_ALIASES.get(kind or "", kind), (str(number),))


def find(case: Case, name: Name, tables: Iterable[str] = TABLES) -> Found:
    """The one element that `name` stands for among `tables`."""
    if len(name.parts) == 1:
        return _by_id(case, name, list(tables))
    table = "gen" if name.kind in _UNITS else "dcline" if name.kind == "dcline" else "branch"
    if table not in tables or name.kind in ("bus", "load"):
        raise InputError(f"'{name}' names no {' or '.join(tables)}")
    return _by_buses(case, name, table)


def name_of(case: Case, table: str, row: int) -> str:
    """The text that `find` takes for a row. Windings have their transformer's."""
    ids = case.ids(table)
    return names_of(case, table)[int(np.argmax(ids.row == row))]


def names_of(case: Case, table: str) -> list[str]:
    """As `name_of`, for each entry of `case.ids(table)`."""
    ids = case.ids(table)
    if ids.key is not None:
        return [f"{table} {key}" for key in ids.key]
    kinds = [re.sub("^trafo3w_.*", "trafo3w", kind) for kind in ids.element.tolist()]
    return [f"{kind} {number}" for kind, number in zip(kinds, ids.id.tolist(), strict=True)]


def _by_id(case: Case, name: Name, tables: list[str]) -> Found:
    number, found = int(name.parts[0]), []
    for table in tables:
        ids = case.ids(table)
        kinds, rows = ids.element[ids.id == number], ids.row[ids.id == number]
        found += [Found(table, rows[kinds == k], k) for k in dict.fromkeys(kinds.tolist())]
    windings = [entry.rows for entry in found if entry.element.startswith("trafo3w_")]
    if name.kind == "trafo3w" and windings:
        return Found("branch", np.concatenate(windings), "trafo3w")
    matches = [entry for entry in found if name.kind in (None, entry.element)]
    if len(matches) == 1:
        return matches[0]
    others = " or ".join(f"'{entry.element} {number}'" for entry in found)
    if matches:
        raise InputError(f"{number} is ambiguous in {case.name}: write {others}")
    hint = f". Did you mean {others}?" if others else ""
    raise InputError(f"{case.name} has no {name.kind or ' or '.join(tables)} {number}{hint}")


def _by_buses(case: Case, name: Name, table: str) -> Found:
    """`4-5-6` is circuit 6 between two buses, or else a three-winding transformer."""
    refusal = None
    for count in {"gen": [1], "dcline": [2], "branch": [2, 3]}[table]:
        buses, tags = name.parts[:count], name.parts[count:]
        fits = len(buses) == count and all(map(str.isdecimal, buses))
        if fits and (choices := _at(case, table, list(map(int, buses)), str(name.kind))):
            try:
                # An id that a file repeats is told apart as 1#2.
                return _choose(case, name, table, choices, "#".join(tags).strip("?"))
            except InputError as error:
                refusal = error
    hint = ". Its numbers are buses, and not a range of rows" * (table == "branch")
    raise refusal or InputError(f"{case.name} has no {name}{hint}")


def _at(case: Case, table: str, buses: list[int], kind: str) -> list[Ints]:
    """The rows of each element at exactly these buses, in the order of the table."""
    bus_ids, ids = case.ids("bus"), case.ids(table)
    wanted = case.bus[bus_ids.row[np.isin(bus_ids.id, buses)], 0]
    if len(wanted) != len(buses):
        return []
    columns = [Gen.BUS] if table == "gen" else [Branch.FROM, Branch.TO]
    ends = np.sort(getattr(case, table)[:, columns], axis=1)
    if len(buses) == 3:
        near = np.isin(ends, wanted)
        stars = np.unique(ends[near.any(axis=1)][~near[near.any(axis=1)]])
        arms = (np.flatnonzero((ends == star).any(axis=1)) for star in stars)
        return [rows for rows in arms if len(rows) == 3 and np.isin(wanted, ends[rows]).all()]
    rows = np.flatnonzero((ends == np.sort(wanted)).all(axis=1))
    if case.format == "pandapower" and kind != "branch":
        rows = rows[np.isin(rows, ids.row[ids.element == kind])]
    return list(rows[:, None])


def _choose(case: Case, name: Name, table: str, choices: list[Ints], tag: str) -> Found:
    """A case without circuit ids counts its parallel elements from 1."""
    ids, chosen, warning = case.ids(table), choices, None
    if not tag:
        status = getattr(case, table)[:, {"gen": Gen.STATUS, "dcline": 2}.get(table, Branch.STATUS)]
        chosen = [rows for rows in choices if status[rows].any()] or choices
    elif ids.tag is not None:
        own = [ids.tag[int(np.argmax(ids.row == rows[0]))].upper() for rows in choices]
        chosen = [rows for rows, text in zip(choices, own, strict=True) if text == tag]
    elif tag.isdecimal():
        chosen = choices[int(tag) - 1 : int(tag)]
        if chosen and len(choices) > 1:
            warning = (
                f"The case has no circuit or machine ids, so {name} was taken for number {tag} of "
                f"the {len(choices)} there: {case.label(table, chosen[0][0])}"
            )
    if len(chosen) == 1:
        element = ids.element[ids.row == chosen[0][0]]
        return Found(table, chosen[0], str(element[0]) if len(element) else table, warning)
    others = " or ".join(f"'{name_of(case, table, rows[0])}'" for rows in choices)
    if chosen:
        raise InputError(f"{name} is ambiguous in {case.name}: write {others}")
    raise InputError(f"{case.name} has no {name}. Did you mean {others}?")
