"""MATPOWER's change tables, as `apply_changes` takes them, from an .m file."""

import re

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.grid.columns import Branch, Gen
from opfsdr.io.matlab.evaluator import evaluate
from opfsdr.io.matlab.functions import INDEX_FUNCTIONS
from opfsdr.io.matlab.syntax import ScriptError
from opfsdr.io.scenarios.edits import REPLACE, TableEdit
from opfsdr.io.scenarios.scenario import Scenario

_COLUMNS = 7
_STATUS = {("gen", Gen.STATUS + 1), ("branch", Branch.STATUS + 1)}


def from_change_table(text: str, source: str) -> tuple[list[Scenario], list[str]]:
    """A scenario for each label, in the order in which they first occur."""
    table, lines = _table(text, source)
    by_label: dict[float, list[TableEdit]] = {}
    for line, (label, _, *cells, value) in zip(lines, table.tolist(), strict=True):
        try:
            if (
                not np.isfinite([label, *cells]).all()
                or np.isnan(value)
                or np.any(np.mod(cells, 1))
            ):
                raise InputError("a change needs whole numbers, and then its value")
            code, row, column, how = map(int, cells)
            by_label.setdefault(label, []).append(TableEdit(code, row, column, how, value))
        except InputError as error:
            raise InputError(f"{source}, {line}: {error}") from None
    warnings = []
    if re.search(r"(?i)swapping the BUS_AREA\W+and ZONE", text):
        warnings.append(
            f"{source} says that the case's BUS_AREA and ZONE columns must be swapped first. "
            "They are used as the case has them"
        )
    return [_scenario(f"{label:.15g}", edits) for label, edits in by_label.items()], warnings


def _table(text: str, source: str) -> tuple[Floats, list[str]]:
    """The table, and where each row is."""
    try:
        workspace = evaluate(_with_numbers(text))
    except ScriptError as error:
        raise InputError(f"{source}, line {error.line}: {error.cause}") from None
    tables = {
        name: value
        for name, value in workspace.variables.items()
        if isinstance(value, np.ndarray) and value.dtype == float and value.shape[1] == _COLUMNS
    }
    name = next(iter(workspace.outputs or (tables if len(tables) == 1 else ["chgtab"])))
    if not len(tables.get(name, ())):
        raise InputError(f"{source}: is no change table: {name} is not a matrix of 7 columns")
    lines = workspace.lines.get((name,), ())
    if len(lines) == len(tables[name]):
        return tables[name], [f"line {line}" for line in lines]
    return tables[name], [f"row {row + 1}" for row in range(len(tables[name]))]


def _with_numbers(text: str) -> str:
    """Rows of plain numbers are read in bulk, and a year of hours has 70,000 rows."""
    known = {name: str(k) for names in INDEX_FUNCTIONS.values() for name, k in names.items()}
    for name in re.findall(r"\b([A-Z_]+) *=(?!=)", text):
        known.pop(name, None)

    def row(match: re.Match[str]) -> str:
        return re.sub(r"\b[A-Z]\w+", lambda word: known.get(word[0], word[0]), match[0])

    return re.sub(r"(?m)^[ \t]*[0-9].*", row, text)


def _scenario(name: str, edits: list[TableEdit]) -> Scenario:
    """Plain outages are shown as such, unless another row could undo them or depend on them."""
    switches = [edit for edit in edits if (edit.table, edit.column) in _STATUS]
    plain = all(e.row > 0 and not e.by_area and (e.how, e.value) == (REPLACE, 0) for e in switches)
    if not plain or any(edit.table == "load" for edit in edits):
        return Scenario(name, edits=tuple(edits))
    outages = tuple(f"{table} {row}" for table, row in sorted({(e.table, e.row) for e in switches}))
    rest = tuple(edit for edit in edits if (edit.table, edit.column) not in _STATUS)
    return Scenario(name, outages=outages, edits=rest)
