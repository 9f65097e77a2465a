"""MATPOWER's cost tables, as functions of the outputs in per unit."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints, ragged
from opfsdr.grid.checks import LARGEST, Rows
from opfsdr.grid.columns import Cost, CostModel
from opfsdr.grid.network import Buses, Costs, Units


@dataclass(frozen=True)
class _Priced:
    """Rows of a cost table. Each prices x = scale·u[output], in MW or MVAr."""

    owners: Rows
    table: str
    row: Ints
    output: Ints
    scale: float
    what: str

    @property
    def values(self) -> Floats:
        return getattr(self.owners.case, self.table)[self.row]

    def refuse(self, bad: Bools, cause: str) -> None:
        if bad.any():
            k, case = int(np.argmax(bad)), self.owners.case
            owner = case.label(self.owners.table, self.owners.row[k])
            raise case.error(f"the {self.what} of {owner} {cause}", self.table, self.row[k])


def loss_costs(base_mva: float, buses: Buses, units: Units) -> Costs:
    """Generation minus load, in MW. What a DC line loses is part of it."""
    linear = np.concatenate([np.where(units.terminal, 0.0, base_mva), np.zeros(len(units))])
    constant = -base_mva * float(buses.load.real.sum())
    none = np.zeros(0)
    return Costs(np.zeros(len(linear)), linear, constant, none.astype(np.int64), none, none)


def case_costs(gen: Rows, lines: Rows) -> tuple[Costs, list[str]]:
    """The costs of the generators and DC lines in service, and warnings about them."""
    outputs = 2 * (len(gen.row) + 2 * len(lines.row))
    quadratic, linear, constant = np.zeros(outputs), np.zeros(outputs), 0.0
    segments, warnings = [], []
    for priced in _priced(gen, lines):
        _check_layout(priced)
        c0, c1, c2 = _polynomials(priced).T
        quadratic[priced.output] = c2 * priced.scale**2
        linear[priced.output] = c1 * priced.scale
        constant += float(c0.sum())
        owner, slope, intercept, nonconvex = _segments(priced)
        segments.append((priced.output[owner], slope * priced.scale, intercept))
        warnings += priced.owners.warning(
            nonconvex,
            f"A piecewise-linear {priced.what} that is not convex is priced as MATPOWER prices "
            "it, by the highest of its extended segments",
        )
    output, slope, intercept = (np.concatenate(part) for part in zip(*segments, strict=True))
    order = np.argsort(output, kind="stable")
    costs = Costs(quadratic, linear, constant, output[order], slope[order], intercept[order])
    return costs, warnings


def _priced(gen: Rows, lines: Rows) -> list[_Priced]:
    case, count = gen.case, len(gen.case.gen)
    if case.gencost is None:
        raise case.error(
            f"the case has no generator costs{' (gencost)' * (case.format == 'matpower')}. Give "
            "a .rop file or a CSV table with --costs, or minimize the losses with --objective loss"
        )
    if len(case.gencost) not in (count, 2 * count):
        raise case.error(
            f"gencost has {len(case.gencost)} rows for {count} generators. "
            f"It needs {count}, or {2 * count} with reactive costs"
        )
    base, active = case.base_mva, np.arange(len(gen.row))
    parts = [_Priced(gen, "gencost", gen.row, active, base, "cost")]
    if len(case.gencost) > count:
        reactive = active + len(gen.row) + 2 * len(lines.row)
        parts.append(_Priced(gen, "gencost", gen.row + count, reactive, base, "reactive cost"))
    if len(lines.row) and case.dclinecost is not None:
        if len(case.dclinecost) != len(case.dcline):
            raise case.error(
                f"dclinecost has {len(case.dclinecost)} rows for {len(case.dcline)} DC lines"
            )
        # The flow into a line is the negative of what its from end gives the grid.
        from_ends = len(gen.row) + np.arange(len(lines.row))
        parts.append(_Priced(lines, "dclinecost", lines.row, from_ends, -base, "cost"))
    return parts


def _check_layout(priced: _Priced) -> None:
    values = priced.values
    model, count, data = values[:, Cost.MODEL], values[:, Cost.COUNT], values[:, Cost.DATA :]
    priced.refuse(
        ~np.isin(model, list(CostModel)),
        "has a model that is neither 1 (piecewise linear) nor 2 (polynomial)",
    )
    whole = (count >= 0) & (count == np.floor(count))
    priced.refuse(~whole, "has a count (NCOST) that is not a whole number")
    piecewise = model == CostModel.PIECEWISE
    priced.refuse(piecewise & (count < 2), "is piecewise linear with fewer than two points")
    used = np.where(piecewise, 2 * count, count)
    priced.refuse(used > data.shape[1], "has fewer numbers than its count (NCOST) asks for")
    bad = ~(np.abs(data) <= LARGEST) & (np.arange(data.shape[1]) < used[:, None])
    priced.refuse(np.any(bad, axis=1), "holds a value that is not a finite number")


def _polynomials(priced: _Priced) -> Floats:
    """The coefficients of 1, x and x² in each row: zeros for a piecewise-linear one."""
    values = priced.values
    polynomial = values[:, Cost.MODEL] == CostModel.POLYNOMIAL
    count = np.where(polynomial, values[:, Cost.COUNT], 0).astype(np.int64)
    owner, power = ragged(count)
    coefficients = np.zeros((len(values), count.max(initial=3)))
    coefficients[owner, power] = values[owner, Cost.DATA + count[owner] - 1 - power]
    priced.refuse(
        np.any(coefficients[:, 3:], axis=1),
        "is cubic or of higher degree. Only convex quadratic and piecewise-linear costs are "
        "modelled",
    )
    priced.refuse(
        coefficients[:, 2] < 0,
        "is concave: its quadratic coefficient is negative. Only convex costs are modelled",
    )
    return coefficients[:, :3]


def _segments(priced: _Priced) -> tuple[Ints, Floats, Floats, Bools]:
    """Each segment's row, slope and intercept, and the rows that are not convex."""
    values = priced.values
    piecewise = values[:, Cost.MODEL] == CostModel.PIECEWISE
    owner, k = ragged(np.where(piecewise, values[:, Cost.COUNT] - 1, 0).astype(np.int64))
    x0, y0, x1, y1 = (values[owner, Cost.DATA + 2 * k + offset] for offset in range(4))

    def rows_with(segments: Bools) -> Bools:
        return np.bincount(owner[segments], minlength=len(values)) > 0

    priced.refuse(rows_with(x1 - x0 < 1 / LARGEST), "has points whose outputs do not increase")
    slope = (y1 - y0) / (x1 - x0)
    # Points rounded to a file's digits make equal slopes differ slightly, which needs no warning.
    falls = (k > 0) & (np.roll(slope, 1) - slope > 1e-4 * np.abs(slope) + 1e-9)
    return owner, slope, y0 - slope * x0, rows_with(falls)
