"""A lower bound, or infeasibility, proven from any multipliers. See docs/explanation/proof.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opfsdr.arrays import Bools
from opfsdr.certificate.ball import sum_below
from opfsdr.certificate.model import Model
from opfsdr.certificate.outputs import OutputPart
from opfsdr.certificate.subject import Subject, own_subject
from opfsdr.certificate.voltages import voltage_part
from opfsdr.grid.case import Case
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions

LARGEST_BLOCK = 600
"""Far beyond what any solver can take."""


@dataclass(frozen=True)
class Proof:
    lower_bound: float | None = None
    """No feasible point costs less. None if nothing finite follows, or if there is none."""
    infeasible: bool = False


def prove(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> Proof:
    """What the multipliers prove about `network`, which is `build_network(case, options)`."""
    return prove_subject(own_subject(case, options, network), multipliers)


def prove_subject(subject: Subject, multipliers: Multipliers | None) -> Proof:
    """Multipliers may hold anything: poor ones prove less.

    Crossed limits and stranded loads need none.
    """
    network = subject.network
    buses, units = network.buses, network.units
    # Rounding never swaps two numbers, so limits that cross as doubles cross as decimals.
    if np.any(units.lower > units.upper) or np.any(buses.vmin > buses.vmax):
        return Proof(infeasible=True)
    if stranded_loads(network).any():
        return Proof(infeasible=True)
    if multipliers is None:
        return Proof()
    with np.errstate(all="ignore"):
        model = subject.model
        multipliers = usable(model, multipliers)
        if multipliers is None:
            return Proof()
        try:
            voltages = sum_below(voltage_part(model, multipliers).lower)
        except np.linalg.LinAlgError:
            return Proof()
        outputs = OutputPart(model, multipliers)
        # At a feasible point the Lagrangian without its cost is at most zero.
        if voltages > -outputs.bound(model.no_cost):
            return Proof(infeasible=True)
        bound = sum_below(np.array([voltages, outputs.bound(model.cost)]))
    return Proof(bound if np.isfinite(bound) else None)


def stranded_loads(network: Network) -> Bools:
    """The buses that have a load and nothing else, so that their balance reads 0 = load."""
    stranded = (network.buses.load != 0) & (network.buses.shunt == 0)
    for attached in (network.units.bus, network.branches.from_bus, network.branches.to_bus):
        stranded[attached] = False
    return stranded


def usable(model: Model, multipliers: Multipliers) -> Multipliers | None:
    """The multipliers as finite doubles, or None if they do not fit the network."""
    buses, branches = len(model.vmin), len(model.near) // 2
    start, members = multipliers.clique_start, multipliers.clique_bus
    if not all(a.ndim == 1 and a.dtype.kind in "iu" for a in (start, members)) or not len(start):
        return None
    start, members = start.astype(np.int64), members.astype(np.int64)
    if start[0] != 0 or start[-1] != len(members) or np.any(start[1:] < start[:-1]):
        return None
    if np.any((members < 0) | (members >= buses)):
        return None
    # A block costs the cube of its order, so a small file must not hold a needlessly large one.
    clique = np.repeat(np.arange(len(start) - 1), np.diff(start))
    if (
        np.diff(start).max(initial=0) > LARGEST_BLOCK
        or not np.diff(np.sort(clique * buses + members)).all()
    ):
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
