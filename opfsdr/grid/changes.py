"""A copy of a case with other loads, costs, limits or outages, named by the user's own ids."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, Cost, CostModel, DcLine, Gen
from opfsdr.grid.names import Found, Key, Name, find, parse_key

__all__ = ["CONSUMERS", "Changes", "Draft", "Key", "change_case"]

Changes = Mapping[Any, Any]
"""From keys to values. A pandas Series does too."""

CONSUMERS = ("load", "storage")
"""The pandapower elements that count power drawn as positive. Their rows are negated."""

_OUT_OF_SERVICE = {
    "bus": (Bus.TYPE, BusType.ISOLATED),
    "gen": (Gen.STATUS, 0),
    "branch": (Branch.STATUS, 0),
    "dcline": (DcLine.STATUS, 0),
}
_LIMITS: dict[str, tuple[str, list[int], tuple[str, str], str]] = {
    "voltage_limits": ("bus", [Bus.VMIN, Bus.VMAX], ("Vmin", "Vmax"), "p.u."),
    "p_limits": ("gen", [Gen.PMIN, Gen.PMAX], ("Pmin", "Pmax"), "MW"),
    "q_limits": ("gen", [Gen.QMIN, Gen.QMAX], ("Qmin", "Qmax"), "MVAr"),
}
_LOAD = [Bus.PD, Bus.QD]


class Draft:
    """A case's tables while they are changed, with a sentence for each change."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.tables = {name: getattr(case, name).copy() for name in _OUT_OF_SERVICE}
        self.gencost = None if case.gencost is None else case.gencost.copy()
        self.fixed = None
        """A pandapower net's loads and other elements that are not dispatched."""
        if case.elements is not None:
            own = case.elements.injections
            self.fixed = replace(own, power=own.power.copy(), factor=own.factor.copy())
        self.changes: list[str] = []
        self.warnings: list[str] = []

    def find(self, name: Name, tables: Iterable[str]) -> Found:
        found = find(self.case, name, tables)
        self.warnings += [found.warning] if found.warning else []
        return found

    def label(self, found: Found) -> str:
        label = self.case.label(found.table, found.rows[0])
        return label.replace("trafo3w_hv", "trafo3w") if len(found.rows) > 1 else label

    def say(self, text: str) -> None:
        self.changes.append(text[0].upper() + text[1:])

    def finish(self) -> Case:
        case, elements = self.case, self.case.elements
        return replace(
            case,
            **self.tables,
            gencost=self.gencost,
            elements=elements and replace(elements, injections=self.fixed or elements.injections),
            original=case.original or case,
            # A changed value is on no line of the file.
            lines={},
            changes=(*case.changes, *self.changes),
            warnings=(*case.warnings, *self.warnings),
        )


def change_case(
    case: Case,
    *,
    loads: Changes | None = None,
    costs: Changes | None = None,
    voltage_limits: Changes | None = None,
    p_limits: Changes | None = None,
    q_limits: Changes | None = None,
    ratings: Changes | None = None,
    outages: Iterable[Key] | None = None,
) -> Case:
    """`case` stays as it is. docs/reference/python.md gives the forms and units of the values."""
    if all(c is None for c in (loads, costs, voltage_limits, p_limits, q_limits, ratings, outages)):
        return case
    draft = Draft(case)
    _set_loads(draft, loads)
    _set_costs(draft, costs)
    _set_limits(draft, "voltage_limits", voltage_limits)
    _set_limits(draft, "p_limits", p_limits)
    _set_limits(draft, "q_limits", q_limits)
    for what, found, value in _entries(draft, "branch", "ratings", ratings):
        rating = _rating(what, found.rows, value)
        draft.tables["branch"][found.rows, Branch.RATE_A] = rating
        text = " and ".join(f"{mva:.10g} MVA" if mva else "no limit" for mva in rating.ravel())
        draft.say(f"{draft.label(found)}: rating {text}")
    if outages is not None and not np.iterable(outages):
        raise InputError(f"outages must be a list like ['branch 3', 'gen 2'], not {outages!r}")
    for key in [outages] if isinstance(outages, str) else [] if outages is None else outages:
        _switch_off(draft, key)
    return draft.finish()


