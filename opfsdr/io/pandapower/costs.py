"""A net's poly_cost and pwl_cost, as MATPOWER's cost tables.

A cost is a function of its element's own power: what a generator gives, what a load or a storage
unit takes, what enters a DC line at its from bus.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.columns import Cost, CostModel, DcLine
from opfsdr.io.pandapower.checks import listed, warning
from opfsdr.io.pandapower.schema import CONSUMERS, OPTIONAL_UNITS

_POLYNOMIAL = ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")
_POLYNOMIAL_Q = ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur")
_DIFFERS = "The cost differs from runopp's, which"


@dataclass(frozen=True)
class CostTables:
    gencost: Floats
    dclinecost: Floats
    warnings: list[str]


def convert_costs(net: Any, rows: dict[str, Ints], generators: int, dcline: Floats) -> CostTables:
    """`rows` gives each element's row in the gen or the dcline table, or -1 if not dispatched."""
    poly, pwl = net.poly_cost, net.pwl_cost
    width = Cost.DATA + max(3, 2 + 2 * max(map(len, pwl.points), default=0))
    # The active costs, the reactive costs, then the DC lines'.
    table = np.zeros((2 * generators + len(dcline), width))
    table[:, [Cost.MODEL, Cost.COUNT]] = CostModel.POLYNOMIAL, 3
    if len(poly) or len(pwl):
        _refuse_repeats(poly, pwl)
        offsets = {kind: 2 * generators if kind == "dcline" else 0 for kind in rows}
        places = {kind: np.where(row < 0, -1, row + offsets[kind]) for kind, row in rows.items()}
        warnings = _idle_warnings(net, places)
        warnings += _fill_polynomials(table, net, places, generators)
        warnings += _fill_pieces(table, net, places, generators)
    else:
        # runopp counts both ends of a DC line as generators, and they give Pt − Pf together.
        table[:generators, Cost.DATA + 1] = 1
        losses = dcline[:, [DcLine.LOSS1, DcLine.LOSS0]]
        table[2 * generators :, Cost.DATA + 1 : Cost.DATA + 3] = -losses
        warnings = ["The net has no costs, so total generation in MW is minimized, as in runopp"]
    reactive = table[generators : 2 * generators, Cost.DATA :].any()
    return CostTables(table[: generators * (1 + reactive)], table[2 * generators :], warnings)


def _places(net: Any, costs: pd.DataFrame, places: dict[str, Ints]) -> Ints:
    """The row that each cost belongs in, or -1."""
    if len(unknown := costs.et[~costs.et.isin(list(places))]):
        raise InputError(f"a cost is given for '{unknown.iloc[0]}', which cannot have one")
    found = np.full(len(costs), -1)
    for kind, place in places.items():
        mine = (costs.et == kind).to_numpy()
        found[mine] = np.append(place, -1)[net[kind].index.get_indexer(costs.element[mine])]
    return found


def _warnings(text: str, costs: pd.DataFrame) -> list[str]:
    return warning(text, **{str(et): ids.to_numpy() for et, ids in costs.groupby("et").element})


def _refuse_repeats(poly: pd.DataFrame, pwl: pd.DataFrame) -> None:
    """A poly_cost prices both kinds of power."""
    costs = pd.concat([poly.assign(power_type="p"), poly.assign(power_type="q"), pwl])
    if len(twice := costs[costs.duplicated(["et", "element", "power_type"])]):
        raise InputError(f"{twice.et.iloc[0]} {twice.element.iloc[0]} has multiple costs")


def _idle_warnings(net: Any, places: dict[str, Ints]) -> list[str]:
    """runopp's lookup gives -1, so the last generator, below the highest dispatched index."""
    costs = pd.concat([table[["et", "element"]] for table in (net.poly_cost, net.pwl_cost)])
    highest = {kind: max(net[kind].index[place >= 0], default=-1) for kind, place in places.items()}
    if len(net.dcline):
        highest["gen"] = np.inf
    stray = (_places(net, costs, places) < 0) & (costs.element < costs.et.map(highest)).to_numpy()
    warnings = _warnings(
        "A cost of what is not dispatched is left out. runopp may charge it to another unit",
        costs[stray].drop_duplicates(),
    )
    absent = np.zeros(len(costs), dtype=bool)
    for kind in places:
        absent |= ((costs.et == kind) & ~costs.element.isin(net[kind].index)).to_numpy()
    warnings += _warnings(
        "The cost of an element that is not in the net is left out",
        costs[absent & ~stray].drop_duplicates(),
    )
    fixed = np.zeros(len(costs), dtype=bool)
    for kind in OPTIONAL_UNITS:
        index = net[kind].index[net[kind].in_service & ~net[kind].controllable]
        fixed |= ((costs.et == kind) & costs.element.isin(index)).to_numpy()
    warnings += _warnings(
        "As in runopp, the cost of an element that is not controllable is left out",
        costs[fixed & ~stray].drop_duplicates(),
    )
    if not net.gen.index.equals(pd.RangeIndex(len(net.gen))):
        priced = costs.element[costs.et == "dcline"].to_numpy()
        text = f"{_DIFFERS} can lose a DC line's cost where the gen index has gaps"
        warnings += warning(text, dcline=priced)
    return warnings


