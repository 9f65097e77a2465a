"""A case as its user wrote it: MATPOWER's tables, in their units, with every row kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen, Storage
from opfsdr.grid.elements import NetElements

_NOUNS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "DC line"}
_NOUNS |= {"storage": "storage"}
STORAGE_LEFT_OUT = "Left out, as MATPOWER's runopf leaves them: storage"


@dataclass(frozen=True, eq=False)
class Identities:
    """The user's own elements behind a table: `element[k]` number `id[k]` is in row `row[k]`.

    A MATPOWER case has one entry for each row, in order. In a pandapower net, fused buses share a
    row, a trafo3w is a trafo3w_hv, _mv and _lv branch, and an auxiliary bus has no entry.
    """

    row: Ints
    element: NDArray[np.str_]
    id: Ints
    name: tuple[str, ...] | None = None
    """One for each entry, where the elements that share a row can have different names."""
    key: tuple[str, ...] | None = None
    """PSS/E's name for each entry: its buses and its machine or circuit id, as in 101-102-1.
    The windings of a three-winding transformer share one. `id` is then the row, from 1."""
    tag: tuple[str, ...] | None = None
    """The machine or circuit id alone."""

    def rows_at(self, buses: Sequence[int], tag: str) -> Ints:
        """The rows with these buses, in any order, and this machine or circuit id. Maybe none."""
        rows = self._keyed.get((tuple(sorted(buses)), tag.strip().upper()), [])
        return np.array(rows, dtype=np.int64)

    def rows_of(self, key: str) -> Ints:
        """As `rows_at`, for text such as 101-102-1 or 102 101 '1'. It ends with the id."""
        found = re.fullmatch(r"\s*((?:\d{1,9}[\s,:-]+){1,3})['\"]?([^'\"]+)['\"]?\s*", key)
        buses = [int(bus) for bus in re.findall(r"\d+", found[1])] if found else []
        return self.rows_at(buses, found[2] if found else "")

    @cached_property
    def _keyed(self) -> dict[tuple[tuple[int, ...], str], list[int]]:
        rows: dict[tuple[tuple[int, ...], str], list[int]] = {}
        for row, key, tag in zip(self.row.tolist(), self.key or (), self.tag or (), strict=False):
            buses = sorted(map(int, re.findall(r"\d+", key.removesuffix(tag))))
            rows.setdefault((tuple(buses), tag.upper()), []).append(row)
        return rows


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Tables in the layout of MATPOWER's version 2, which `opfsdr.grid.columns` names.

    Each table has at least the columns named there. Any further ones are kept and not used.
    """

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats | None = None
    """A row for each generator, and optionally as many again for reactive power."""
    dcline: Floats = field(default_factory=lambda: np.zeros((0, len(DcLine))))
    dclinecost: Floats | None = None
    branch_extra: Floats | None = None
    """The columns of `BranchExtra`, a row for each branch. None stands for zeros."""

    flow_limit: str = "S"
    """What a rating limits in the user's own tool."""
    dclines_on: bool = False
    """True where the user's own tool models DC lines without being asked."""
    constant_power_factor: bool = True
    """Whether a unit with Pmin < 0 = Pmax is a load of fixed power factor, as in MATPOWER."""

    name: str = "case"
    source: str = ""
    """The path or library name that was read, if any."""
    format: str = "matpower"
    """matpower, pandapower or psse."""
    files: tuple[str, ...] = ()
    """The paths of the files that were read: its own first, then those that it loads."""
    costs_source: str = ""
    """The file that `gencost` came from, where that is not the case's own."""
    coordinates: Floats | None = None
    """x and y, or longitude and latitude, for each row of `bus`. NaN where it has none."""
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For the tables whose rows have names: one for each row."""
    identities: dict[str, Identities] = field(default_factory=dict)
    """For the tables whose rows are not the user's own elements. Use `ids`."""
    elements: NetElements | None = None
    """For a pandapower net: its fixed elements, stored energy and results."""
    lines: dict[str, Ints] = field(default_factory=dict)
    """For the tables that a text file spells out: the line of each row."""
    extras: dict[str, Any] = field(default_factory=dict)
    """The struct's other fields (bus_name, areas, ...), for writing the case back. A value is a
    str, a 2-D array of floats, a 2-D array of objects (a cell array) or a dict of such values."""
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    """Sentences on how the file was understood, such as that its taps stay fixed."""
    changes: tuple[str, ...] = ()
    """Sentences on what a study or a scenario changed after the case was read."""
    original: "Case | None" = None
    """The case as its file gave it, if its tables have been changed since."""

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.bus)} buses, {len(self.gen)} generators, "
            f"{len(self.branch)} branches>"
        )

    @property
    def storage(self) -> Floats:
        """PowerModels' table, with the columns of `Storage`. It is checked only when asked for."""
        table = self.extras.get("storage", np.zeros(0))
        if isinstance(table, np.ndarray) and table.size == 0:
            return np.zeros((0, len(Storage)))
        if not _is_numeric(table) or table.shape[1] < len(Storage):
            raise self.error(f"storage must be a table of numbers with {len(Storage)} columns")
        return np.asarray(table)

    @property
    def time_elapsed(self) -> float | None:
        """The length of a period in hours, if the case gives one."""
        hours = self.extras.get("time_elapsed")
        if hours is None:
            return None
        if not _is_numeric(hours) or hours.size != 1 or not 0 < hours.item() < np.inf:
            raise self.error("time_elapsed must be one positive number, in hours")
        return float(hours.item())

    @property
    def stored_flow_limit(self) -> str | None:
        """S, P or I, in a solved case that opfsdr wrote."""
        note = self.extras.get("opfsdr")
        limit = note.get("flow_limit") if isinstance(note, dict) else None
        return limit if isinstance(limit, str) and limit in ("S", "P", "I") else None

    def flow_limit_warnings(self, flow_limit: str) -> list[str]:
        """One warning if the case holds a solution that was found under another flow limit."""
        stored = self.stored_flow_limit
        if stored in (None, flow_limit):
            return []
        return [
            f"The case was saved under --flow-limit {stored} and is now solved under "
            f"{flow_limit}, so its cost may differ. Give --flow-limit {stored} for the same problem"
        ]

    def ids(self, table: str) -> Identities:
        """Who the rows of bus, gen, branch or dcline are: bus numbers, else row numbers from 1."""
        if table in self.identities:
            return self.identities[table]
        row = np.arange(len(getattr(self, table)))
        number = self.bus[:, Bus.ID].astype(np.int64) if table == "bus" else row + 1
        return Identities(row, np.full(len(row), table), number)

    def bus_rows(self, numbers: Floats) -> Ints:
        """The row of each bus number, or -1 where the case has no such bus."""
        order = np.argsort(self.bus[:, Bus.ID], kind="stable")
        ordered = self.bus[order, Bus.ID]
        place = np.minimum(np.searchsorted(ordered, numbers), len(order) - 1)
        return np.where(ordered[place] == numbers, order[place], -1)

    def label(self, table: str, row: int) -> str:
        """A row of bus, gen, branch or dcline as its user knows it, for messages."""
        if table in self.identities:
            own = self.identities[table]
            found = np.flatnonzero(own.row == row)
            if len(found) == 0:
                return f"auxiliary {_NOUNS[table]} {row + 1}"
            if own.key is not None:
                return f"{_NOUNS[table]} {own.key[found[0]]}"
            return f"{own.element[found[0]]} {own.id[found[0]]}"
        values = getattr(self, table)[row]
        if table == "bus":
            return f"bus {values[Bus.ID]:.15g}"
        if table in ("gen", "storage"):
            return f"{_NOUNS[table]} {row + 1} (at bus {values[Gen.BUS]:.15g})"
        ends = f"bus {values[Branch.FROM]:.15g} to {values[Branch.TO]:.15g}"
        return f"{_NOUNS[table]} {row + 1} ({ends})"

    def error(self, cause: str, table: str | None = None, row: int = 0) -> InputError:
        """An error that starts with the file and, where it is known, the line of a table's row."""
        place = [self.source] if self.source else []
        if table in self.lines and len(self.lines[table]) == len(getattr(self, table)):
            place.append(f"line {self.lines[table][row]}")
        return InputError(f"{', '.join(place)}: {cause}" if place else cause)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == float
