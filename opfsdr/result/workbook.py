"""A result as an Excel workbook: a sheet of its figures, and one for each table."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from opfsdr.result.stored import flat, records

SHEET_ROWS = 2**20 - 1
"""What a sheet holds below its heading. A longer table goes on in `bus 2`, and so on."""


def workbook_bytes(facts: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An empty cell stands for what is unknown or not finite."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        figures = _figures({key: facts[key] for key in facts if key not in tables})
        _add_sheet(book, "summary", ["key", "value"], list(figures), 44)
        for name, table in tables.items():
            rows = [tuple(row.values()) for row in records(table)]
            for part, first in enumerate(range(0, max(len(rows), 1), SHEET_ROWS), 1):
                title = name if part == 1 else f"{name} {part}"
                _add_sheet(book, title, list(flat(table)), rows[first : first + SHEET_ROWS], 16)
    return content.getvalue()


def _figures(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys joined by dots, with a row for each item of a list."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _figures(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _figures(item, f"{path}.{number}")
    else:
        yield path, value


def _add_sheet(
    book: Workbook, name: str, heading: list[str], rows: list[tuple[Any, ...]], width: int
) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, heading, book.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(heading) - 1, width)
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            cell = ", ".join(map(str, value)) if isinstance(value, list) else value
            # `write` would make a formula of "=A1" or "{=A1}", and a link of an address.
            if isinstance(cell, str):
                sheet.write_string(line, column, cell.encode(errors="replace").decode())
            elif cell is not None:
                sheet.write(line, column, cell)
