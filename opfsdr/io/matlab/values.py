"""MATLAB's values, and how they are joined and indexed.

A value is a str, a dict (a struct) or a 2-D array of floats, of booleans or of objects (a cell).
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Floats, Ints
from opfsdr.io import limits
from opfsdr.io.matlab.syntax import LimitError, ScriptError

Array = NDArray[Any]
Value = Array | str | dict[str, Any]
Index = Value | slice
"""The slice stands for a lone colon."""


class RaggedError(ScriptError):
    def __init__(self, row: int, width: int, usual: int) -> None:
        entries = "entry" if width == 1 else "entries"
        super().__init__(f"row {row + 1} has {width} {entries}, and other rows have {usual}")
        self.row = row


def check_size(*shape: float) -> None:
    """Call this before making an array."""
    if not math.prod(max(extent, 1) for extent in shape) <= limits.ARRAY_ENTRIES:
        size = " by ".join(f"{extent:.15g}" for extent in shape)
        raise LimitError(
            f"an array of {size} is over the limit of {limits.ARRAY_ENTRIES:,} entries"
        )


def is_cell(value: Index) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def describe(value: Index) -> str:
    if isinstance(value, np.ndarray):
        return f"a {value.shape[0]} by {value.shape[1]} {'cell' if is_cell(value) else 'array'}"
    return {str: "text", dict: "a struct", slice: "a colon"}[type(value)]


def array(value: Index) -> Array:
    if not isinstance(value, np.ndarray):
        raise ScriptError(f"an array is needed here, not {describe(value)}")
    return value


def numbers(value: Index) -> Floats:
    if not isinstance(value, np.ndarray) or is_cell(value):
        raise ScriptError(f"numbers are needed here, not {describe(value)}")
    return value.astype(float, copy=False)


def scalar(value: Index) -> float:
    if numbers(value).size != 1:
        raise ScriptError(f"one number is needed here, not {describe(value)}")
    return float(numbers(value)[0, 0])


def logical(value: Index) -> Array:
    if np.isnan(numbers(value)).any():
        raise ScriptError("NaN is neither true nor false")
    return numbers(value) != 0


def boxed(value: Value) -> Array:
    """The cell that holds just this value."""
    cell = np.empty((1, 1), dtype=object)
    cell[0, 0] = value
    return cell


def shape_of(value: Value) -> tuple[int, ...]:
    if isinstance(value, str):
        return min(len(value), 1), len(value)
    return (1, 1) if isinstance(value, dict) else value.shape


def join_row(parts: Sequence[Value]) -> Value:
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, str) for part in parts):
        check_size(sum(map(len, parts)))
        return "".join(map(str, parts))
    blocks = _blocks(parts)
    if len({len(block) for block in blocks}) > 1:
        raise ScriptError("arrays that stand side by side differ in their number of rows")
    return np.hstack(blocks)


def join_rows(rows: Sequence[Value]) -> Value:
    if len(rows) == 1:
        return rows[0]
    # A character matrix serves as a list of names, so it becomes a cell.
    if rows and all(isinstance(row, str) for row in rows):
        rows = [boxed(str(row).rstrip()) for row in rows]
    blocks = _blocks(rows)
    widths = Counter(block.shape[1] for block in blocks)
    if len(widths) > 1:
        usual = widths.most_common(1)[0][0]
        filled = (k for k, row in enumerate(rows) if _is_filled(row))
        for k, block in zip(filled, blocks, strict=True):
            if block.shape[1] != usual:
                raise RaggedError(k, block.shape[1], usual)
    return np.vstack(blocks)


def _is_filled(value: Value) -> bool:
    return not isinstance(value, np.ndarray) or value.size > 0


def _blocks(parts: Sequence[Value]) -> list[Array]:
    """The arrays to join, without the empty ones. Beside a cell, anything else becomes one."""
    filled = [part for part in parts if _is_filled(part)]
    if any(map(is_cell, parts)):
        filled = [part if is_cell(part) else boxed(part) for part in filled]
    if not all(isinstance(part, np.ndarray) for part in filled):
        raise ScriptError("a table mixes numbers with text or structs")
    blocks = [array(part) for part in filled]
    check_size(sum(block.size for block in blocks))
    return blocks or [array(part) for part in parts[:1]] or [np.zeros((0, 0))]


def _positions(index: Index, extent: int, grow: bool = False) -> Ints:
    if isinstance(index, slice):
        return np.arange(extent)
    one = (
        index.item()
        if isinstance(index, np.ndarray) and index.size == 1 and not is_cell(index)
        else None
    )
    # A loop over single entries spends most of its time here.
    if isinstance(one, float) and 1 <= one <= extent and one.is_integer():
        return np.array([int(one) - 1])
    if isinstance(index, np.ndarray) and index.dtype == bool:
        wanted = np.flatnonzero(index.ravel("F")) + 1.0
    else:
        wanted = numbers(index).ravel("F")
    valid = (wanted >= 1) & (wanted == np.floor(wanted))
    if not valid.all():
        raise ScriptError(f"the index {wanted[~valid][0]:.15g} is not a positive whole number")
    last = wanted.max(initial=0)
    if last > extent and not grow:
        raise ScriptError(f"the index {last:.15g} is beyond the last one, {extent}")
    check_size(last)
    return wanted.astype(np.int64) - 1


def _check_count(indices: Sequence[Index]) -> None:
    if len(indices) not in (1, 2):
        raise ScriptError(f"a subscript needs one or two indices, not {len(indices)}")


def select(table: Array, indices: Sequence[Index]) -> Array:
    """table(indices)."""
    _check_count(indices)
    if len(indices) == 2:
        rows, columns = map(_positions, indices, table.shape)
        check_size(len(rows), len(columns))
        return table[rows[:, None], columns]
    index = indices[0]
    found = table.T.flat[_positions(index, table.size)]
    if isinstance(index, slice):
        return found.reshape(-1, 1)
    index = array(index)
    if table.size != 1 and 1 in table.shape and 1 in index.shape:
        return found.reshape((1, -1) if len(table) == 1 else (-1, 1))
    if index.dtype == bool:
        return found.reshape((1, -1) if len(index) == 1 else (-1, 1))
    return found.reshape(index.shape, order="F")


def store(table: Array, indices: Sequence[Index], value: Value) -> Array:
    """table(indices) = value: in place, unless the table has to grow or become a cell."""
    _check_count(indices)
    if is_cell(value) and table.size == 0:
        table = table.astype(object)
    if is_cell(table):
        value = array(value) if is_cell(value) else boxed(value)
    else:
        # A logical array stays one, as in MATLAB.
        value = logical(value) if table.dtype == bool else numbers(value)
    value = array(value)

    if len(indices) == 1:
        places = _positions(indices[0], table.size, grow=True)
        _check_fit([len(places)], [value.size], value)
        size = int(places.max(initial=-1)) + 1
        if size > table.size:
            if min(table.shape) > 1:
                raise ScriptError(f"the index {size} is beyond the last one, {table.size}")
            table = _grown(table, (size, 1) if len(table) > 1 else (1, size))
        table.T.flat[places] = value.ravel("F")
        return table

    # In a table that is still [], a colon takes its extent from the value.
    extents = value.shape if table.shape == (0, 0) else table.shape
    if (
        table.shape == (0, 0)
        and 1 in value.shape
        and sum(isinstance(i, slice) for i in indices) == 1
    ):
        extents = (value.size, value.size)
    rows, columns = (_positions(i, n, grow=True) for i, n in zip(indices, extents, strict=True))
    check_size(len(rows), len(columns))
    _check_fit([len(rows), len(columns)], value.shape, value)
    if len(rows) and len(columns):
        table = _grown(table, (int(rows.max()) + 1, int(columns.max()) + 1))
        block = value if value.size == 1 else value.reshape(len(rows), len(columns))
        table[rows[:, None], columns] = block
    return table


def _check_fit(places: Sequence[int], given: Sequence[int], value: Array) -> None:
    if value.size == 1 or (value.size == 0 and 0 in places):
        return
    if [n for n in places if n != 1] != [n for n in given if n != 1]:
        raise ScriptError(f"{describe(value)} does not fit {' by '.join(map(str, places))} places")


def _grown(table: Array, least: tuple[int, int]) -> Array:
    shape = max(table.shape[0], least[0]), max(table.shape[1], least[1])
    if shape == table.shape:
        return table
    check_size(*shape)
    grown = np.zeros(shape, dtype=table.dtype)
    if is_cell(table):
        grown[:] = boxed(np.zeros((0, 0)))
    grown[: table.shape[0], : table.shape[1]] = table
    return grown


def delete(table: Array, indices: Sequence[Index]) -> Array:
    """table(indices) = []."""
    _check_count(indices)
    if len(indices) == 1:
        kept = np.delete(table.ravel("F"), _positions(indices[0], table.size))
        if len(kept) == table.size:
            return table
        return kept.reshape((-1, 1) if table.shape[1] == 1 else (1, -1))
    for axis in (0, 1):
        if isinstance(indices[1 - axis], slice):
            return np.delete(table, _positions(indices[axis], table.shape[axis]), axis)
    raise ScriptError("only whole rows or columns can be deleted")
