"""A lower bound, or infeasibility, proven from any multipliers. See docs/proof.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opfsdr.certificate.ball import sum_below
from opfsdr.certificate.model import Model, enclose
from opfsdr.certificate.outputs import output_parts
from opfsdr.certificate.voltages import voltage_part
from opfsdr.grid.case import Case
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions


@dataclass(frozen=True)
class Proof:
    lower_bound: float | None = None
    """No feasible point costs less. None if nothing finite follows, or if there is none."""
    infeasible: bool = False


def prove(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> Proof:
    """What the multipliers prove about `network`, which is `build_network(case, options)`.

    They may hold anything: poor ones prove less. Without any, only crossed limits are looked for.
    """
    with np.errstate(all="ignore"):
        model = enclose(case, options, network)
        if np.any(model.lower > model.upper) or np.any(model.vmin > model.vmax):
            return Proof(infeasible=True)
        multipliers = usable(model, multipliers)
        if multipliers is None:
            return Proof()
        try:
            voltages = sum_below(voltage_part(model, multipliers).lower)
        except np.linalg.LinAlgError:
            return Proof()
        costed, free = output_parts(model, multipliers, [model.cost, model.no_cost])
        # At a feasible point the Lagrangian without its cost is at most zero.
        if voltages > -free.lower:
            return Proof(infeasible=True)
        bound = sum_below(np.array([voltages, costed.lower]))
    return Proof(bound if np.isfinite(bound) else None)


def usable(model: Model, multipliers: Multipliers | None) -> Multipliers | None:
    """The multipliers as finite doubles, or None if they do not fit the network."""
    if multipliers is None:
        return None
    buses, branches = len(model.vmin), len(model.near) // 2
    start, members = multipliers.clique_start, multipliers.clique_bus
    if not all(a.ndim == 1 and a.dtype.kind in "iu" for a in (start, members)) or not len(start):
        return None
    start, members = start.astype(np.int64), members.astype(np.int64)
    if start[0] != 0 or start[-1] != len(members) or np.any(start[1:] < start[:-1]):
        return None
    if np.any((members < 0) | (members >= buses)):
        return None
    expected = {
        "balance": (buses, complex),
        "flow_from": (branches, complex),
        "flow_to": (branches, complex),
        "angle_min": (branches, float),
        "angle_max": (branches, float),
        "coupling": (len(model.rows.upper) - 2 * buses, float),
        "blocks": (int(np.sum(np.diff(start) ** 2)), float),
    }
    arrays: dict[str, Any] = {}
    for name, (length, kind) in expected.items():
        values = getattr(multipliers, name)
        if values.shape != (length,) or not np.can_cast(values.dtype, kind):
            return None
        arrays[name] = np.where(np.isfinite(values), values, 0).astype(kind)
    return Multipliers(clique_start=start, clique_bus=members, **arrays)
