"""pandapower's .json files, decoded as plain data.

pandapower.from_json imports the modules that a file names and builds their objects. Here a file
only ever gives numbers, text, lists, dicts and tables.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import limits
from opfsdr.io.jsontext import parse_json, too_deep
from opfsdr.io.pandapower import require_pandapower, schema

_VALUES = ("name", "version", "format_version", "f_hz", "sn_mva", "sn_kva", "user_pf_options")
_OLD_TABLES = ("polynomial_cost", "piecewise_linear_cost", "q_capability_curve_characteristic")
_NEEDED = (*_VALUES, *schema.COLUMNS, *schema.CHARACTERISTICS, *schema.REFUSED, *_OLD_TABLES)
_SEQUENCES = ("array", "tuple", "set", "frozenset", "Index", "RangeIndex")
_DTYPES = {f"{kind}{bits}" for kind in ("int", "uint", "Int", "UInt") for bits in (8, 16, 32, 64)}
_DTYPES |= {"float32", "float64", "Float32", "Float64", "bool", "boolean", "string"}


@dataclass(frozen=True)
class _Curve:
    """Stands for pandapower's Characteristic."""

    x: Any
    y: Any

    def __call__(self, value: Any) -> Any:
        return np.interp(value, self.x, self.y)


@dataclass(frozen=True)
class _Unbuilt:
    """An object of another class. It is an error only if the conversion turns out to need it."""

    name: str

    def __call__(self, value: Any) -> Any:
        raise InputError(
            f"the net needs a {self.name}, and opfsdr builds no objects from a file. If you trust "
            "the file, load it with pandapower.from_json and pass the net"
        )


def is_net_document(document: Any) -> bool:
    """Whether parsed JSON is what to_json writes, in any version of pandapower."""
    if not isinstance(document, dict):
        return False
    bus = document.get("bus")
    bare = isinstance(bus, dict) and ("_class" in bus or "vn_kv" in bus)
    return bare or document.get("_class") == "pandapowerNet"


def case_from_document(document: dict[str, Any], source: str) -> Case:
    require_pandapower(source)
    from opfsdr.io.pandapower.convert import case_from_net
    from opfsdr.io.pandapower.private import contained

    try:
        with contained("load the net"):
            net, warnings = _net(_fields(document))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__
    case = case_from_net(net, source)
    return replace(case, warnings=(*warnings, *case.warnings))


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    fields = document.get("_object") if "_class" in document else document
    fields = parse_json(fields) if isinstance(fields, str) else fields
    if not isinstance(fields, dict) or not isinstance(fields.get("bus"), dict):
        raise InputError("this JSON is not a net that pandapower.to_json wrote")
    # Versions 1.4 and 1.5 keep the net's own values apart.
    apart = fields.get("parameters")
    return fields | (apart.get("parameter", {}) if isinstance(apart, dict) else {})


def _net(fields: dict[str, Any]) -> tuple[Any, list[str]]:
    import pandapower

    net = pandapower.create_empty_network(add_stdtypes=False)
    # A file from before format versions would otherwise pass for a current one.
    net["format_version"] = fields.get("version", net["format_version"])
    for name in filter(fields.__contains__, _NEEDED):
        try:
            net[name] = _decode(fields[name], 0) if name in _VALUES else _table(fields[name])
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise InputError(f"the entry '{name}' is damaged ({error})") from None
    in_kilowatts = "p_kw" in net.load
    warnings = _old_cost_warnings(net)
    _update_format(net)
    _add_extras(net, fields, results=not in_kilowatts)
    return net, warnings


def _old_cost_warnings(net: Any) -> list[str]:
    old = net.get("polynomial_cost", ())
    if len(net.get("piecewise_linear_cost", ())) or (len(old) and (old["type"] != "p").any()):
        raise InputError(
            "pandapower cannot convert the piecewise-linear or reactive costs of its version 1. "
            "Remove them from the file, load it with pandapower.from_json, and create them anew"
        )
    text = (
        "The costs are from pandapower 1, where generation was negative. They keep their signs, "
        "as in from_json, so check them"
    )
    return [text] if len(old) else []


