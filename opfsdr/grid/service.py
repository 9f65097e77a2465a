"""Which rows of a case are in service."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen


@dataclass(frozen=True)
class Attached:
    """Rows of a table, and for each the rows of its buses: one column, or from and to."""

    row: Ints
    buses: Ints

    def only(self, keep: Bools) -> "Attached":
        return Attached(self.row[keep], self.buses[keep])


def live_buses(case: Case) -> Bools:
    return case.bus[:, Bus.TYPE] != BusType.ISOLATED


def live_generators(case: Case) -> Attached:
    return _attached(case, "gen", [Gen.BUS], case.gen[:, Gen.STATUS] > 0)


def live_branches(case: Case) -> Attached:
    return _attached(case, "branch", [Branch.FROM, Branch.TO], case.branch[:, Branch.STATUS] != 0)


def live_dclines(case: Case) -> Attached:
    on = case.dcline[:, DcLine.STATUS] > 0
    return _attached(case, "dcline", [DcLine.FROM, DcLine.TO], on)


def _attached(case: Case, table: str, ends: list[int], on: Bools) -> Attached:
    """An isolated bus takes what is attached to it out of service."""
    row = np.flatnonzero(on)
    numbers: Floats = getattr(case, table)[:, ends][row]
    buses = case.bus_rows(numbers)
    if (buses < 0).any():
        k, end = np.argwhere(buses < 0)[0]
        cause = f"names bus {numbers[k, end]:.15g}, which is not in the bus table"
        raise case.error(f"{case.label(table, row[k])} {cause}", table, row[k])
    return Attached(row, buses).only(np.all(live_buses(case)[buses], axis=1))
