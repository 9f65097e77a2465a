"""Outputs whose limits are infinite or huge, where any slope left over would ruin the bound."""

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.certificate.ball import Ball, grow, least, sum_above
from opfsdr.certificate.costs import EnclosedCost
from opfsdr.certificate.model import EnclosedRows, Model

WIDE = 1e4
"""Per unit. It and the next two choose among valid bounds, so no proof depends on them."""
PASSES = 3
ROUNDS = 8


def line_slopes(rows: EnclosedRows, cost: EnclosedCost, weight: Ball) -> Ball:
    """The slope of each line of the cost once Σ weight·(R·u) is added."""
    added = (rows.coefficient * weight[rows.row]).sum_by(rows.output, len(cost.quadratic))
    return cost.slope + added[cost.output]


def implied_limits(model: Model) -> tuple[Floats, Floats]:
    """The outputs' limits, narrowed by what the balances and couplings imply if any is wide.

    From Σ a·u ≤ b follows a_k·u_k ≤ max(b, 0) + Σ over the other terms max(−a·u, 0).
    """
    rows, lower, upper = model.rows, model.lower.copy(), model.upper.copy()
    if _narrow(lower, upper):
        return lower, upper
    row = np.concatenate([rows.row, rows.row + len(rows.upper)])
    output = np.tile(rows.output, 2)
    a = Ball.join([rows.coefficient, -rows.coefficient])
    b = np.maximum(np.concatenate([rows.upper, -rows.lower]), 0)
    rising, falling = a.lower > 0, a.upper < 0
    for _ in range(PASSES):
        room = np.maximum(-least(a, lower[output], upper[output]), 0)
        limit = grow((b[row] + _sum_of_others(row, room, len(b))) * a.inverse().largest)
        np.fmin.at(upper, output[rising], limit[rising])
        np.fmax.at(lower, output[falling], -limit[falling])
        if _narrow(lower, upper):
            break
    return lower, upper


def _narrow(lower: Floats, upper: Floats) -> bool:
    return bool(np.all((lower >= -WIDE) & (upper <= WIDE)))


def _sum_of_others(group: Ints, values: Floats, count: int) -> Floats:
    """At least the sum of each value's group without it. Exact only for the largest."""
    largest = _best_of_each(group, values)
    rest = values.copy()
    rest[largest] = 0
    others = sum_above(group, values, count)[group]
    others[largest] = sum_above(group, rest, count)[group[largest]]
    return others


def _best_of_each(group: Ints, score: Floats) -> Ints:
    """The place of the highest score in each group."""
    order = np.lexsort((-score, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def cancel_slopes(
    model: Model, cost: EnclosedCost, start: Floats, lower: Floats, upper: Floats
) -> tuple[Ball, Bools]:
    """Weights near `start` under which no cost falls towards a wide limit, where that can be had.

    Also returns the lines whose slope these weights make exactly zero.
    """
    weight, flat = Ball(start), np.zeros(len(cost.output), dtype=bool)
    straight = cost.quadratic == 0
    above, below = straight & (upper > WIDE), straight & (lower < -WIDE)
    if not (above | below).any():
        return weight, flat
    steepest = _best_of_each(cost.output, cost.slope.mid)[above]
    shallowest = _best_of_each(cost.output, -cost.slope.mid)[below]
    lines = np.concatenate([steepest, shallowest])
    chosen = np.zeros(0, dtype=np.int64)
    for _ in range(ROUNDS):
        slope = line_slopes(model.rows, cost, weight)
        fall = np.concatenate([-slope.lower[steepest], slope.upper[shallowest]])
        wrong = np.flatnonzero((fall > 0) & ~flat[lines])
        if not len(wrong):
            break
        # The latest and the worst go first, and so win a row that several lines want.
        chosen = np.concatenate([lines[wrong[np.argsort(-fall[wrong])]], chosen])
        weight, flat = _solve_weights(model, cost, start, chosen)
    return weight, flat


def _solve_weights(
    model: Model, cost: EnclosedCost, start: Floats, lines: Ints
) -> tuple[Ball, Bools]:
    """Define one weight for each line, in turn, as the real number that makes its slope zero.

    A line's turn comes when all its other rows have their final weights. The ball holds that
    real number, so the slope is exactly zero although no double would make it so.
    """
    rows, weight = model.rows, Ball(start)
    flat = np.zeros(len(cost.output), dtype=bool)
    free = rows.movable.copy()
    entry_of = np.zeros(len(cost.quadratic), dtype=np.int64)
    while True:
        entries = np.flatnonzero(free[rows.row])
        entry_of[rows.output[entries]] = entries
        unknowns = np.bincount(rows.output[entries], minlength=len(entry_of))
        lines = lines[unknowns[cost.output[lines]] > 0]
        if not len(lines):
            return weight, _with_twins(rows, cost, flat)
        ready = lines[unknowns[cost.output[lines]] == 1]
        if not len(ready):
            mine = entries[rows.output[entries] == cost.output[lines[0]]]
            free[rows.row[mine].min()] = False
            continue
        row, first = np.unique(rows.row[entry_of[cost.output[ready]]], return_index=True)
        ready = ready[first]
        coefficient = rows.coefficient[entry_of[cost.output[ready]]]
        solved = weight[row] - line_slopes(rows, cost, weight)[ready] * coefficient.inverse()
        mid, radius = weight.mid.copy(), weight.radius.copy()
        mid[row], radius[row] = solved.mid, solved.radius
        weight = Ball(mid, radius)
        flat[ready], free[row] = True, False


def _with_twins(rows: EnclosedRows, cost: EnclosedCost, flat: Bools) -> Bools:
    """A line is flat too if a flat one has the same origin and lies in the same single row."""
    outputs = np.arange(len(cost.quadratic))
    place = -1 - outputs
    alone = np.bincount(rows.output)[rows.output] == 1
    place[rows.output[alone]] = rows.row[alone]
    near = np.flatnonzero(np.isin(place[cost.output], place[cost.output[flat]]))
    identity = np.column_stack([place[cost.output[near]], cost.origin[near]])
    kind = np.unique(identity, axis=0, return_inverse=True)[1].ravel()
    found = flat.copy()
    found[near] = np.isin(kind, kind[flat[near]])
    return found
