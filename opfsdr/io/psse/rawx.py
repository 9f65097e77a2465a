"""From the JSON of a RAWX file to its sections."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.io import limits
from opfsdr.io.psse import layouts
from opfsdr.io.psse.layouts import DEFAULTS, Default
from opfsdr.io.psse.raw import Sections
from opfsdr.io.psse.records import RecordError, Records, filled, number

# Other names that programs give a field.
_SYNONYMS = {"dgenf": "dgenm", "status": "stat", "st": "stat", "x": "xpu"}
# Tables that do not change the network's equations, or that belong to one that is read.
_UNUSED = (
    "general gauss newton adjust tysl solver rating area zone owner iatrans iatransfer msline "
    "ntermdcconv ntermdcbus ntermdclink subterm"
)


def is_rawx(document: Any) -> bool:
    network = document.get("network") if isinstance(document, dict) else None
    return isinstance(network, dict) and isinstance(network.get("bus"), dict)


def rawx_sections(document: dict[str, Any]) -> tuple[Sections, list[str]]:
    """The sections, and warnings. Raises RecordError."""
    network = document["network"]
    sections = {name: _records(name, network.get(name)) for name in DEFAULTS}
    warnings = []
    if not len(sections["caseid"]):
        sections["caseid"] = _records("caseid", {"fields": ["ic"], "data": [0]})
        warnings.append("The file has no caseid, so its base is taken as 100 MVA")
    known = {*DEFAULTS, *_UNUSED.split()}
    others = [
        k for k, v in network.items() if k not in known and isinstance(v, dict) and v.get("data")
    ]
    if others:
        warnings.append(f"Tables that are not modelled, and left out: {', '.join(others)}")
    return sections, warnings


def _records(name: str, table: Any) -> Records:
    table = table or {}
    fields, rows = (
        table.get(k, []) if isinstance(table, dict) else None for k in ("fields", "data")
    )
    if not isinstance(fields, list) or not isinstance(rows, list) or (rows and not fields):
        raise RecordError(f"the table {name} needs a list of fields and a list of data")
    if rows and not isinstance(rows[0], list):
        rows = [rows]
    if len(rows) * len(DEFAULTS[name]) > limits.ARRAY_ENTRIES:
        raise RecordError(f"the table {name} is over the limit of {limits.ARRAY_ENTRIES:,} entries")
    if not all(isinstance(row, list) and len(row) <= len(fields) for row in rows):
        raise RecordError(
            f"a row of the table {name} is not a list of at most {len(fields)} values"
        )
    places = {_SYNONYMS.get(key := str(field).lower(), key): k for k, field in enumerate(fields)}
    columns = {}
    for field, default in DEFAULTS[name].items():
        k = places.get(field, len(fields))
        cells = [row[k] if k < len(row) else None for row in rows]
        columns[field] = _column(cells, f"{field} of the table {name}", default)
    return Records(layouts.noun(name), columns, np.zeros(len(rows), dtype=np.int64))


def _column(cells: list[Any], what: str, default: Default) -> NDArray[Any]:
    if isinstance(default, str):
        texts = ["" if cell is None else str(cell).strip() for cell in cells]
        return np.array([text or default for text in texts], dtype=object)
    values = filled(default, len(cells))
    for k, cell in enumerate(cells):
        if type(cell) is float and not math.isnan(cell):
            values[k] = cell
        elif cell not in (None, ""):
            values[k] = number(str(cell), f"in row {k + 1}, {what}", 0)
        elif default is None:
            raise RecordError(f"in row {k + 1}, {what} is missing")
    return values
