"""The limits that carry a proof of infeasibility."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.ball import Ball
from opfsdr.certificate.bound import stranded_loads, usable
from opfsdr.certificate.model import enclose
from opfsdr.certificate.outputs import OutputPart
from opfsdr.certificate.unlimited import WIDE, line_slopes
from opfsdr.certificate.voltages import angle_multipliers, flow_multipliers, voltage_part
from opfsdr.grid.case import Case
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions

COVERED = 0.95
"""Limits are listed until they carry this much of the proof,"""
MOST_NAMED = 6
"""but no more than this many."""


@dataclass(frozen=True)
class Limit:
    name: str
    share: float
    """Its part in the proof: its multiplier times its size, over the sum of those products."""


class _Weights(NamedTuple):
    """One kind of limit, and its weight in the proof at each element of a table."""

    name: str
    table: str
    weight: Floats


def carrying_limits(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> tuple[tuple[Limit, ...], int]:
    with np.errstate(all="ignore"):
        kinds = _weights(case, options, network, multipliers)
    weight = np.concatenate([np.zeros(0), *(kind.weight for kind in kinds)])
    weight = np.where(np.isfinite(weight) & (weight > 0), weight, 0)
    if not weight.any():
        return (), 0
    order = np.argsort(-weight, kind="stable")
    share = weight[order] / weight.sum()
    needed = int(np.searchsorted(np.cumsum(share), COVERED)) + 1
    ends = np.cumsum([len(kind.weight) for kind in kinds])
    limits = []
    for place, part in zip(order[: min(needed, MOST_NAMED)], share, strict=False):
        k = int(np.searchsorted(ends, place, side="right"))
        index = int(place - ends[k] + len(kinds[k].weight))
        limits.append(Limit(_name(case, network, kinds[k], index), float(part)))
    return tuple(limits), needed - len(limits)


def _weights(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> list[_Weights]:
    """How much the proof would lose if each limit were eased in proportion to its size.

    A limit near zero has no size of its own, and is given a tenth of an average load.
    """
    model = enclose(case, options, network)
    multipliers = None if multipliers is None else usable(model, multipliers)
    if multipliers is None:
        return [_Weights("load at", "bus", np.abs(network.buses.load) * stranded_loads(network))]
    buses, branches, couplings = network.buses, network.branches, network.couplings
    typical = 0.1 * np.abs(buses.load).sum() / max(np.count_nonzero(buses.load), 1) or 1.0

    square = voltage_part(model, multipliers).square
    slope = line_slopes(model.rows, model.no_cost, Ball(OutputPart(model, multipliers).start)).mid
    lower, upper = model.lower, model.upper
    pmin, qmin = np.split(slope * (lower >= -WIDE) * np.maximum(abs(lower), typical), 2)
    pmax, qmax = np.split(-slope * (upper <= WIDE) * np.maximum(abs(upper), typical), 2)
    flow = np.abs(flow_multipliers(model, multipliers)) * model.rate
    flow *= 2 * model.rate if network.flow_limit == "I" else 1
    below, above = angle_multipliers(model, multipliers)
    level = np.abs(np.where(multipliers.coupling > 0, couplings.upper, couplings.lower))
    coupling = np.abs(multipliers.coupling) * np.maximum(level, typical)
    kinds = [
        _Weights("Vmin at", "bus", 2 * square * buses.vmin**2),
        _Weights("Vmax at", "bus", -2 * square * buses.vmax**2),
        _Weights("Pmin of", "unit", pmin),
        _Weights("Pmax of", "unit", pmax),
        _Weights("Qmin of", "unit", qmin),
        _Weights("Qmax of", "unit", qmax),
        _Weights("rating of", "branch", flow.reshape(2, -1).sum(axis=0)),
        _Weights("angle minimum of", "branch", below * np.maximum(abs(branches.angle_min), 0.1)),
        _Weights("angle maximum of", "branch", above * np.maximum(abs(branches.angle_max), 0.1)),
        _Weights("", "coupling", coupling * (couplings.lower != couplings.upper)),
    ]
    # Where no limit matters, a load is cut off from every source.
    load = (multipliers.balance.conj() * buses.load).real
    every = np.concatenate([kind.weight for kind in kinds])
    if every[np.isfinite(every) & (every > 0)].sum() < 1e-3 * load.sum():
        return [_Weights("load at", "bus", load)]
    return kinds


def _name(case: Case, network: Network, kind: _Weights, index: int) -> str:
    if kind.table == "coupling":
        return network.couplings.names[index]
    if kind.table != "unit":
        rows = network.buses.row if kind.table == "bus" else network.branches.row
        return f"{kind.name} {case.label(kind.table, rows[index])}"
    units = network.units
    if not units.terminal[index]:
        return f"{kind.name} {case.label('gen', units.row[index])}"
    line = case.label("dcline", units.row[index])
    if kind.name.startswith("P"):
        # The from end's output is minus the flow, so its limits swap their names.
        to_end = index >= len(units) - np.count_nonzero(units.terminal) // 2
        return f"{'Pmin' if ('min' in kind.name) == to_end else 'Pmax'} of {line}"
    return f"{kind.name} {line} at {case.label('bus', network.buses.row[units.bus[index]])}"