def _update_format(net: Any) -> None:
    """pandapower's update would fail on bad geodata, and turn blank flags into true or false."""
    from packaging.version import Version
    from pandapower import __format_version__
    from pandapower.convert_format import convert_format

    if Version(str(net.format_version)) >= Version(__format_version__):
        return
    kept = {
        (kind, name): values
        for kind, defaults in schema.COLUMNS.items()
        for name, values in net[kind].items()
        if name == "geo" or (isinstance(defaults.get(name), bool) and values.dtype != bool)
    }
    for kind, name in kept:
        net[kind][name] = None if name == "geo" else False
    convert_format(net)
    for (kind, name), values in kept.items():
        net[kind][name] = values


def _add_extras(net: Any, fields: dict[str, Any], results: bool) -> None:
    """Tables that are no part of the problem, and so cannot refuse a file."""
    from opfsdr.io.pandapower.elements import RESULT_TABLES
    from opfsdr.io.pandapower.notices import is_element_table

    wanted = (*schema.WARNED, "bus_geodata", *(RESULT_TABLES if results else ()))
    for name, value in fields.items():
        with suppress(ValueError, TypeError, KeyError, OverflowError, AttributeError):
            if name in wanted or (name not in net and is_element_table(value["dtype"])):
                net[name] = _table(value)
    with suppress(KeyError, ValueError):
        places = net["bus_geodata"][["x", "y"]].reindex(net.bus.index)
        net.bus["geo"] = [{"coordinates": place} for place in places.to_numpy()]


def _table(value: Any) -> Any:
    """Up to version 1.5, a table is a plain dict of columns."""
    import pandas as pd

    if isinstance(value, dict) and "_class" not in value:
        return _frame(_by_rows(value), {}, 0)
    table = _decode(value, 0)
    if not isinstance(table, pd.DataFrame):
        raise ValueError("it is not a table")
    return table


def _by_rows(columns: dict[str, Any]) -> dict[str, Any]:
    if not all(isinstance(cells, dict) for cells in columns.values()):
        raise ValueError("it is not a table")
    keys = sorted({key for cells in columns.values() for key in cells}, key=int)
    _check_size(len(keys), len(columns))
    rows = [[cells.get(key) for cells in columns.values()] for key in keys]
    return {"columns": list(columns), "index": list(map(int, keys)), "data": rows}


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > limits.ARRAY_ENTRIES:
        raise InputError(f"a table is over the limit of {limits.ARRAY_ENTRIES:,} entries")


def _decode(value: Any, depth: int) -> Any:
    if depth > limits.NESTING:
        raise too_deep()
    if isinstance(value, list):
        return [_decode(entry, depth + 1) for entry in value]
    if not isinstance(value, dict):
        return value
    if "_class" not in value:
        return {key: _decode(entry, depth + 1) for key, entry in value.items()}
    name, content = str(value["_class"]), value.get("_object")
    if name == "DataFrame" and value.get("orient") in ("split", "columns"):
        table = parse_json(value["_object"])
        table = table if value["orient"] == "split" else _by_rows(table)
        return _frame(table, value.get("dtype") or {}, depth)
    if name in _SEQUENCES:
        return _decode(content, depth + 1)
    if name.startswith("float"):
        return float(value["_object"])
    if name.startswith(("int", "uint")):
        return int(value["_object"])
    if name.startswith("bool"):
        return content in ("true", True)
    if name == "Characteristic":
        state = _decode(parse_json(content) if isinstance(content, str) else content, depth + 1)
        return _Curve(state["x_vals"], state["y_vals"])
    return _Unbuilt(name)


def _frame(table: dict[str, Any], dtypes: dict[str, str], depth: int) -> Any:
    import pandas as pd

    rows, columns = table["data"], table["columns"]
    _check_size(len(rows), len(columns))
    if any(len(row) != len(columns) for row in rows):
        raise ValueError("its rows differ in length")
    index = pd.Index(table["index"], dtype=None if table["index"] else np.int64)
    frame = pd.DataFrame(rows, index=index, columns=columns, dtype=object)
    for name in columns:
        dtype = dtypes.get(name)
        if dtype in _DTYPES:
            frame[name] = _typed(frame[name], dtype)
        elif name != "geo" and {list, dict} & set(map(type, frame[name])):
            frame[name] = frame[name].map(lambda entry: _decode(entry, depth + 1))
    return frame if dtypes else frame.infer_objects()


def _typed(values: Any, dtype: str) -> Any:
    """A column that its type would change, as bus 2.5 to 2 or null to false, stays as it is."""
    with suppress(ValueError, TypeError, OverflowError):
        typed = values.astype(float if dtype.lower().startswith("float") else dtype)
        if typed.dtype == float or typed.astype(object).equals(values):
            return typed
    return values
