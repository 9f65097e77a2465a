"""A network's limits in the user's own ids, signs and units, and those that a point breaks."""

import math
from dataclasses import dataclass

import numpy as np

from opfsdr.grid.case import Case
from opfsdr.grid.changes import CONSUMERS
from opfsdr.grid.columns import Bus
from opfsdr.grid.feasibility import Constraint, violations
from opfsdr.grid.network import Network, OperatingPoint

_OPPOSITE = {"Pmin": "Pmax", "Pmax": "Pmin", "Qmin": "Qmax", "Qmax": "Qmin"}
_LOWER = "Vmin", "Pmin", "Qmin", "angle minimum", "lower limit"


@dataclass(frozen=True)
class Owner:
    """One of the user's elements."""

    element: str
    id: int | str | None
    """Text for a PSS/E machine or circuit, and None for an auxiliary element."""
    label: str


@dataclass(frozen=True)
class NamedLimit(Owner):
    limit: str
    unit: str


@dataclass(frozen=True)
class Violation(NamedLimit):
    value: float
    allowed: float
    excess: float
    """Positive, on whichever side the limit lies."""

    def text(self) -> str:
        return (
            f"{self.label}: {self.limit} is {self.allowed:,.6g} {self.unit}, "
            f"and {self.value:,.6g} breaks it by {self.excess:,.4g}"
        )


def listed(heading: str, items: list[str], most: int) -> list[str]:
    """The lines of a summary's list, or none for an empty one."""
    lines = [f"  {item}" for item in items[:most]]
    if len(items) > most:
        lines.append(f"  and {len(items) - most:,} more, which --json lists")
    return ["", heading, *lines] if lines else []


def owner(case: Case, table: str, row: int) -> Owner:
    ids, label = case.ids(table), case.label(table, row)
    found = np.flatnonzero(ids.row == row)
    if not len(found):
        return Owner(f"auxiliary {table}", None, label)
    number = int(ids.id[found[0]]) if ids.key is None else ids.key[found[0]]
    return Owner(str(ids.element[found[0]]), number, label)


def name_limit(case: Case, network: Network, limit: Constraint) -> tuple[NamedLimit, float]:
    """A limit as the user knows it, and the signed factor from per unit to its unit."""
    kind, index, base = limit.kind, limit.index, network.base_mva
    if limit.table == "couplings":
        return NamedLimit("coupling", None, network.couplings.names[index], kind, "MVA"), base
    unit, factor = {"P": ("MW", base), "Q": ("MVAr", base)}.get(kind[0], ("p.u.", 1.0))
    table = {"buses": "bus", "branches": "branch", "units": "gen"}[limit.table]
    if table == "gen" and network.units.terminal[index]:
        table = "dcline"
    who = owner(case, table, getattr(network, limit.table).row[index])
    if kind.startswith("angle"):
        unit, factor = "degree", math.degrees(1)
    elif table == "branch":
        kind, (unit, factor) = "rating", _rating_unit(case, network, index)
    elif table != "bus":
        # Loads, storage and the flow into a DC line count as negative outputs in the network.
        to_end = index >= len(network.units) - np.count_nonzero(network.units.terminal) // 2
        if who.element in CONSUMERS or (table == "dcline" and unit == "MW" and not to_end):
            kind, factor = _OPPOSITE[kind], -factor
        if table == "dcline":
            kind += f" at the {'to' if to_end else 'from'} end"
    return NamedLimit(**vars(who), limit=kind, unit=unit), factor


def _rating_unit(case: Case, network: Network, branch: int) -> tuple[str, float]:
    """pandapower rates a line in kA. Any other limit on current is in MVA at 1 p.u."""
    branches = network.branches
    ends = network.buses.row[[branches.from_bus[branch], branches.to_bus[branch]]]
    near, far = case.bus[ends, Bus.BASE_KV]
    if network.flow_limit == "I" and case.format == "pandapower" and near == far > 0:
        return "kA", network.base_mva / (math.sqrt(3) * float(near))
    return "MW" if network.flow_limit == "P" else "MVA", network.base_mva


def broken_limits(
    case: Case, network: Network, point: OperatingPoint, tolerance: float, balanced: bool
) -> list[Violation]:
    """All that `point` breaks by more than `tolerance`, the worst in per unit first.

    Of a point that is not `balanced`, only the units' active power means anything.
    """
    excesses = violations(network, point)
    # Turning all angles together changes nothing that a user would call a limit.
    del excesses["reference angle", "buses"]
    ends = (excesses.pop((f"rating at the {end} end", "branches")) for end in ("from", "to"))
    excesses["rating", "branches"] = np.maximum(*ends)
    found = [
        (float(excess[k]), Constraint(kind, table, int(k)))
        for (kind, table), excess in excesses.items()
        if balanced or kind in ("Pmin", "Pmax")
        for k in np.flatnonzero(excess > tolerance)
    ]
    found.sort(key=lambda pair: -pair[0])
    return [_violation(case, network, limit, excess) for excess, limit in found]


def _violation(case: Case, network: Network, limit: Constraint, excess: float) -> Violation:
    named, factor = name_limit(case, network, limit)
    allowed = limit_value(network, limit)
    value = allowed - excess if limit.kind in _LOWER else allowed + excess
    value, allowed = value * factor + 0.0, allowed * factor + 0.0
    return Violation(**vars(named), value=value, allowed=allowed, excess=excess * abs(factor))


def limit_value(network: Network, limit: Constraint) -> float:
    """In per unit or radians."""
    buses, branches, units = network.buses, network.branches, network.units
    values = {
        "Vmin": buses.vmin,
        "Vmax": buses.vmax,
        "Pmin": units.lower,
        "Pmax": units.upper,
        "Qmin": units.lower[len(units) :],
        "Qmax": units.upper[len(units) :],
        "rating": branches.rate,
        "angle minimum": branches.angle_min,
        "angle maximum": branches.angle_max,
        "lower limit": network.couplings.lower,
        "upper limit": network.couplings.upper,
    }
    return 0.0 if limit.kind.endswith("balance") else float(values[limit.kind][limit.index])
