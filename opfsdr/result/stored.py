"""A result as a JSON file with its tables, and the way back."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.errors import InputError
from opfsdr.io.atomic import PathLike
from opfsdr.io.text import decode, read_bytes
from opfsdr.result.answer import SCHEMA, TABLES

LAYOUT = "table_layout"
"""The key that gives each table's index and column types. The first files had none."""

_ACCOUNTS = ("relaxation", "local", "options")
_NO_LIMIT = {"min_": -np.inf, "max_": np.inf, "rating_": np.inf}


class StoredResult:
    """A result that was read from a file. Its JSON keys and its tables are attributes."""

    def __init__(self, facts: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
        self._facts, self._tables = facts, tables
        for name, value in facts.items():
            nested = name in _ACCOUNTS and isinstance(value, dict)
            self.__dict__.setdefault(name, SimpleNamespace(**value) if nested else value)
        self.__dict__.update({name: tables[name] for name in tables.keys() - facts.keys()})

    def __getattr__(self, name: str) -> Any:
        advice = ". Only --out FILE.json writes the tables" if name in TABLES else ""
        raise AttributeError(f"the stored result has no {name!r}{advice}")

    def to_dict(self) -> dict[str, Any]:
        """What `Result.to_dict` gave."""
        return json.loads(json.dumps(self._facts))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by its name."""
        return dict(self._tables)

    def __repr__(self) -> str:
        return (
            f"<StoredResult {self.case}: {self.status}, lower_bound={self.lower_bound}, "
            f"upper_bound={self.upper_bound}, gap_percent={self.gap_percent}>"
        )


def json_text(facts: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> str:
    """A table that has the name of a key holds the same records, and is not written twice."""
    layout = {
        name: {
            "index": [level for level in table.index.names if level is not None],
            "types": {column: _type_name(kind) for column, kind in flat(table).dtypes.items()},
            "is_key": name in facts,
        }
        for name, table in tables.items()
    }
    rows = {name: records(table) for name, table in tables.items() if name not in facts}
    return json.dumps(facts | rows | {LAYOUT: layout}, indent=1, allow_nan=False) + "\n"


def read_result(path: PathLike) -> StoredResult:
    """Open what `--out FILE.json` or `--json` wrote, in this or any earlier release."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_result takes the path of a JSON file, not {type(path).__name__}")
    name = os.fsdecode(path)
    try:
        content = json.loads(decode(read_bytes(Path(name), name), name)[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name}: is not JSON, or is cut short: {error}") from None
    # A batch wraps each of its results.
    if isinstance(content, dict) and isinstance(content.get("result"), dict):
        content = content["result"]
    needed = {"schema", "case", "status", "lower_bound", "upper_bound", "gap_percent"}
    if not isinstance(content, dict) or not needed <= content.keys():
        raise InputError(f"{name}: is not a result that opfsdr wrote")
    if content["schema"] != SCHEMA:
        raise InputError(f"{name}: has schema {content['schema']!r}, so it needs a later opfsdr")
    try:
        tables = {}
        for table, form in (content.pop(LAYOUT, None) or _first_layout(content)).items():
            rows = content[table] if form["is_key"] else content.pop(table)
            tables[table] = _table(rows, form["index"], form["types"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{name}: its tables are damaged: {error!r}") from None
    return StoredResult(content, tables)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """With a named index as its first columns."""
    return table.reset_index(drop=table.index.names == [None])


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows for strict JSON, with their ids, and None for NaN and infinity."""
    rows = flat(table)
    known = rows.notna() & ~rows.select_dtypes(float).map(np.isinf).reindex_like(rows).eq(True)
    return rows.astype(object).where(known, None).to_dict("records")


def _type_name(kind: Any) -> str:
    """Text has another type in each release of pandas, so that is left to the reader's."""
    return str(kind) if kind.kind in "bif" else "object"


def _table(rows: list[dict[str, Any]], index: list[str], types: dict[str, str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(types))
    table = table.astype({name: kind for name, kind in types.items() if kind != "object"})
    # JSON has null for an infinite limit, and for any limit of what is out of service.
    if "in_service" in table:
        for column in table.select_dtypes(float):
            if none := _NO_LIMIT.get(column[: column.find("_") + 1]):
                table.loc[table["in_service"] & table[column].isna(), column] = none
    return table.set_index(index) if index else table


def _first_layout(content: dict[str, Any]) -> dict[str, Any]:
    """The layout of a file that states none."""
    layout = {}
    for name in (name for name in TABLES if name in content):
        columns = list(content[name][0]) if content[name] else _FIRST_COLUMNS[name].split()
        indexed = name not in ("binding", "cliques")
        types = {column: _FIRST_TYPES.get(column, "float64") for column in columns}
        layout[name] = {
            "index": [column for column in ("element", "id") if indexed and column in columns],
            "types": types | ({"id": "int64"} if indexed else {}),
            "is_key": False,
        }
    return layout


_FIRST_TYPES = {
    **dict.fromkeys(["element", "name", "limit", "unit", "buses"], "object"),
    **dict.fromkeys(["id", "bus", "from_bus", "to_bus"], "Int64"),
    "in_service": "bool",
    "size": "int64",
}
_ENDS = "id name from_bus to_bus in_service p_from_mw q_from_mvar p_to_mw q_to_mvar pl_mw"
_FIRST_COLUMNS = {
    "gen": "id name bus in_service p_mw q_mvar p_mw_relaxed q_mvar_relaxed min_p_mw min_q_mvar "
    "max_p_mw max_q_mvar vm_pu variable_cost",
    "branch": f"{_ENDS} ql_mvar i_from_ka i_to_ka loading_percent rating_mva angle_degree",
    "dcline": f"{_ENDS} vm_from_pu vm_to_pu",
    "binding": "element id name limit value unit price",
    "cliques": "size eigenvalue_ratio buses",
}
"""Of the tables that such a file can hold with no row."""
