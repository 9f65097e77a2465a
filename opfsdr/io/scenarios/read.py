"""Tell the kinds of scenario file apart, by their content."""

import os
import re
from pathlib import Path
from typing import Any

from opfsdr.errors import InputError
from opfsdr.io import library
from opfsdr.io.scenarios.change_table import from_change_table
from opfsdr.io.scenarios.contingencies import from_contingencies
from opfsdr.io.scenarios.scenario import Scenario
from opfsdr.io.scenarios.table import LAYOUT, from_sheet, no_header
from opfsdr.io.sheet import read_sheet, read_text, sheet_from_text


def read_scenarios(source: Any) -> tuple[list[Scenario], list[str]]:
    """The scenarios in a file or a DataFrame, in their order, and warnings.

    Raises InputError, with the line, rather than guess.
    """
    if hasattr(source, "itertuples"):
        sheet = read_sheet(source, LAYOUT)
        if not sheet.rows:
            raise no_header(sheet, ",".join(map(str, source.columns)))
        return from_sheet(sheet)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenarios are a path or a DataFrame, not {type(source).__name__}")
    name = os.fsdecode(source)
    path = _locate(name)
    text, assumed = read_text(path, name)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".m" or (suffix != ".csv" and "CT_" in text and "[" in text):
        scenarios, warnings = from_change_table(text, name)
    elif suffix == ".con" or (re.search(r"(?im)^[ \t]*END[ \t]*$", text) and suffix != ".csv"):
        scenarios, warnings = from_contingencies(text, name)
    else:
        sheet = sheet_from_text(text, name, assumed, LAYOUT)
        if not sheet.rows:
            raise no_header(sheet, text)
        scenarios, warnings = from_sheet(sheet)
    return scenarios, _garbled(name, [scenario.name for scenario in scenarios], assumed) + warnings


def _locate(name: str) -> Path:
    """MATPOWER's change tables lie beside its cases."""
    if not name.lower().startswith("matpower:"):
        return Path(name)
    folder = library.locate("matpower:case9").parent
    wanted = name.partition(":")[2].lower().removesuffix(".m")
    tables = sorted([*folder.glob("contab_*.m"), *folder.glob("scenarios_*.m")])
    for path in tables:
        if path.stem.lower() == wanted:
            return path
    raise InputError(f"{name}: the library's change tables are {', '.join(p.stem for p in tables)}")


def _garbled(source: str, names: list[str], assumed: bool) -> list[str]:
    if damaged := [name for name in names if "\ufffd" in name]:
        return [f"{source} has bytes that are not text, so names like {damaged[0]!r} are garbled"]
    if assumed and not all(map(str.isascii, names)):
        return [f"{source} is not in UTF-8, so its names were read as Windows-1252"]
    return []
