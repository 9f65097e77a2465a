"""Costs from a file of their own: PSS/E's ROP, or a CSV table with a row for each unit."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.changes import CONSUMERS
from opfsdr.grid.checks import Rows
from opfsdr.grid.columns import Cost, CostModel, Gen
from opfsdr.grid.costs import case_costs
from opfsdr.grid.names import find, parse_key
from opfsdr.grid.service import live_generators
from opfsdr.io.atomic import PathLike
from opfsdr.io.psse.raw import is_raw
from opfsdr.io.psse.records import RecordError
from opfsdr.io.psse.rop import read_rop
from opfsdr.io.sheet import Layout, Sheet, read_text, sheet_from_text, squeezed

Curves = dict[int, tuple[int, Floats]]
"""For rows of `gen`: the line that gives the cost, and (c2, c1, c0) or rows of (MW, cost)."""

_COEFFICIENTS = ("c2", "c1", "c0")
_HEADINGS = {
    heading: kind
    for kind, headings in {
        "gen": "gen generator unit row genrow element",
        "bus": "bus busnumber busnum busno busid ibus genbus",
        "id": "id machine machineid machid genid unitid",
        "name": "name busname genname unitname",
        "c2": "c2 quadratic cp2eurpermw2",
        "c1": "c1 linear price marginalcost cp1eurpermw",
        "c0": "c0 constant fixed noload cp0eur",
        "mw": "mw p pmw output",
        "cost": "cost",
    }.items()
    for heading in headings.split()
}
# A heading may end with its unit.
_UNIT = re.compile(r"[(\[]([^()\[\]]*MW[^()\[\]]*|[$€£](/h)?|(EUR|USD)(/h)?)[)\]]$")
_LAYOUT = Layout(
    lambda heading: _HEADINGS.get(squeezed(_UNIT.sub("", heading))),
    lambda kind: kind in (*_COEFFICIENTS, "cost"),
    "gen, bus, id, name, c2, c1, c0, mw, cost and note",
)


def with_costs(case: Case, path: PathLike) -> Case:
    """The case with the file's costs. A unit that the file does not list keeps its own."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"costs must be a .rop or .csv file's path, not {type(path).__name__}")
    source = os.fsdecode(path)
    text, assumed = read_text(Path(source), source)
    name = Path(source).name
    if ".rop" in name.lower() or (is_raw(text) and ".csv" not in name.lower()):
        curves, warnings = _from_rop(case, text, source)
    else:
        curves, warnings = _from_sheet(case, sheet_from_text(text, source, assumed, _LAYOUT)), []
    live = Rows(case, "gen", live_generators(case).row)
    lacking = ~np.isin(live.row, list(curves))
    own = case.gencost is not None and len(case.gencost) in (len(case.gen), 2 * len(case.gen))
    needed = lacking & ((live[Gen.PMIN] != 0) | (live[Gen.PMAX] != 0))
    if not own and needed.any():
        (units,) = live.warning(needed, "these units in service have no cost")
        raise InputError(f"{source}: {units}. Give each one, even if it is 0")
    if own:
        warnings += live.warning(
            lacking, f"These units are not in {name}, and keep their own costs"
        )
    priced = replace(
        case,
        gencost=_gencost(case, curves, case.gencost if own else None),
        costs_source=source,
        lines={table: lines for table, lines in case.lines.items() if table != "gencost"},
        warnings=(*case.warnings, *warnings),
        assumptions=(*case.assumptions, f"The costs are those of {name}"),
        original=case.original or case,
    )
    _check(priced, curves, live.row[~lacking])
    return priced


def _check(case: Case, curves: Curves, rows: Ints) -> None:
    """So that a cost that cannot be modelled is blamed on its own file and line."""
    assert case.gencost is not None, "the costs have been set"
    lines = np.zeros(len(case.gen), dtype=np.int64)
    lines[list(curves)] = [line for line, _ in curves.values()]
    active = case.gencost[: len(lines)]
    blamed = replace(case, source=case.costs_source, gencost=active, lines={"gencost": lines})
    case_costs(Rows(blamed, "gen", rows), Rows(blamed, "dcline", rows[:0]))


def _gencost(case: Case, curves: Curves, old: Floats | None) -> Floats:
    if old is None:
        old = np.tile([float(CostModel.POLYNOMIAL), 0, 0, 1, 0], (len(case.gen), 1))
    width = Cost.DATA + max(curve.size for _, curve in curves.values())
    table = np.pad(old, [(0, 0), (0, max(width - old.shape[1], 0))])
    ids = case.ids("gen")
    consumers = set(ids.row[np.isin(ids.element, CONSUMERS)].tolist())
    for row, (_, curve) in curves.items():
        points = curve.ndim == 2
        if row in consumers:
            curve = curve[::-1] * [-1, 1] if points else curve * [1, -1, 1]
        table[row, Cost.MODEL] = CostModel.PIECEWISE if points else CostModel.POLYNOMIAL
        table[row, Cost.COUNT], table[row, Cost.DATA :] = len(curve), 0
        table[row, Cost.DATA : Cost.DATA + curve.size] = curve.ravel()
    return table


