"""How the case that was solved differs from the one in its file: a study's changes, or new costs.

An edit sets cells to values, so it may be applied to a case that has it already.
"""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen

_COLUMNS = {"bus": Bus, "gen": Gen, "branch": Branch, "dcline": DcLine}
_COSTS = {"gencost": "generators", "dclinecost": "DC lines"}
TABLES = (*_COLUMNS, *_COSTS)
SHOWN = 10


@dataclass(frozen=True)
class Edit:
    """Cell k is in row cell[k] // width and column cell[k] % width. Costs are replaced whole."""

    width: Ints
    cell: Ints
    value: Floats


def find_edits(original: Case, case: Case) -> dict[str, Edit]:
    """The edits that turn `original` into `case`. There are none if rows were added or removed."""
    edits = {}
    for name in TABLES:
        old, new = getattr(original, name), getattr(case, name)
        if name in _COSTS:
            if _same(old, new):
                continue
            new = np.zeros((0, 1)) if new is None else new
            cell = np.arange(new.size)
        elif len(old) == len(new):
            old, new = (table[:, : len(_COLUMNS[name])] for table in (old, new))
            if not len(cell := np.flatnonzero(_differs(old, new))):
                continue
        else:
            return {}
        edits[name] = Edit(np.array([new.shape[1]]), cell, new.ravel()[cell])
    return edits


def apply_edits(case: Case, edits: dict[str, Edit]) -> Case:
    """Raises InputError for an edit that does not fit the case."""
    tables: dict[str, Floats | None] = {}
    for name, edit in edits.items():
        try:
            (width,), value = edit.width, edit.value.astype(float, casting="safe")
            if name in _COSTS:
                tables[name] = value.reshape(-1, width) if len(value) else None
            else:
                tables[name] = table = getattr(case, name).copy()
                table[np.unravel_index(edit.cell, (len(table), width))] = value
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"its changes do not fit the case's {name} table") from error
    return replace(case, **tables, lines={}) if tables else case  # type: ignore[arg-type]


def describe_edits(case: Case, edited: Case) -> list[str]:
    """The differences in words, read off the two cases and never off the certificate."""
    lines: list[str] = []
    count = 0
    for name, columns in _COLUMNS.items():
        old, new = (getattr(c, name)[:, : len(columns)] for c in (case, edited))
        cells = np.argwhere(_differs(old, new))
        count += len(cells)
        for row, column in cells[: SHOWN - len(lines)]:
            values = f"{new[row, column]:.10g}, not {old[row, column]:.10g}"
            lines.append(f"{columns(column).name} of {case.label(name, row)} is {values}")
    if count > len(lines):
        lines.append(f"{count - len(lines)} more values differ")
    for name, owners in _COSTS.items():
        if not _same(getattr(case, name), getattr(edited, name)):
            lines.append(f"The costs of the {owners} are the certificate's, not the case's")
    return lines


def _differs(old: Floats, new: Floats) -> np.ndarray:
    return (old != new) & ~(np.isnan(old) & np.isnan(new))


def _same(old: Floats | None, new: Floats | None) -> bool:
    if old is None or new is None:
        return old is new
    return np.array_equal(old, new, equal_nan=True)
