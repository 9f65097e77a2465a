"""A copy of a case with other loads, costs, limits or outages, named by the user's own ids."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, Cost, CostModel, DcLine, Gen

Key = int | str | tuple[str, int]
"""3, "branch 3" or ("line", 3). A bare number does where a table holds one kind of element."""
Changes = Mapping[Any, Any]
"""From keys to values. A pandas Series does too."""

CONSUMERS = ("load", "storage")
"""The pandapower elements that count power drawn as positive. Their rows are negated."""

_OUT_OF_SERVICE = {
    "bus": (Bus.TYPE, BusType.ISOLATED),
    "gen": (Gen.STATUS, 0),
    "branch": (Branch.STATUS, 0),
    "dcline": (DcLine.STATUS, 0),
}
_KEY = re.compile(r"\s*([a-z_][a-z_0-9]*?)?[\s:]*([0-9]{1,18})\s*", re.IGNORECASE)


def change_case(
    case: Case,
    *,
    loads: Changes | None = None,
    costs: Changes | None = None,
    voltage_limits: Changes | None = None,
    p_limits: Changes | None = None,
    q_limits: Changes | None = None,
    ratings: Changes | None = None,
    outages: Iterable[Key] | None = None,
) -> Case:
    """`case` stays as it is. docs/reference/python.md gives the forms and units of the values."""
    if all(c is None for c in (loads, costs, voltage_limits, p_limits, q_limits, ratings, outages)):
        return case
    tables = {name: getattr(case, name).copy() for name in _OUT_OF_SERVICE}
    bus, gen = tables["bus"], tables["gen"]
    for what, rows, _, value in _entries(case, "bus", "loads", loads):
        pair = value if np.iterable(value) else (value, None)
        _assign(bus, rows, [Bus.PD, Bus.QD], _pair(what, pair, "MW, or (MW, MVAr)"))
    for what, rows, _, value in _entries(case, "bus", "voltage_limits", voltage_limits):
        _assign(bus, rows, [Bus.VMIN, Bus.VMAX], _pair(what, value, "(min, max)"))
    for name, limits, columns in (
        ("p_limits", p_limits, [Gen.PMIN, Gen.PMAX]),
        ("q_limits", q_limits, [Gen.QMIN, Gen.QMAX]),
    ):
        for what, rows, consumer, value in _entries(case, "gen", name, limits):
            low, high = _pair(what, value, "(min, max)")
            _assign(gen, rows, columns, [-high, -low] if consumer else [low, high])
    for what, rows, _, value in _entries(case, "branch", "ratings", ratings):
        tables["branch"][rows, Branch.RATE_A] = _rating(what, rows, value)
    warnings = _switch_off(case, tables, outages)
    return replace(
        case,
        **tables,
        gencost=_gencost(case, costs),
        # A changed value is on no line of the file.
        lines={},
        warnings=(*case.warnings, *warnings),
    )


def find(case: Case, key: Key, tables: Iterable[str]) -> tuple[str, Ints, str]:
    """The table, the rows and the kind of the one element that `key` names among `tables`."""
    element, number = _parse(key)
    found = []
    for table in tables:
        ids = case.ids(table)
        kinds, rows = ids.element[ids.id == number], ids.row[ids.id == number]
        found += [(table, rows[kinds == kind], kind) for kind in dict.fromkeys(kinds.tolist())]
    matches = [entry for entry in found if element in (None, entry[2])]
    if len(matches) == 1:
        return matches[0]
    others = " or ".join(f"'{kind} {number}'" for _, _, kind in found)
    if matches:
        raise InputError(f"{key!r} is ambiguous in {case.name}: write {others}")
    wanted = element or " or ".join(tables)
    hint = f". Did you mean {others}?" if others else ""
    raise InputError(f"{case.name} has no {wanted} {number}{hint}")


def _parse(key: Any) -> tuple[str | None, int]:
    element, number = key if isinstance(key, tuple) and len(key) == 2 else (None, key)
    if isinstance(key, str) and (match := _KEY.fullmatch(key)):
        element, number = match[1], int(match[2])
    if not isinstance(number, Integral) or isinstance(number, bool) or abs(int(number)) >= 2**63:
        raise InputError(f"{key!r} names no element. Write it like 'branch 3' or ('gen', 2)")
    kind = None if element is None else str(element).lower()
    return "gen" if kind == "generator" else kind, int(number)


def _entries(
    case: Case, table: str, name: str, changes: Changes | None
) -> Iterator[tuple[str, Ints, bool, Any]]:
    """For each change: its name in messages, its rows, whether they are negated, and its value."""
    if changes is None:
        return
    if not hasattr(changes, "items") or hasattr(changes, "columns"):
        raise InputError(f"{name} must be a dict or a Series, from ids to values")
    seen: dict[int, Key] = {}
    for key, value in changes.items():
        _, rows, element = find(case, key, [table])
        if (other := seen.setdefault(int(rows[0]), key)) is not key:
            raise InputError(f"{name} sets one {table} twice, as {other!r} and as {key!r}")
        yield f"{name}[{key!r}]", rows, element in CONSUMERS, value


def _numbers(what: str, value: Any, form: str) -> Floats:
    try:
        numbers = np.asarray(value)
        if numbers.dtype.kind in "iuf" and not np.isnan(numbers).any():
            return numbers.astype(float)
    except ValueError:  # rows of unequal length
        pass
    raise InputError(f"{what} must be {form}, not {value!r}")


def _pair(what: str, value: Any, form: str) -> list[float]:
    """Two numbers, with NaN where the user wrote None to keep the case's."""
    pair = list(value) if np.iterable(value) else []
    if len(pair) != 2 or any(np.ndim(item) for item in pair):
        raise InputError(f"{what} must be {form}, not {value!r}")
    return [np.nan if item is None else float(_numbers(what, item, form)) for item in pair]


