"""Checks of a case's values. Only what is in service has to make sense."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen
from opfsdr.grid.service import live_branches, live_buses, live_generators

LARGEST = 1e30
"""Beyond this a value is a mistake, and its powers would overflow."""

# The headings of MATPOWER's files, where they are not the column's name capitalized.
_HEADINGS = {"R": "r", "X": "x", "B": "b", "RATE_A": "rateA", "TAP": "ratio", "SHIFT": "angle"}
_HEADINGS |= {name: name.lower() for name in ("TYPE", "STATUS", "ANGMIN", "ANGMAX")}


@dataclass(frozen=True)
class Rows:
    """Some rows of one table. A failed check names the first row that fails it."""

    case: Case
    table: str
    row: Ints

    def __getitem__(self, column: int) -> Floats:
        return getattr(self.case, self.table)[self.row, column]

    def refuse(self, bad: Bools, cause: str, *values: Floats) -> None:
        """`cause` follows the element's name, and is formatted with its entry of each value."""
        if bad.any():
            k = int(np.argmax(bad))
            text = cause.format(*(f"{value[k]:.15g}" for value in values))
            others = f" (and {bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
            label = self.case.label(self.table, self.row[k])
            raise self.case.error(f"{label} {text}{others}", self.table, self.row[k])

    def warning(self, which: Bools, text: str) -> list[str]:
        """No warning, or one that names the first few rows."""
        rows = self.row[which]
        if len(rows) == 0:
            return []
        labels = ", ".join(self.case.label(self.table, row) for row in rows[:3])
        return [f"{text}: {labels}" + (f" and {len(rows) - 3} more" if len(rows) > 3 else "")]

    def finite(self, columns: Sequence[IntEnum]) -> None:
        for column in columns:
            values = self[column]
            cause = f"has {_heading(column)} = {{}}, where a finite number is needed"
            self.refuse(~(np.abs(values) <= LARGEST), cause, values)

    def limits(self, lower: IntEnum, upper: IntEnum) -> None:
        """Either limit may be infinite, on its own side."""
        low, high = self[lower], self[upper]
        for column, values, sign in ((lower, low, 1), (upper, high, -1)):
            cause = f"has {_heading(column)} = {{}}, which is no limit that can be met"
            self.refuse(~(sign * values <= LARGEST), cause, values)
        cause = f"has {_heading(lower)} = {{}} above {_heading(upper)} = {{}}"
        self.refuse(low > high, cause, low, high)


def _heading(column: IntEnum) -> str:
    return _HEADINGS.get(column.name, column.name.capitalize())


def check_case(case: Case) -> None:
    """Raise InputError for what is wrong under any options."""
    if not 1 / LARGEST < case.base_mva < LARGEST:
        raise case.error(f"baseMVA is {case.base_mva:g}, where a positive number is needed")
    _check_buses(case)
    _all(case, "gen").finite([Gen.STATUS])
    _all(case, "branch").finite([Branch.STATUS])
    _all(case, "dcline").finite([DcLine.STATUS])

    gen = Rows(case, "gen", live_generators(case).row)
    gen.finite([Gen.PG, Gen.QG, Gen.PC1, Gen.PC2])
    gen.limits(Gen.PMIN, Gen.PMAX)
    gen.limits(Gen.QMIN, Gen.QMAX)

    branch = Rows(case, "branch", live_branches(case).row)
    branch.finite([Branch.R, Branch.X, Branch.B, Branch.TAP, Branch.SHIFT])
    rate, tap = branch[Branch.RATE_A], branch[Branch.TAP]
    branch.refuse(~(rate >= 0), "has rateA = {}: a rating is positive, or 0 for none", rate)
    branch.refuse((tap != 0) & (np.abs(tap) < 1 / LARGEST), "has a tap ratio of {}", tap)
    if case.branch_extra is not None:
        bad = ~np.all(np.abs(case.branch_extra[branch.row]) <= LARGEST, axis=1)
        branch.refuse(bad, "has a conductance or an asymmetric term that is not a finite number")


def check_dclines(lines: Rows) -> None:
    lines.finite([DcLine.PF, DcLine.QF, DcLine.QT, DcLine.LOSS0, DcLine.LOSS1])
    lines.limits(DcLine.PMIN, DcLine.PMAX)
    lines.limits(DcLine.QMINF, DcLine.QMAXF)
    lines.limits(DcLine.QMINT, DcLine.QMAXT)


def _all(case: Case, table: str) -> Rows:
    return Rows(case, table, np.arange(len(getattr(case, table))))


def _check_buses(case: Case) -> None:
    if len(case.bus) == 0:
        raise case.error("the bus table is empty")
    every = _all(case, "bus")
    number = every[Bus.ID]
    whole = (number >= 0) & (number < 2.0**53) & (number == np.floor(number))
    every.refuse(~whole, "has no valid number: a bus number is a whole number, not negative")
    every.refuse(case.bus_rows(number) != every.row, "is in the bus table twice")
    kind = every[Bus.TYPE]
    every.refuse(~np.isin(kind, list(BusType)), "has type {}, which is not 1, 2, 3 or 4", kind)

    bus = Rows(case, "bus", np.flatnonzero(live_buses(case)))
    bus.finite([Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.VM, Bus.VA])
    bus.limits(Bus.VMIN, Bus.VMAX)
    bus.refuse(bus[Bus.VMAX] <= 0, "has Vmax = {}, which allows it no voltage", bus[Bus.VMAX])