def _items(name: str, changes: Changes | None) -> list[tuple[Any, Any]]:
    if changes is not None and (not hasattr(changes, "items") or hasattr(changes, "columns")):
        raise InputError(f"{name} must be a dict or a Series, from ids to values")
    return [] if changes is None else list(changes.items())


def _entries(
    draft: Draft, table: str, name: str, changes: Changes | None
) -> Iterator[tuple[str, Found, Any]]:
    """For each change: its name in messages, its element, and its value."""
    seen: dict[int, Key] = {}
    for key, value in _items(name, changes):
        element = parse_key(key)
        if _fixed(draft, element) is not None:
            raise InputError(
                f"{element} is not controllable, so it has no limits or cost. Set its power, with "
                f"loads or a column headed 'p {element}'"
            )
        found = draft.find(element, [table])
        if (other := seen.setdefault(int(found.rows[0]), key)) is not key:
            raise InputError(f"{name} sets one {table} twice, as {other!r} and as {key!r}")
        yield f"{name}[{key!r}]", found, value


def _fixed(draft: Draft, name: Name) -> int | None:
    """The place of an element among those that are not dispatched, if it is one."""
    if draft.fixed is None or len(name.parts) > 1:
        return None
    found = (draft.fixed.element == name.kind) & (draft.fixed.id == int(name.parts[0]))
    return int(np.argmax(found)) if found.any() else None


def _set_loads(draft: Draft, loads: Changes | None) -> None:
    by_bus, by_element, units = {}, {}, draft.case.ids("gen")
    for key, value in _items("loads", loads):
        name = parse_key(key)
        given = value if np.iterable(value) else (value, None)
        pair = _pair(f"loads[{key!r}]", given, "MW, or (MW, MVAr)")
        if (place := _fixed(draft, name)) is not None:
            by_element[place] = name, pair
        elif name.parts[0] in map(str, units.id[units.element == name.kind]):
            raise InputError(
                f"{name} is dispatched, so it has limits and no set power. Change those, with "
                f"p_limits or a column headed 'pmax {name}'"
            )
        else:
            by_bus[key] = pair
    taken = set()
    for _, found, pair in _entries(draft, "bus", "loads", by_bus):
        _assign(draft.tables["bus"], found.rows, _LOAD, pair)
        draft.say(f"{draft.label(found)}: load {_listed(('', ''), pair, ('MW', 'MVAr'))}")
        taken.add(int(found.rows[0]))
    for place, (name, pair) in by_element.items():
        assert draft.fixed is not None
        if draft.fixed.bus[place] in taken:
            raise InputError(f"the power of {name} and the whole load of its bus are both set")
        old = draft.fixed.power[place]
        power = complex(*np.where(np.isnan(pair), [old.real, old.imag], pair))
        _inject(draft, place, power, draft.fixed.factor[place])
        draft.say(f"{name}: {_listed(('', ''), pair, ('MW', 'MVAr'))}")
        if draft.fixed.factor[place] == 0:
            draft.warnings.append(f"The power of {name} has no effect: it is off, or scaled by 0")


def _inject(draft: Draft, place: int, power: complex, factor: float) -> None:
    fixed, bus = draft.fixed, draft.tables["bus"]
    assert fixed is not None
    row, old = fixed.bus[place], fixed.factor[place] * fixed.power[place]
    others = complex(*bus[row, _LOAD]) - old
    # Rounding must not leave a trace of load on a bus that has none.
    total = (0 if abs(others) <= 1e-14 * abs(old) else others) + factor * power
    bus[row, _LOAD] = total.real, total.imag
    fixed.power[place], fixed.factor[place] = power, factor


def _set_limits(draft: Draft, name: str, limits: Changes | None) -> None:
    table, columns, words, unit = _LIMITS[name]
    for what, found, value in _entries(draft, table, name, limits):
        low, high = _pair(what, value, "(min, max)")
        signed = [-high, -low] if found.element in CONSUMERS else [low, high]
        _assign(draft.tables[table], found.rows, columns, signed)
        draft.say(f"{draft.label(found)}: {_listed(words, [low, high], (unit, unit))}")


def _listed(words: Sequence[str], values: Sequence[float], units: Sequence[str]) -> str:
    given = zip(words, values, units, strict=True)
    listed = [f"{word} {v:.10g} {unit}".strip() for word, v, unit in given if not np.isnan(v)]
    return " and ".join(listed) or "unchanged"


