"""pandapower's .json files, decoded as plain data.

pandapower.from_json imports the modules that a file names and builds their objects. Here a file
only ever gives numbers, text, lists, dicts and tables.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import limits
from opfsdr.io.pandapower import require_pandapower

# None of these has a part in runopp's problem.
_SKIPPED = ("controller", "output_writer", "measurement", "group", "bus_geodata", "line_geodata")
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
class _Unread:
    """An object of another class. It is an error only if the conversion turns out to need it."""

    name: str

    def __call__(self, value: Any) -> Any:
        raise InputError(
            f"the net needs a {self.name}, and opfsdr builds no objects from a file. If you trust "
            "the file, load it with pandapower.from_json and pass the net"
        )


def case_from_json(text: str, source: str) -> Case:
    try:
        fields = _net_fields(_parse(text))
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {cause}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    require_pandapower(source)
    from opfsdr.io.pandapower.convert import case_from_net

    try:
        net = _net(fields)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__
    return case_from_net(net, source)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise _too_deep() from None


def _too_deep() -> InputError:
    return InputError(f"values are nested beyond the limit of {limits.NESTING} levels")


def _net_fields(document: Any) -> dict[str, Any]:
    if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        document = document.get("_object")
        document = _parse(document) if isinstance(document, str) else document
    bus = document.get("bus") if isinstance(document, dict) else None
    if not isinstance(bus, dict) or "_class" not in bus:
        raise InputError("this JSON is not a net that pandapower.to_json wrote")
    return document


def _net(fields: dict[str, Any]) -> Any:
    import pandapower
    from pandapower.convert_format import convert_format

    from opfsdr.io.pandapower.private import contained

    with contained("load the net"):
        net = pandapower.create_empty_network()
        # A file from before format versions would otherwise pass for a current one.
        net["format_version"] = fields.get("version", net["format_version"])
        for name, value in fields.items():
            if not name.startswith(("_", "res_")) and name not in _SKIPPED:
                try:
                    net[name] = _decode(value, 0)
                except InputError:
                    raise
                except (ValueError, TypeError, KeyError, OverflowError) as error:
                    raise InputError(f"the entry '{name}' is damaged ({error})") from None
        convert_format(net)
    return net


def _decode(value: Any, depth: int) -> Any:
    if depth > limits.NESTING:
        raise _too_deep()
    if isinstance(value, list):
        return [_decode(entry, depth + 1) for entry in value]
    if not isinstance(value, dict):
        return value
    if "_class" not in value:
        return {key: _decode(entry, depth + 1) for key, entry in value.items()}
    name, content = str(value["_class"]), value.get("_object")
    if name == "DataFrame" and value.get("orient") == "split":
        return _frame(_parse(value["_object"]), value.get("dtype") or {}, depth)
    if name in _SEQUENCES:
        return _decode(content, depth + 1)
    if name.startswith("float"):
        return float(value["_object"])
    if name.startswith(("int", "uint")):
        return int(value["_object"])
    if name.startswith("bool"):
        return content in ("true", True)
    if name == "Characteristic":
        state = _decode(_parse(content) if isinstance(content, str) else content, depth + 1)
        return _Curve(state["x_vals"], state["y_vals"])
    return _Unread(name)


def _frame(table: dict[str, Any], dtypes: dict[str, str], depth: int) -> Any:
    import pandas as pd

    rows, columns = table["data"], table["columns"]
    if len(rows) * len(columns) > limits.ARRAY_ENTRIES:
        raise InputError(f"a table is over the limit of {limits.ARRAY_ENTRIES:,} entries")
    if any(len(row) != len(columns) for row in rows):
        raise ValueError("its rows differ in length")
    index = pd.Index(table["index"], dtype=None if table["index"] else np.int64)
    frame = pd.DataFrame(rows, index=index, columns=columns, dtype=object)
    for name in columns:
        dtype = dtypes.get(name)
        if name == "geo":
            frame[name] = None
        elif dtype in _DTYPES:
            frame[name] = _typed(frame[name], dtype)
        elif {list, dict} & set(map(type, frame[name])):
            frame[name] = frame[name].map(lambda entry: _decode(entry, depth + 1))
    return frame if dtypes else frame.infer_objects()


def _typed(values: Any, dtype: str) -> Any:
    """Casting alone would make the text "false" true, null false, and bus 2.5 bus 2."""
    if dtype != "string" and {str, list, dict} & set(map(type, values)):
        raise ValueError(f"the column {values.name} holds something other than numbers")
    typed = values.astype(dtype)
    if dtype.startswith(("int", "uint")) and (typed != values).any():
        raise ValueError(f"the column {values.name} holds something other than whole numbers")
    if dtype == "bool" and (typed != values).any():
        raise ValueError(f"the column {values.name} holds something other than true and false")
    return typed