def _assign(table: Floats, rows: Ints, columns: Iterable[int], values: list[float]) -> None:
    for column, value in zip(columns, values, strict=True):
        if not np.isnan(value):
            table[rows, column] = value


def _rating(what: str, rows: Ints, value: Any) -> Floats:
    """MATPOWER reads 0 as no limit, which nobody who lowers a rating means."""
    form = "MVA above 0 (math.inf for no limit)"
    rating = _numbers(what, value, form)
    if rating.shape not in ((), rows.shape) or np.any(rating <= 0):
        raise InputError(f"{what} must be {form}, not {value!r}")
    return np.where(np.isinf(rating), 0.0, rating)


def _switch_off(case: Case, tables: dict[str, Floats], outages: Iterable[Key] | None) -> list[str]:
    if outages is not None and not np.iterable(outages):
        raise InputError(f"outages must be a list like ['branch 3', 'gen 2'], not {outages!r}")
    warnings = []
    for key in [outages] if isinstance(outages, str) else [] if outages is None else outages:
        kind, number = _parse(key)
        if kind is None:
            raise InputError(f"the outage {key!r} needs its kind, like 'branch 3' or 'gen 2'")
        if kind == "xward":
            raise InputError("an xward cannot be an outage. Take it out of service in the net")
        sides = [f"{kind}_{side}" for side in ("hv", "mv", "lv")] if kind == "trafo3w" else [kind]
        for side in sides:
            table, rows, _ = find(case, (side, number), list(_OUT_OF_SERVICE))
            column, value = _OUT_OF_SERVICE[table]
            tables[table][rows, column] = value
        if case.format == "pandapower" and kind in ("gen", "ext_grid"):
            warnings.append(
                f"{case.label(table, rows[0])} is out, but any voltage limits that it set at its "
                "bus still hold. Change them with voltage_limits"
            )
    return warnings


def _gencost(case: Case, costs: Changes | None) -> Floats | None:
    """Generators of a case without costs are free, unless they are given one."""
    entries = _entries(case, "gen", "costs", costs)
    changed = [(rows, _cost_row(what, value, negated)) for what, rows, negated, value in entries]
    if not changed:
        return case.gencost
    old = case.gencost
    if old is None:
        old = np.tile([float(CostModel.POLYNOMIAL), 0, 0, 1, 0], (len(case.gen), 1))
    if len(old) < len(case.gen):
        return old  # building the network refuses it, with the cause
    width = max(old.shape[1], *(len(row) for _, row in changed))
    table = np.pad(old, [(0, 0), (0, width - old.shape[1])])
    for rows, row in changed:
        row[[Cost.STARTUP, Cost.SHUTDOWN]] = table[rows[0], [Cost.STARTUP, Cost.SHUTDOWN]]
        table[rows] = np.pad(row, (0, width - len(row)))
    return table


def _cost_row(what: str, value: Any, negated: bool) -> Floats:
    form = "coefficients such as (c2, c1, c0), or a list of (MW, cost) points"
    data = _numbers(what, value, form)
    if data.ndim == 1 and len(data):
        signs = (-1.0 if negated else 1.0) ** np.arange(len(data))[::-1]
        return np.concatenate([[CostModel.POLYNOMIAL, 0, 0, len(data)], data * signs])
    if data.ndim == 2 and data.shape[1] == 2:
        points = data[::-1] * [-1, 1] if negated else data
        return np.concatenate([[CostModel.PIECEWISE, 0, 0, len(data)], points.ravel()])
    raise InputError(f"{what} must be {form}, not {value!r}")