def _numbers(what: str, value: Any, form: str) -> Floats:
    try:
        numbers = np.asarray(value)
        if numbers.dtype.kind in "iuf" and not np.isnan(numbers).any():
            return numbers.astype(float)
    except ValueError:  # rows of unequal length
        pass
    raise InputError(f"{what} must be {form}, not {value!r}")


def _pair(what: str, value: Any, form: str) -> list[float]:
    """Two numbers, with NaN where the user wrote None to keep the case's."""
    pair = list(value) if np.iterable(value) else []
    if len(pair) != 2 or any(np.ndim(item) for item in pair):
        raise InputError(f"{what} must be {form}, not {value!r}")
    return [np.nan if item is None else float(_numbers(what, item, form)) for item in pair]


def _assign(table: Floats, rows: Ints, columns: Iterable[int], values: list[float]) -> None:
    for column, value in zip(columns, values, strict=True):
        if not np.isnan(value):
            table[rows, column] = value


def _rating(what: str, rows: Ints, value: Any) -> Floats:
    """MATPOWER reads 0 as no limit, which nobody who lowers a rating means."""
    form = "MVA above 0 (math.inf for no limit)"
    rating = _numbers(what, value, form)
    if rating.shape not in ((), rows.shape) or np.any(rating <= 0):
        raise InputError(f"{what} must be {form}, not {value!r}")
    return np.where(np.isinf(rating), 0.0, rating)


def _switch_off(draft: Draft, key: Key) -> None:
    name = parse_key(key)
    if name.kind is None:
        raise InputError(f"the outage {key!r} needs its kind, like 'branch 3' or 'gen 2'")
    if name.kind in ("ward", "xward"):
        raise InputError(f"{name} cannot be an outage. Take it out of service in the net")
    if (place := _fixed(draft, name)) is not None:
        assert draft.fixed is not None
        _inject(draft, place, draft.fixed.power[place], 0.0)
        draft.say(f"{name} is out")
        return
    found = draft.find(name, _OUT_OF_SERVICE)
    table, label = draft.tables[found.table], draft.label(found)
    column, value = _OUT_OF_SERVICE[found.table]
    if np.all(getattr(draft.case, found.table)[found.rows, column] == value):
        draft.warnings.append(f"The outage of {label} changes nothing: it is already out")
    elif draft.case.format == "pandapower" and found.element in ("gen", "ext_grid"):
        draft.warnings.append(
            f"{label} is out, but any voltage limits that it set at its bus still hold. "
            "Change them with voltage_limits"
        )
    table[found.rows, column] = value
    draft.say(f"{label} is out")


def _set_costs(draft: Draft, costs: Changes | None) -> None:
    """Generators of a case without costs are free, unless they are given one."""
    changed = []
    for what, found, value in _entries(draft, "gen", "costs", costs):
        changed.append((found.rows, _cost_row(what, value, found.element in CONSUMERS)))
        draft.say(f"{draft.label(found)}: cost {np.asarray(value).tolist()}")
    old, count = draft.gencost, len(draft.case.gen)
    if old is None:
        old = np.tile([float(CostModel.POLYNOMIAL), 0, 0, 1, 0], (count, 1))
    if not changed or len(old) < count:  # building the network refuses that, with the cause
        return
    width = max(old.shape[1], *(len(row) for _, row in changed))
    table = draft.gencost = np.pad(old, [(0, 0), (0, width - old.shape[1])])
    for rows, row in changed:
        row[[Cost.STARTUP, Cost.SHUTDOWN]] = table[rows[0], [Cost.STARTUP, Cost.SHUTDOWN]]
        table[rows] = np.pad(row, (0, width - len(row)))


def _cost_row(what: str, value: Any, negated: bool) -> Floats:
    form = "coefficients such as (c2, c1, c0), or a list of (MW, cost) points"
    data = _numbers(what, value, form)
    if data.ndim == 1 and len(data):
        signs = (-1.0 if negated else 1.0) ** np.arange(len(data))[::-1]
        return np.concatenate([[CostModel.POLYNOMIAL, 0, 0, len(data)], data * signs])
    if data.ndim == 2 and data.shape[1] == 2:
        points = data[::-1] * [-1, 1] if negated else data
        return np.concatenate([[CostModel.PIECEWISE, 0, 0, len(data)], points.ravel()])
    raise InputError(f"{what} must be {form}, not {value!r}")
