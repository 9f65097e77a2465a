"""The rows of a MATPOWER change table, and what each does to a case."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.changes import Draft
from opfsdr.grid.columns import Branch, Bus, Cost, CostModel, Gen

REPLACE, MULTIPLY, ADD = 1, 2, 3

_TABLES = ("bus", "gen", "branch", "bus", "gen", "branch", "load", "load", "gencost", "gencost")
_BY_AREA = (4, 5, 6, 8, 10)
_COST_AXIS, _POWER_AXIS = -1, -2
# What may be changed, by MATPOWER's column numbers.
_COLUMNS = {
    "bus": {c + 1: c.name for c in Bus if Bus.PD <= c <= Bus.BS or c >= Bus.VMAX},
    "gen": {c + 1: c.name for c in Gen if c in (Gen.QMAX, Gen.QMIN) or c >= Gen.STATUS},
    "branch": {c + 1: c.name for c in Branch if c >= Branch.R},
    "load": {
        sign * code: f"{('all', 'fixed', 'dispatchable')[(code - 1) % 3]} load"
        + " (P alone)" * (code > 3)
        for code in range(1, 7)
        for sign in (1, -1)
    },
    "gencost": {_COST_AXIS: "cost", _POWER_AXIS: "cost's power axis"},
}


@dataclass(frozen=True)
class TableEdit:
    """The columns CT_TABLE to CT_NEWVAL. Raises InputError for what MATPOWER refuses too."""

    code: int
    row: int
    """From 1, or 0 for all, or an area."""
    column: int
    how: int
    value: float

    def __post_init__(self) -> None:
        if not 1 <= self.code <= len(_TABLES):
            raise InputError(f"CT_TABLE must be from 1 to {len(_TABLES)}, not {self.code}")
        cell = self.table == "gencost" and self.column > 0
        if not (cell or self.column in _COLUMNS[self.table]):
            raise InputError(f"column {self.column} of the {self.table} table cannot be changed")
        whole_cost = self.table == "gencost" and not cell
        if self.how not in (REPLACE, MULTIPLY, ADD)[whole_cost:]:
            raise InputError(f"CT_CHGTYPE cannot be {self.how} here")

    @property
    def table(self) -> str:
        return _TABLES[self.code - 1]

    @property
    def by_area(self) -> bool:
        return self.code in _BY_AREA

    def applied_to(self, old: Floats) -> Floats:
        if self.how == REPLACE:
            return np.full_like(old, self.value)
        return old * self.value if self.how == MULTIPLY else old + self.value


def edit_case(case: Case, edits: Iterable[TableEdit]) -> Case:
    if case.format != "matpower":
        raise InputError(
            f"a change table counts the rows of a MATPOWER case, and {case.name} is none. "
            "Give a scenario table or a .con file"
        )
    draft = Draft(case)
    for edit in edits:
        rows, place = _rows(draft, edit)
        with np.errstate(all="ignore"):
            _apply(draft, edit, rows)
        what = _COLUMNS[edit.table].get(edit.column, f"column {edit.column} of the cost")
        verb = {REPLACE: "set to", MULTIPLY: "multiplied by", ADD: "raised by"}[edit.how]
        draft.say(f"{place}: {what} {verb} {edit.value:.10g}")
    return draft.finish()


def _rows(draft: Draft, edit: TableEdit) -> tuple[Ints, str]:
    """The rows that it changes, and those in words."""
    case, table = draft.case, {"load": "bus", "gencost": "gen"}.get(edit.table, edit.table)
    if edit.table == "gencost" and draft.gencost is None:
        raise InputError(f"{case.name} has no costs to change")
    count = len(getattr(case, "gencost" if edit.table == "gencost" else table))
    if edit.by_area:
        ends = getattr(case, table)[:, : 2 if table == "branch" else 1]
        inside = np.isin(ends, case.bus[case.bus[:, Bus.AREA] == edit.row, Bus.ID]).any(axis=1)
        if edit.row not in case.bus[:, Bus.AREA]:
            raise InputError(f"{case.name} has no area {edit.row}")
        return np.flatnonzero(inside), f"area {edit.row}"
    if not 0 <= edit.row <= count:
        raise InputError(f"{case.name} has no row {edit.row} in its {edit.table} table")
    if edit.row == 0:
        return np.arange(count), f"every {table}"
    return np.array([edit.row - 1]), case.label(table, (edit.row - 1) % len(getattr(case, table)))


def _apply(draft: Draft, edit: TableEdit, rows: Ints) -> None:
    if edit.table == "load":
        _scale_load(draft, edit, rows)
        return
    table = draft.tables.get(edit.table, draft.gencost)
    assert table is not None
    if edit.column < 0:
        _move_costs(table, rows, edit.column, edit.how, edit.value)
    elif edit.column > table.shape[1]:
        raise InputError(f"{draft.case.name} has no column {edit.column} in its {edit.table} table")
    else:
        table[rows, edit.column - 1] = edit.applied_to(table[rows, edit.column - 1])


def _scale_load(draft: Draft, edit: TableEdit, buses: Ints) -> None:
    """A value to set or add is the MW of fixed and dispatchable load together."""
    bus, gen, code = draft.tables["bus"], draft.tables["gen"], abs(edit.column)
    fixed, flexible, reactive = code % 3 != 0, code % 3 != 2, code <= 3
    is_load = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0) & (gen[:, Gen.STATUS] > 0)
    units = np.flatnonzero(is_load & np.isin(gen[:, Gen.BUS], bus[buses, Bus.ID]))
    factor = edit.value
    if edit.how != MULTIPLY:
        parts = np.array([bus[buses, Bus.PD].sum(), -gen[units, Gen.PMIN].sum()])
        # MATPOWER adds to what the dispatchable loads take now, and not to their size.
        now = parts[0] - gen[units, Gen.PG].sum()
        missing = edit.value + now * (edit.how == ADD) - parts.sum()
        if missing and not parts @ [fixed, flexible]:
            raise InputError(f"there is no load to scale to {edit.value:g} MW in {draft.case.name}")
        factor = 1 + missing / (parts @ [fixed, flexible] or 1)
    if fixed:
        bus[buses[:, None], [Bus.PD, Bus.QD][: 1 + reactive]] *= factor
    if flexible:
        gen[units[:, None], [Gen.PG, Gen.PMIN] + [Gen.QG, Gen.QMIN, Gen.QMAX] * reactive] *= factor
        if edit.column < 0 and draft.gencost is not None:
            both = reactive and len(draft.gencost) == 2 * len(gen)
            rows = np.concatenate([units, units + len(gen)]) if both else units
            for axis in (_COST_AXIS, _POWER_AXIS):
                _move_costs(draft.gencost, rows, axis, MULTIPLY, factor)


def _move_costs(gencost: Floats, rows: Ints, axis: int, how: int, value: float) -> None:
    """Stretch or shift the graph of each cost along one axis."""
    stretch, shift = (value, 0.0) if how == MULTIPLY else (1.0, value)
    for row in rows[rows < len(gencost)]:
        count = int(np.nan_to_num(gencost[row, Cost.COUNT]).clip(0, gencost.shape[1]))
        data = gencost[row, Cost.DATA :]
        if gencost[row, Cost.MODEL] == CostModel.PIECEWISE:
            along = data[int(axis == _COST_AXIS) : 2 * count : 2]
            along[:] = along * stretch + shift
        elif 0 < count <= len(data):
            old = Polynomial(data[:count][::-1])
            inner = Polynomial(np.array([-shift, 1.0]) / stretch)
            new = old * stretch + shift if axis == _COST_AXIS else old(inner)
            data[:count] = np.pad(new.coef, (0, count - len(new.coef)))[::-1]
