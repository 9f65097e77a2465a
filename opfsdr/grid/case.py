"""A case as its user wrote it: MATPOWER's tables, in their units, with every row kept."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen

_NOUNS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "DC line"}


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
    """matpower or pandapower."""
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For the tables whose rows have names: one for each row."""
    identities: dict[str, Identities] = field(default_factory=dict)
    """For the tables whose rows are not the user's own elements. Use `ids`."""
    lines: dict[str, Ints] = field(default_factory=dict)
    """For the tables that a text file spells out: the line of each row."""
    extras: dict[str, Any] = field(default_factory=dict)
    """The struct's other fields (bus_name, areas, ...), for writing the case back. A value is a
    str, a 2-D array of floats, a 2-D array of objects (a cell array) or a dict of such values."""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.bus)} buses, {len(self.gen)} generators, "
            f"{len(self.branch)} branches>"
        )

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
            return f"{own.element[found[0]]} {own.id[found[0]]}"
        values = getattr(self, table)[row]
        if table == "bus":
            return f"bus {values[Bus.ID]:.15g}"
        if table == "gen":
            return f"generator {row + 1} (at bus {values[Gen.BUS]:.15g})"
        ends = f"bus {values[Branch.FROM]:.15g} to {values[Branch.TO]:.15g}"
        return f"{_NOUNS[table]} {row + 1} ({ends})"

    def error(self, cause: str, table: str | None = None, row: int = 0) -> InputError:
        """An error that starts with the file and, where it is known, the line of a table's row."""
        place = [self.source] if self.source else []
        if table in self.lines and len(self.lines[table]) == len(getattr(self, table)):
            place.append(f"line {self.lines[table][row]}")
        return InputError(f"{', '.join(place)}: {cause}" if place else cause)
