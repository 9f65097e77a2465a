"""The generator costs in a ROP file, PSS/E's data for optimal power flow."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.io.psse.records import Lines, RecordError, Records, number

# In the file's order, after its first record. Each has a line for a record, but for the curves.
_SECTIONS = (
    *("bus voltage limits", "adjustable shunts", "bus loads", "adjustable load tables"),
    *("generator dispatch", "dispatch tables", "generator reserves", "reactive capabilities"),
    *("adjustable reactances", "linear cost tables", "quadratic cost tables"),
    *("polynomial cost tables", "period reserves", "branch flow limits", "interface flow limits"),
    *("linear constraints", "DC line limits"),
)
_CURVES = {1: "polynomial cost tables", 2: "linear cost tables", 3: "quadratic cost tables"}
_UNIT = {"ibus": None, "id": "1", "disp": 1, "dsptbl": None}
_TABLE = {"tbl": None, "pmax": math.nan, "pmin": math.nan, "fuelcost": 1, "ctyp": 1}
_TABLE |= {"status": 1, "ctbl": 0}


@dataclass(frozen=True)
class Dispatch:
    """One machine's entry."""

    line: int
    bus: float
    machine: str
    cost: Floats | str
    """Coefficients (c2, c1, c0), rows of (MW, cost), or why it is neither."""
    limits: tuple[float, float]
    """NaN if the table has none, or serves several machines."""
    shared: bool
    on: bool


def read_rop(text: str) -> tuple[list[Dispatch], list[str]]:
    """The machines, and the other sections that hold records. Raises RecordError."""
    lines = Lines(text)
    lines.take("cost")
    places: dict[str, list[int]] = {}
    curves: dict[tuple[str, float], Floats | str] = {}
    for name in _SECTIONS:
        # What follows the costs is not used, so it may be missing.
        if _CURVES[1] in places and lines.peek() is None:
            break
        places[name] = []
        while name in _CURVES.values() and not lines.ends(name):
            table, curve = _curve(lines, name)
            curves[name, table] = curve
        if name not in _CURVES.values():
            places[name] = lines.section(name)
    units, tables = (
        Records(
            name,
            lines.columns(own := places.pop(name), " ".join(fields), fields),
            np.array(own) + 1,
        )
        for name, fields in (("generator dispatch", _UNIT), ("dispatch tables", _TABLE))
    )
    return _dispatches(units, tables, curves), [name for name, own in places.items() if own]


def _curve(lines: Lines, kind: str) -> tuple[float, Floats | str]:
    """A table's number, and its curve. A label follows the number, and may lack its quotes."""
    place = lines.take(kind)
    fields = lines.fields(place)

    def value(k: int) -> float:
        return number(fields[k] or "0", "a field", place + 1) if k < len(fields) else 0.0

    if kind == _CURVES[1]:
        start = next((k for k in range(2, len(fields)) if k + 5 >= len(fields)), 2)
        constant, linear, square, scale, exponent = (value(start + k) for k in range(5))
        curve = np.array([square, linear, constant + scale])
        return value(
            0
        ), "has an exponential term, which is not modelled" if scale and exponent else curve
    count = value(len(fields) - 1)
    if len(fields) < 3 or count not in range(1, 10_000):
        raise RecordError("a cost table needs its number, a label and a count of points", place + 1)
    points = np.array([[*lines.numbers(lines.take(kind)), 0, 0][:2] for _ in range(int(count))])
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if kind == _CURVES[2]:
        return value(0), points if len(points) > 1 else np.array([0, 0, points[0, 1]])
    return value(0), _integral(points, value(len(fields) - 2))


def _integral(points: Floats, constant: float) -> Floats | str:
    """The cost, where the incremental cost at these outputs lies on one line."""
    output, price = points.T
    slope = (price[-1] - price[0]) / (output[-1] - output[0]) if len(points) > 1 else 0.0
    start = price[0] - slope * output[0]
    if not np.allclose(start + slope * output, price, rtol=1e-9, atol=0):
        return "is quadratic in several pieces, which is not modelled"
    return np.array([slope / 2, start, constant])


def _dispatches(
    units: Records, tables: Records, curves: dict[tuple[str, float], Floats | str]
) -> list[Dispatch]:
    """Machines on one table share its curve C: with a share s of it, a machine costs s·C(P/s)."""
    rows = {table: row for row, table in enumerate(tables["tbl"].tolist())}
    members = defaultdict(list)
    for k, table in enumerate(units["dsptbl"].tolist()):
        members[table].append(k)
    found = []
    for table, own in members.items():
        if table not in rows:
            raise RecordError(f"there is no dispatch table {table:.15g}", units.line[own[0]])
        entry = {field: values[rows[table]] for field, values in tables.columns.items()}
        curve = curves.get(
            (_CURVES.get(entry["ctyp"], ""), entry["ctbl"]),
            f"is in table {entry['ctbl']:.15g} of type {entry['ctyp']:g}, which the file lacks",
        )
        weights = units["disp"][own] if (units["disp"][own] > 0).all() else np.ones(len(own))
        limits = (entry["pmin"], entry["pmax"]) if len(own) == 1 else (math.nan, math.nan)
        for k, share in zip(own, weights / weights.sum(), strict=True):
            cost = curve
            if not isinstance(curve, str):
                fuel = entry["fuelcost"]
                scale = (
                    [share, share * fuel] if curve.ndim == 2 else [fuel / share, fuel, fuel * share]
                )
                cost = curve * scale
            place = int(units.line[k]), units["ibus"][k], units["id"][k]
            found.append(Dispatch(*place, cost, limits, len(own) > 1, entry["status"] != 0))
    return found
