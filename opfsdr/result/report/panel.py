"""One box of a report: a chart or a table, with its caption."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Column = tuple[str, str, str]
"""A table's column, its heading, and its format: empty for text."""


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    image: str = ""
    columns: list[Column] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    bars: list[float] = field(default_factory=list)
    """For each row, a percentage to draw beside it."""


def table_panel(
    title: str,
    caption: str,
    table: "DataFrame",
    columns: list[Column],
    bars: list[float] | None = None,
) -> Panel:
    rows = [[_cell(row[k], form) for k, _, form in columns] for row in table.to_dict("records")]
    return Panel(title, caption, columns=columns, rows=rows, bars=bars or [])


def _cell(value: Any, form: str) -> str:
    from pandas import isna

    if isna(value):
        return "–"
    # A figure that rounds to zero has no sign.
    return format(value, f"z{form}" if form.endswith("f") and form[0] in ",." else form)
