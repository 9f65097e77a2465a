"""What the text formats share."""

from typing import TextIO

import numpy as np

LINES_AT_ONCE = 50_000


def cost_formula(scale: float, constant: float) -> str:
    return f"cost = {float(scale)!r} * objective + {float(constant)!r}"


def write_entries(file: TextIO, *columns: np.ndarray) -> None:
    """A line for each entry: whole numbers, then a value with the digits that read back exactly."""
    table, line = np.column_stack(columns).astype(float), "%d " * (len(columns) - 1) + "%r\n"
    for start in range(0, len(table), LINES_AT_ONCE):
        part = table[start : start + LINES_AT_ONCE]
        file.write(line * len(part) % tuple(part.ravel().tolist()))
