"""The enclosure of a joined network: each state's from its own case, and then the links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from opfsdr.arrays import Floats, Ints
from opfsdr.certificate.ball import UNIT, Ball, grow, modulus
from opfsdr.certificate.costs import EnclosedCost
from opfsdr.certificate.model import (
    EnclosedRows,
    Model,
    Numbers,
    assemble,
    case_numbers,
    free_of_cost,
    stack_rows,
)
from opfsdr.grid.case import Case
from opfsdr.grid.join import Joined, stack_pairs
from opfsdr.grid.network import Costs, Network
from opfsdr.grid.options import ModelOptions

ROUNDINGS = 64
"""More than any number of a link or a fitting has met: each is a short product or quotient."""


def enclose_joined(joined: Joined, cases: Sequence[Case], options: ModelOptions) -> Model:
    """State k of `joined` is `build_network(cases[k], options)`."""
    parts = [
        _weighted(case_numbers(case, options, state), weight)
        for case, state, weight in zip(cases, joined.states, joined.weights, strict=True)
    ]
    if joined.fittings:
        parts.append(rounded_numbers(joined.fittings.network))
    places = [joined.outputs(k) for k in range(len(parts))]
    rows = [replace(p.couplings, output=places[k][p.couplings.output]) for k, p in enumerate(parts)]
    outputs = 2 * int(joined.unit_start[-1])
    rows += [_rows(x.matrix(outputs), x.lower, x.upper, x.size) for x in joined.links]
    numbers = Numbers(
        load=Ball.join([part.load for part in parts]),
        shunt=Ball.join([part.shunt for part in parts]),
        own=_by_end([part.own for part in parts]),
        other=_by_end([part.other for part in parts]),
        angle_min=Ball.join([part.angle_min for part in parts]),
        angle_max=Ball.join([part.angle_max for part in parts]),
        couplings=stack_rows(rows),
        cost=_summed([part.cost for part in parts], places),
    )
    return assemble(joined.network, numbers)


def rounded_numbers(network: Network) -> Numbers:
    """A network's own doubles, each within ROUNDINGS of itself.

    That encloses the fittings. For a case's network it only estimates, since sums can cancel.
    """
    buses, branches, ties = network.buses, network.branches, network.couplings
    limits = np.nan_to_num(np.abs([ties.lower, ties.upper]), posinf=0.0).max(axis=0)
    angles = (np.degrees(limit) for limit in (branches.angle_min, branches.angle_max))
    return Numbers(
        _rounded(buses.load),
        _rounded(buses.shunt),
        _rounded(np.concatenate([branches.yff, branches.ytt])),
        _rounded(np.concatenate([branches.yft, branches.ytf])),
        Ball(next(angles)),
        Ball(next(angles)),
        _rows(ties.matrix, ties.lower, ties.upper, limits),
        _rounded_cost(network.costs),
    )


def _rounded(values: ArrayLike) -> Ball:
    return Ball(values, grow(ROUNDINGS * UNIT * modulus(np.asarray(values))))


def _rows(matrix: sp.csr_array, lower: Floats, upper: Floats, size: Floats) -> EnclosedRows:
    entries, error = matrix.tocoo(), grow(ROUNDINGS * UNIT * size)
    return EnclosedRows(
        row=entries.row.astype(np.int64),
        output=entries.col.astype(np.int64),
        coefficient=_rounded(entries.data),
        lower=Ball(lower, error).lower,
        upper=Ball(upper, error).upper,
        movable=lower == upper,
    )


def _rounded_cost(costs: Costs) -> EnclosedCost:
    plain = np.setdiff1d(np.arange(len(costs.linear)), costs.segment_output)
    output, zero = np.concatenate([plain, costs.segment_output]), np.zeros(len(plain))
    order = np.argsort(output, kind="stable")
    slope = (costs.linear[output] + np.concatenate([zero, costs.segment_slope]))[order]
    intercept = np.concatenate([zero, costs.segment_intercept])[order]
    origin = np.column_stack([0 * slope, 0 * slope, 0 * slope + 1, slope])
    balls = _rounded(slope), _rounded(intercept), _rounded([costs.constant])
    return EnclosedCost(costs.quadratic, output[order], *balls, origin)


def _weighted(numbers: Numbers, weight: float) -> Numbers:
    cost, factor = numbers.cost, _rounded(weight)
    if weight == 0:
        return replace(numbers, cost=free_of_cost(len(cost.quadratic)))
    weighted = replace(
        cost,
        quadratic=np.maximum((factor * cost.quadratic).lower, 0),
        slope=cost.slope * factor,
        intercept=cost.intercept * factor,
        constant=cost.constant * factor,
    )
    return replace(numbers, cost=weighted)


def _by_end(parts: Sequence[Ball]) -> Ball:
    return Ball(stack_pairs([p.mid for p in parts]), stack_pairs([p.radius for p in parts]))


def _summed(costs: Sequence[EnclosedCost], places: Sequence[Ints]) -> EnclosedCost:
    """Only lines at one bus are ever compared by their origin, and those have one weight."""
    output = np.concatenate([at[cost.output] for at, cost in zip(places, costs, strict=True)])
    order = np.argsort(output, kind="stable")
    return EnclosedCost(
        quadratic=stack_pairs([cost.quadratic for cost in costs]),
        output=output[order],
        slope=Ball.join([cost.slope for cost in costs])[order],
        intercept=Ball.join([cost.intercept for cost in costs])[order],
        constant=Ball.join([cost.constant for cost in costs]),
        origin=np.concatenate([cost.origin for cost in costs])[order],
    )
