"""A table with a scenario in each row: a load scale, outages, and values by element."""

import difflib
import re
from functools import lru_cache

from opfsdr.errors import InputError
from opfsdr.grid.names import Name, parse_names
from opfsdr.io.scenarios.scenario import QUANTITIES, Scenario
from opfsdr.io.sheet import DELIMITERS, INDEX, Layout, Sheet, squeezed

SUSPICIOUS_SCALE = 5.0
"""A load scale from here on, without a percent sign, may have been meant as a percentage."""

_CHANGES = ("load_scale", "outages")
_TIMES = ("date", "day", "time", "hour", "period", "step", "t", "timestep", "timestamp", "datetime")
_HEADINGS = {
    **dict.fromkeys(("name", "scenario", "scenarioname", "id", "label", "contingency"), "name"),
    **dict.fromkeys(("loadscale", "scale"), "load_scale"),
    **dict.fromkeys(("outages", "outage"), "outages"),
    **{word: word for word in _TIMES},
}
_BY_ELEMENT = re.compile(
    r"([pqv])[ _]?(min|max)[\s_:.]*(.+)|(rating|pd?|qd?)[\s_:.]+(.+)", re.DOTALL
)
_ELEMENTS = {
    "loads": ("bus", "load", "sgen", "storage", "motor", "asymmetric_load", "asymmetric_sgen"),
    "p_limits": ("gen", "sgen", "ext_grid", "storage", "load"),
    "q_limits": ("gen", "sgen", "ext_grid", "storage", "load"),
    "voltage_limits": ("bus",),
    "ratings": ("branch", "line", "trafo", "impedance", "trafo3w_hv", "trafo3w_mv", "trafo3w_lv"),
}


@lru_cache(maxsize=2**16)
def _kind_of(heading: str) -> str | None:
    """A column by element is known by its plain spelling, such as `pmax gen 3`."""
    text, unit = heading.lower(), None
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[]([^()\[\]]*)[)\]]", text):
        text, unit = bracketed[1].strip(), bracketed[2].replace(".", "").strip()
    if known := _HEADINGS.get(squeezed(text)):
        return known if unit is None or known in _TIMES else None
    if not (match := _BY_ELEMENT.fullmatch(text)):
        return None
    quantity = match[1] + match[2] if match[1] else match[4].removesuffix("d")
    names = parse_names(re.sub(r"_(?=\d)", " ", match[3] or match[5])) or []
    if quantity not in QUANTITIES or len(names) != 1:
        return None
    keyword, _, own = QUANTITIES[quantity]
    fits = names[0].kind in _ELEMENTS[keyword] and unit in (None, own.lower())
    return f"{quantity} {names[0]}" if fits else None


LAYOUT = Layout(
    _kind_of,
    lambda kind: kind in _CHANGES or " " in kind,
    "name, load_scale, outages, note, or an element's like p bus 59 and pmax gen 3",
)


def from_sheet(sheet: Sheet) -> tuple[list[Scenario], list[str]]:
    by_element = sorted(kind for kind in sheet.kinds if " " in kind)
    times = [kind for kind in sheet.kinds if kind in _TIMES]
    if not all(cells.get(INDEX, "").isdecimal() for _, cells in sheet.rows):
        times = times or [INDEX]
    scenarios, large = [], []
    for number, (line, cells) in enumerate(sheet.rows, 1):
        scale = cells.get("load_scale", "")
        scenario = Scenario(
            cells.get("name") or " ".join(cells.get(k, "") for k in times).strip() or str(number),
            _load_scale(sheet, scale, line),
            _outages(sheet, cells.get("outages", ""), line),
            tuple((k, _value(sheet, k, cells[k], line)) for k in by_element if cells[k]),
        )
        scenarios.append(scenario)
        if scenario.load_scale >= SUSPICIOUS_SCALE and "%" not in scale:
            large.append((line, scenario.load_scale))
    warnings = []
    if large:
        line, value = large[0]
        more = f" {len(large):,} rows have such a scale." * (len(large) > 1)
        warnings.append(
            f"{sheet.source}, {sheet.unit} {line}: a load scale of {value:g} gives {value:g} times "
            f"the load.{more} Did you mean {value:g}%?"
        )
    if (last := scenarios[-1].name).lower() in ("total", "sum", "average"):
        warnings.append(f"{sheet.source}: its last row, {last!r}, is solved as a scenario too")
    return scenarios, warnings


def no_header(sheet: Sheet, text: str) -> InputError:
    for line, content in enumerate([] if sheet.kinds else text.split("\n", 10)[:10], 1):
        for cell in re.split(f"[{DELIMITERS}]", content[:1000]):
            if near := difflib.get_close_matches(cell.strip(' "').lower(), _CHANGES, 1, 0.75):
                return sheet.error(line, f"there is no column {cell!r}. Did you mean {near[0]}?")
    return InputError(
        f"{sheet.source}: holds no scenarios. It needs a header with load_scale, outages or a "
        "column like p bus 59, and a row for each scenario"
    )


def _load_scale(sheet: Sheet, cell: str, line: int) -> float:
    if not cell:
        return 1.0
    digits, like = cell.rstrip("%％"), "a number of 0 or more, like 1.05 or 95%"
    value = sheet.number(digits, line, "the load scale", like)
    if value < 0:
        raise sheet.error(line, f"the load scale {cell!r} is not {like}")
    # Rounding makes 100.7% the same number as 1.007.
    return value if digits == cell else float(f"{value / 100:.15g}")


def _value(sheet: Sheet, column: str, cell: str, line: int) -> float:
    unit = QUANTITIES[column.partition(" ")[0]][2]
    digits = cell[: -len(unit)] if cell.lower().endswith(unit.lower()) else cell
    return sheet.number(digits, line, f"the value of {column}", f"a number of {unit}")


def _outages(sheet: Sheet, cell: str, line: int) -> tuple[str, ...]:
    names = [] if cell.lower() in ("none", "-") else parse_names(cell)
    if names is None or any(name.kind is None for name in names):
        like = "branch 3; gen 2, or by their buses like branch 4-5"
        raise sheet.error(line, f"cannot read the outages {cell!r}. Write them like {like}")
    return tuple(map(str, sorted(set(names), key=Name.order)))
