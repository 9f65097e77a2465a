"""A network as islands that are searched apart, and their outcomes as one."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from opfsdr.arrays import Bools
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.islands import Part
from opfsdr.grid.network import Costs, Network, OperatingPoint
from opfsdr.local.solution import LimitPrices, LocalSolution, Obstacle

_TABLE_OF_PRICE = {
    "vm": "buses",
    "lower": "outputs",
    "upper": "outputs",
    "flow": "branches",
    "angle": "branches",
    "coupling": "couplings",
}


def priced_network(part: Part) -> Network:
    """The part alone, with the costs of its outputs."""
    if part.buses.all():
        return part.whole
    costs, outputs = part.whole.costs, part.outputs
    kept = outputs[costs.segment_output]
    own = Costs(
        quadratic=costs.quadratic[outputs],
        linear=costs.linear[outputs],
        constant=0.0,
        segment_output=(np.cumsum(outputs) - 1)[costs.segment_output[kept]],
        segment_slope=costs.segment_slope[kept],
        segment_intercept=costs.segment_intercept[kept],
    )
    return replace(part.network(), costs=own)


def restricted(point: OperatingPoint, part: Part) -> OperatingPoint:
    return OperatingPoint(point.vm[part.buses], point.va[part.buses], point.output[part.outputs])


def joined(parts: Sequence[Part], found: Sequence[LocalSolution]) -> LocalSolution:
    """The whole network's solution. Its point is checked again, as a whole."""
    if len(parts) == 1:
        return found[0]
    iterations = sum(one.iterations for one in found)
    if missing := [one for one in found if one.point is None]:
        placed = (_placed(o, p) for p, one in zip(parts, found, strict=True) for o in one.obstacles)
        obstacles = tuple(sorted(placed, key=lambda obstacle: -obstacle.violation))
        violation = obstacles[0].violation if obstacles else None
        return LocalSolution(missing[0].status, iterations, violation, obstacles=obstacles)
    masks = {
        table: [getattr(part, table) for part in parts] for table in set(_TABLE_OF_PRICE.values())
    }

    def spread(table: str, name: str, owners: Sequence[Any]) -> Any:
        return _spread(masks[table], [getattr(owner, name) for owner in owners])

    points = [one.point for one in found]
    vm, va = (spread("buses", name, points) for name in ("vm", "va"))
    point = OperatingPoint(vm, va, spread("outputs", "output", points))
    check = check_point(parts[0].whole, point)
    if not check.feasible:
        return LocalSolution("failed", iterations, check.max_violation)
    whole = LocalSolution(
        "feasible", iterations, check.max_violation, point, check.cost, start=found[0].start
    )
    if any(one.status != "solved" for one in found):
        return whole
    limits = {
        field.name: spread(table, field.name, [one.limit_prices for one in found])
        for field in fields(LimitPrices)
        for prefix, table in _TABLE_OF_PRICE.items()
        if field.name.startswith(prefix)
    }
    prices = spread("buses", "prices", found)
    return replace(whole, status="solved", prices=prices, limit_prices=LimitPrices(**limits))


def _spread(masks: Sequence[Bools], pieces: Sequence[Any]) -> Any:
    whole = np.zeros(len(masks[0]), dtype=pieces[0].dtype)
    for mask, piece in zip(masks, pieces, strict=True):
        whole[mask] = piece
    return whole


def _placed(obstacle: Obstacle, part: Part) -> Obstacle:
    """With the places that its buses and its constraint have in the whole network."""
    table, index = obstacle.constraint.table, obstacle.constraint.index
    mask = part.buses[part.whole.units.bus] if table == "units" else getattr(part, table)
    constraint = replace(obstacle.constraint, index=int(np.flatnonzero(mask)[index]))
    return Obstacle(np.flatnonzero(part.buses), obstacle.violation, constraint)
