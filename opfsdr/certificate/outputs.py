"""The part of the Lagrangian that depends on the outputs u, and its least value.

That part is cost(u) + Σ given·t, where t = R·u has a row for each balance and each coupling, and
`given` is minus the nodal price for a balance and zero for a coupling. For any weights it equals

    cost(u) + Σ weight·t  +  Σ (given − weight)·t,

whose first half is minimized over each output's limits and whose second over each row's range.
"""

from typing import Protocol

import numpy as np

from opfsdr.arrays import Bools, Complexes, Floats, Ints, offsets, ragged
from opfsdr.certificate.ball import Ball, down, least, sum_below
from opfsdr.certificate.costs import EnclosedCost
from opfsdr.certificate.model import EnclosedRows, Model
from opfsdr.certificate.unlimited import cancel_slopes, implied_limits, line_slopes


class Priced(Protocol):
    """The multipliers that the outputs see."""

    @property
    def balance(self) -> Complexes: ...
    @property
    def coupling(self) -> Floats: ...


class OutputPart:
    """The part for one set of multipliers, to be bounded with the cost or without it."""

    def __init__(self, model: Model, multipliers: Priced) -> None:
        self.model, rows, price = model, model.rows, multipliers.balance
        self.given = np.concatenate([-price.real, -price.imag, np.zeros(len(multipliers.coupling))])
        start = np.concatenate([self.given[: 2 * len(price)], multipliers.coupling])
        # A weight that leans on an absent side of a coupling could only give −∞.
        absent = np.isinf(np.where(start > 0, rows.upper, rows.lower))
        self.start = np.where(absent, self.given, start)
        self.lower, self.upper = implied_limits(model)

    def bound(self, cost: EnclosedCost) -> float:
        """A number that the part does not fall below at any feasible point. It may be −∞."""
        plain = self._bound(cost, Ball(self.start), np.zeros(len(cost.output), dtype=bool))
        weight, flat = cancel_slopes(self.model, cost, self.start, self.lower, self.upper)
        return max(plain, self._bound(cost, weight, flat)) if flat.any() else plain

    def _bound(self, cost: EnclosedCost, weight: Ball, flat: Bools) -> float:
        slope = line_slopes(self.model.rows, cost, weight).where(~flat, 0.0)
        each = _least_costs(cost, slope, self.lower, self.upper)
        rows = _least_rows(self.model.rows, self.given, weight)
        total = sum_below(each, rows, cost.constant.lower)
        return total if total < np.inf else -np.inf


def _least_rows(rows: EnclosedRows, given: Floats, weight: Ball) -> Floats:
    moved = (weight.mid != given) | (weight.radius != 0)
    if not moved.any():
        return np.zeros(0)
    return least(-weight[moved] + given[moved], rows.lower[moved], rows.upper[moved])


def _least_costs(cost: EnclosedCost, slope: Ball, lower: Floats, upper: Floats) -> Floats:
    """For each output, the least of quadratic·u² + max over its lines (slope·u + intercept).

    Each line gives a bound, and so does each pair: one line left of any point, the other right
    of it. The best of these is the true minimum.
    """
    output, intercept = cost.output, cost.intercept
    low, high = lower[output], upper[output]
    single = least(slope, low, high)
    curved = np.flatnonzero(cost.quadratic[output] > 0)
    if len(curved):
        parabola = _least_parabolas(
            cost.quadratic[output[curved]], slope[curved], low[curved], high[curved]
        )
        single[curved] = np.fmax(single[curved], parabola)
    best = np.full(len(lower), -np.inf)
    np.fmax.at(best, output, down(single + intercept.lower))

    a, b = _pairs(output, (slope.mid <= 0), (slope.mid >= 0), len(lower))
    if len(a):
        crossing = (intercept.mid[a] - intercept.mid[b]) / (slope.mid[b] - slope.mid[a])
        point = np.clip(crossing, low[a], high[a])
        left = least(slope[a], low[a], point) + intercept.lower[a]
        right = least(slope[b], point, high[a]) + intercept.lower[b]
        np.fmax.at(best, output[a], down(np.minimum(left, right)))
    return best


def _least_parabolas(q: Floats, slope: Ball, lower: Floats, upper: Floats) -> Floats:
    """q·u² + slope·u lies above its vertex, and above its tangent at any point."""
    vertex = -(slope * slope * Ball(q).inverse() * 0.25).upper
    point = np.clip(-slope.mid / (2 * q), lower, upper)
    half = Ball(q) * point
    tangent = down(least(slope + half + half, lower, upper) - (half * point).upper)
    return np.fmax(vertex, tangent)


def _pairs(output: Ints, falling: Bools, rising: Bools, count: int) -> tuple[Ints, Ints]:
    """Each falling line with each other rising line of the same output. `output` is sorted."""
    first, second = np.flatnonzero(falling), np.flatnonzero(rising)
    partners = np.bincount(output[second], minlength=count)
    index, place = ragged(partners[output[first]])
    a = first[index]
    b = second[offsets(partners)[output[a]] + place]
    return a[a != b], b[a != b]
