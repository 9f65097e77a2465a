"""A copy of a net in which every column that is read exists, has its type and has no gaps."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Bools, Floats
from opfsdr.errors import InputError
from opfsdr.io.pandapower import schema
from opfsdr.io.pandapower.checks import check_frame, check_references, listed

# Where one of these is absent, pandapower takes the columns of its version 2 instead.
_NEVER_ADDED = ("tap_dependency_table", "tap_changer_type", "tap2_changer_type")
_WORDS = {"true": 1.0, "false": 0.0, "": np.nan, "nan": np.nan, "none": np.nan}


def tidy_net(net: Any) -> tuple[Any, list[str]]:
    """The copy, and what was assumed for blank cells. It shares the tables that are not read."""
    check_frame(net)
    tidy, blank = copy.copy(net), []
    for kind, defaults in schema.COLUMNS.items():
        tidy[kind] = _tidy_table(kind, net[kind])
        blank += [
            f"{kind}.{name} = {default}"
            for name, default in defaults.items()
            if _is_a_value(default) and name in net[kind] and net[kind][name].isna().any()
        ]
    check_references(tidy)
    for kind in schema.COLUMNS:
        _require_numbers(tidy, kind)
    return tidy, [f"Blank cells take pandapower's defaults: {', '.join(blank)}"] if blank else []


def _is_a_value(default: Any) -> bool:
    return default not in (schema.REQUIRED, "") and not pd.isna(default)


def _tidy_table(kind: str, table: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    links = ["element"] if kind in ("switch", "poly_cost", "pwl_cost") else []
    for name in (*schema.BUS_COLUMNS[kind], *links):
        ids = _numbers(kind, table, name)
        _refuse(kind, table, ~(np.abs(ids) < 2**53) | (ids % 1 != 0), f"{name} is not an index")
        columns[name] = ids.astype(np.int64)
    for name, default in schema.COLUMNS[kind].items():
        if name in table or name not in _NEVER_ADDED:
            columns[name] = _column(kind, table, name, default)
    for name, other in schema.FALLBACKS.items():
        if name in columns:
            columns[name] = np.where(np.isnan(columns[name]), columns[other], columns[name])
    others = {name: values.array for name, values in table.items() if name not in columns}
    return pd.DataFrame(others | columns, index=table.index.astype(np.int64))


def _column(kind: str, table: pd.DataFrame, name: str, default: Any) -> Any:
    if isinstance(default, str):
        given = table[name] if name in table else [None] * len(table)
        return np.array([x if isinstance(x, str) and x else default for x in given], dtype=object)
    values = _numbers(kind, table, name)
    if default is not schema.REQUIRED:
        values = np.where(np.isnan(values), default, values)
    if isinstance(default, bool):
        _refuse(kind, table, (values != 0) & (values != 1), f"{name} is neither true nor false")
        return values != 0
    return values


def _numbers(kind: str, table: pd.DataFrame, name: str) -> Floats:
    """NaN for a blank cell, and for each cell of a missing column."""
    if name not in table:
        return np.full(len(table), np.nan)
    if table[name].dtype.kind in "biuf":
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    values = [_number(cell) for cell in table[name]]
    _refuse(kind, table, np.array([x is None for x in values], bool), f"{name} is not a number")
    return np.array(values, dtype=float)


def _number(cell: Any) -> float | None:
    if cell is None or cell is pd.NA:
        return np.nan
    try:
        return float(_WORDS.get(cell.strip().lower(), cell) if isinstance(cell, str) else cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _require_numbers(net: Any, kind: str) -> None:
    """A gap that does not matter is filled, since pandapower's sums would spread a NaN."""
    table = net[kind]
    needed = table.in_service.to_numpy() if "in_service" in schema.COLUMNS[kind] else True
    if ends := schema.BUS_COLUMNS[kind]:
        live = net.bus.index[net.bus.in_service]
        needed = needed & np.any([np.isin(table[end], live) for end in ends], axis=0)
    for name, default in schema.COLUMNS[kind].items():
        if default is schema.REQUIRED or (_is_a_value(default) and isinstance(default, float)):
            gaps = ~np.isfinite(table[name].to_numpy())
            if gaps.any():
                start = name == "p_mw" and "controllable" in table and table.controllable
                bad = gaps & needed & ~np.asarray(start)
                _refuse(kind, table, bad, f"{name} is not a finite number")
                table.loc[gaps, name] = 0.0 if name == "p_mw" else 1.0


def _refuse(kind: str, table: pd.DataFrame, bad: Bools, cause: str) -> None:
    if bad.any():
        raise InputError(f"{listed(kind, table.index[bad])}: {cause}")
