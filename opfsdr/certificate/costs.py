"""A case's costs as balls, in the one form that the proof minimizes."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats, Ints, ragged
from opfsdr.certificate.ball import Ball
from opfsdr.grid import columns
from opfsdr.grid.case import Case
from opfsdr.grid.network import Units
from opfsdr.grid.options import ModelOptions


@dataclass(frozen=True)
class EnclosedCost:
    """At least Σ constant + Σ over outputs (quadratic·u² + max of slope·u + intercept).

    The maximum runs over the lines that name the output in `output`, which is sorted and names
    each one.
    """

    quadratic: Floats
    output: Ints
    slope: Ball
    intercept: Ball
    constant: Ball
    origin: Floats
    """For each line, two points on it as the case gives them. Equal rows mean equal slopes."""


def linear_cost(price: Floats, scale: Ball, constant: Ball) -> EnclosedCost:
    """Σ constant + Σ price·scale·u."""
    zero = np.zeros(len(price))
    origin = np.column_stack([zero, zero, zero + 1, price])
    return EnclosedCost(zero, np.arange(len(price)), scale * price, Ball(zero), constant, origin)


def enclose_cost(case: Case, options: ModelOptions, units: Units, demand: Ball) -> EnclosedCost:
    """The objective that the options choose. `demand` is each bus's active load in MW."""
    base, count = Ball.read(case.base_mva), len(units)
    if options.objective == "loss":
        return linear_cost(np.concatenate([~units.terminal, np.zeros(count)]), base, -demand)

    table, sign = _cost_table(case, units)
    terms, data = table[:, columns.Cost.COUNT].astype(np.int64), table[:, columns.Cost.DATA :]
    piecewise = table[:, columns.Cost.MODEL] == columns.CostModel.PIECEWISE
    every = np.arange(len(table))
    c0, c1, c2 = (
        np.where(~piecewise & (terms > power), data[every, np.maximum(terms - 1 - power, 0)], 0)
        for power in range(3)
    )
    output, place = ragged(np.where(piecewise, terms - 1, 1))
    segment = piecewise[output]
    origin = data[output[:, None], 2 * place[:, None] + np.arange(4)]
    origin[~segment] = [0, 0, 1, 0]
    origin[~segment, 3] = c1[~piecewise]
    x0, y0, x1, y1 = (Ball.read(column) for column in origin.T)
    slope = ((y1 - y0) * (x1 - x0).inverse()).where(segment, y1)
    return EnclosedCost(
        quadratic=np.maximum((Ball.read(c2) * base * base).lower, 0),
        output=output,
        slope=slope * base * sign[output],
        intercept=y0 - slope * x0,
        constant=Ball.read(c0),
        origin=origin,
    )


def _cost_table(case: Case, units: Units) -> tuple[Floats, Floats]:
    """A cost row for each output, which prices sign·u in MW. A row of zeros costs nothing."""
    assert case.gencost is not None
    generators = np.flatnonzero(~units.terminal)
    from_ends = np.split(np.flatnonzero(units.terminal), 2)[0]
    parts = [(generators, case.gencost[units.row[generators]])]
    if len(case.gencost) > len(case.gen):
        reactive = case.gencost[units.row[generators] + len(case.gen)]
        parts.append((generators + len(units), reactive))
    if len(from_ends) and case.dclinecost is not None:
        parts.append((from_ends, case.dclinecost[units.row[from_ends]]))
    table = np.zeros((2 * len(units), 4 + max(rows.shape[1] for _, rows in parts)))
    for outputs, rows in parts:
        table[outputs, : rows.shape[1]] = rows
    sign = np.ones(len(table))
    sign[from_ends] = -1
    return table, sign