def _fill_polynomials(
    table: Floats, net: Any, places: dict[str, Ints], generators: int
) -> list[str]:
    poly = net.poly_cost
    given = np.array([poly[list(names)].to_numpy().T for names in (_POLYNOMIAL, _POLYNOMIAL_Q)])
    kept = given.copy()
    if len(net.pwl_cost) and not given[:, 0].any():
        kept[0, 2] = kept[1] = 0
    elif not given[1, :2].any():
        kept[1] = 0
    place = _places(net, poly, places)
    live = place >= 0
    poly, place, given, kept = poly[live], place[live], given[..., live], kept[..., live]
    line, consumer = (poly.et == "dcline").to_numpy(), poly.et.isin(CONSUMERS).to_numpy()
    _refuse_reactive_dcline(poly.element[line & kept[1].any(axis=0)])
    dropped = (np.nan_to_num(given) != kept).any(axis=(0, 1))
    negated = (line | consumer) & kept[:, [0, 2]].any(axis=(0, 1))

    kept[:, 1, consumer] *= -1
    data = slice(Cost.DATA, Cost.DATA + 3)
    table[place, data] = kept[0].T
    table[place[~line] + generators, data] = kept[1].T[~line]
    unused = (
        "only cp1 counts beside piecewise-linear costs" if len(net.pwl_cost) else "cq0 is unused"
    )
    return [
        *_warnings(f"As in runopp, {unused}", poly[dropped]),
        *_warnings(f"{_DIFFERS} negates the constant and quadratic terms of", poly[negated]),
    ]


def _fill_pieces(table: Floats, net: Any, places: dict[str, Ints], generators: int) -> list[str]:
    place = _places(net, net.pwl_cost, places)
    pwl, place = net.pwl_cost[place >= 0], place[place >= 0]
    if len(unknown := pwl.power_type[~pwl.power_type.isin(["p", "q"])]):
        raise InputError(f"a pwl_cost has the power_type '{unknown.iloc[0]}', not 'p' or 'q'")
    _refuse_reactive_dcline(pwl.element[(pwl.et == "dcline") & (pwl.power_type == "q")])
    unmirrored = np.zeros(len(pwl), dtype=bool)
    for k, cost in enumerate(pwl.itertuples()):
        x, y, slopes = _points(cost.points, f"{cost.et} {cost.element}")
        unmirrored[k] = cost.et in (*CONSUMERS, "dcline") and np.ptp(slopes) > 0
        points = np.c_[-x, y][::-1] if cost.et in CONSUMERS else np.c_[x, y]
        row = table[place[k] + generators * (cost.power_type == "q")]
        row[: Cost.DATA + points.size] = CostModel.PIECEWISE, 0, 0, len(x), *points.ravel()
    return [
        *_warnings(f"{_DIFFERS} does not mirror the breakpoints of", pwl[unmirrored]),
        *_warnings(
            f"{_DIFFERS} can charge another unit with the reactive pwl_cost of",
            pwl[pwl.power_type == "q"],
        ),
    ]


def _points(areas: Any, owner: str) -> tuple[Floats, Floats, Floats]:
    """The corners and slopes of [[from, to, slope], ...]. The first line passes through 0."""
    table = np.array(areas, dtype=float)
    if table.ndim != 2 or table.shape[1] != 3 or (table[1:, 0] != table[:-1, 1]).any():
        raise InputError(f"the pwl_cost of {owner} needs consecutive areas [from, to, slope]")
    start, end, slopes = table.T
    y = np.cumsum([start[0] * slopes[0], *((end - start) * slopes)])
    x = np.append(start[0], end)
    # An area of no width adds nothing, and has no slope of its own.
    distinct = np.append(True, end != start)
    if distinct.sum() == 1:
        return np.array([0.0, 1.0]), np.array([0.0, slopes[0]]), slopes[:1]
    return x[distinct], y[distinct], slopes


def _refuse_reactive_dcline(elements: pd.Series) -> None:
    if len(elements):
        raise InputError(
            f"{listed('dcline', elements.to_numpy())}: a cost on a DC line's reactive power is "
            "not modelled"
        )