class _Units:
    """The units of a case by their bus and id. Without ids, those at a bus count from 1."""

    def __init__(self, case: Case) -> None:
        self.case, self.at = case, defaultdict[float, dict[str, int]](dict)
        buses, units = case.ids("bus"), case.ids("gen")
        self.bus = dict(zip(buses.id.tolist(), case.bus[buses.row, 0].tolist(), strict=True))
        for k, row in enumerate(units.row.tolist()):
            there = self.at[case.gen[row, Gen.BUS]]
            there[units.tag[k].upper() if units.tag else str(len(there) + 1)] = row

    def row(self, bus: float, machine: str) -> int:
        there = self.at.get(self.bus.get(bus, -1), {})
        machine = machine.strip("'\" ").upper()
        if not machine and len(there) == 1:
            return next(iter(there.values()))
        # A spreadsheet turns the id 01 into 1, and pandas 1 into 1.0.
        for spelling in (machine, machine.removesuffix(".0"), f"0{machine}"):
            if spelling in there:
                return there[spelling]
        if not there:
            raise InputError(f"{self.case.name} has no unit at bus {bus:.15g}")
        wrong = f"no unit {machine!r}" if machine else "several units"
        raise InputError(f"bus {bus:.15g} has {wrong}. Give one of the ids {', '.join(there)}")


def _from_rop(case: Case, text: str, source: str) -> tuple[Curves, list[str]]:
    try:
        with np.errstate(all="ignore"):
            dispatches, others = read_rop(text)
    except RecordError as error:
        raise InputError(error.message(source)) from None
    units, curves, rows = _Units(case), {}, []
    live = set(live_generators(case).row.tolist())
    for entry in dispatches:
        try:
            rows.append(row := units.row(entry.bus, entry.machine))
            if row in curves:
                raise InputError(f"{case.label('gen', row)} is listed twice")
            if not isinstance(entry.cost, str):
                curves[row] = entry.line, entry.cost
            elif row in live:
                raise InputError(f"the cost of {case.label('gen', row)} {entry.cost}")
        except InputError as error:
            raise InputError(f"{source}, line {entry.line}: {error}") from None
    if not curves:
        raise InputError(f"{source}: holds no generator costs")
    listed, on = Rows(case, "gen", np.array(rows)), np.isin(rows, list(live))
    limits = np.array([entry.limits for entry in dispatches]).T
    remarks = {
        "The ROP file has other limits of P than the case, whose own hold": (
            np.abs(limits - [listed[Gen.PMIN], listed[Gen.PMAX]]) > 0.011
        ).any(axis=0),
        "Units that share a dispatch table each get their share of its curve": np.array(
            [entry.shared for entry in dispatches]
        ),
        "Units are dispatched even if their dispatch table is marked off": np.array(
            [not entry.on for entry in dispatches]
        ),
    }
    warnings = [w for text, which in remarks.items() for w in listed.warning(which & on, text)]
    if others:
        warnings.append(f"Of the ROP file only the costs are used, and not its {', '.join(others)}")
    return curves, warnings


def _from_sheet(case: Case, sheet: Sheet) -> Curves:
    if not sheet.rows or not {"gen", "bus", "id"} & {*sheet.kinds}:
        raise InputError(
            f"{sheet.source}: holds no costs. It needs a header such as gen,c2,c1,c0 or "
            "bus,id,c2,c1,c0, and a row for each unit"
        )
    units, curves = _Units(case), Curves()
    for line, cells in sheet.rows:
        bus = sheet.number(cells["bus"], line, "the bus") if cells.get("bus") else None
        try:
            row = _unit(units, cells, bus)
        except InputError as error:
            raise sheet.error(line, str(error)) from None
        first, curve = line, _curve(sheet, line, cells)
        if row in curves:
            first, earlier = curves[row]
            if curve.ndim == 1 or earlier.ndim == 1:
                raise sheet.error(line, f"{case.label('gen', row)} has a cost on line {first} too")
            curve = np.vstack([earlier, curve])
            curve = curve[np.argsort(curve[:, 0], kind="stable")]
        curves[row] = first, curve
    return curves


def _unit(units: _Units, cells: dict[str, str], bus: float | None) -> int:
    """The row of `gen`. Beside a bus, a column headed gen or unit may hold the machine's id."""
    case, name, machine = units.case, cells.get("gen", ""), cells.get("id", "")
    if bus is not None and (machine or not name or case.ids("gen").tag):
        return units.row(bus, machine or name)
    if not name and not machine:
        raise InputError("the row names no unit")
    row = int(find(case, parse_key(_as_unit(name or machine)), ["gen"]).rows[0])
    if bus is not None and case.gen[row, Gen.BUS] != units.bus.get(bus):
        raise InputError(f"{case.label('gen', row)} is not at bus {bus:.15g}")
    return row


def _as_unit(name: str) -> str:
    return f"gen {name}" if re.match(r"\d+-", name) else name.removesuffix(".0")


def _curve(sheet: Sheet, line: int, cells: dict[str, str]) -> Floats:
    """Coefficients, where an empty cell is 0, or one point of a piecewise-linear cost."""
    given = {kind for kind in (*_COEFFICIENTS, "mw", "cost") if cells.get(kind)}
    if given == {"mw", "cost"}:
        return np.array([[sheet.number(cells[kind], line, kind) for kind in ("mw", "cost")]])
    if not given or not given <= set(_COEFFICIENTS):
        raise sheet.error(line, "a row needs some of c2, c1 and c0, or else both mw and cost")
    return np.array([sheet.number(cells.get(kind) or "0", line, kind) for kind in _COEFFICIENTS])
