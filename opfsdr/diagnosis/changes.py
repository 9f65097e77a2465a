"""From the point that a repair found to the repaired case, and its changes in the user's terms."""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.diagnosis.limits import NamedLimit, name_limit, owner
from opfsdr.grid import easing
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Bus
from opfsdr.grid.feasibility import TOLERANCE, Constraint, violations
from opfsdr.grid.network import Network, OperatingPoint

NEGLIGIBLE = 2e-7
"""A smaller change, in per unit, is what an interior-point method leaves of zero."""
MARGIN = 1e-3
"""A limit moves this share further than it must, since solvers need room around a point."""


@dataclass(frozen=True)
class Change(NamedLimit):
    """`limit` is a limit's name, `load`, or `status` for a bus that is switched off."""

    amount: float
    """Positive, whether the value rises or falls."""
    old: float
    new: float
    percent: float
    """The amount, in proportion to the load or the size of the limit."""

    def text(self) -> str:
        amount = f"{self.amount:,.6g} {self.unit}"
        if self.limit == "status":
            load = f", with its {amount}" if self.amount else ""
            return f"switch off {self.label}{load}: nothing supplies it"
        if self.limit == "load":
            return f"shed {amount} at {self.label} ({self.percent:.4g}% of its load)"
        verb = "raise" if self.new > self.old else "lower"
        what = f"{'the ' * (self.limit == 'rating')}{self.limit} of {self.label}"
        return f"{verb} {what} by {amount}, to {self.new:z,.6g}"


@dataclass(frozen=True)
class Repaired:
    case: Case
    point: OperatingPoint
    changes: list[Change]
    """The largest first."""


def shed_load(case: Case, whole: Network, network: Network, point: OperatingPoint) -> Repaired:
    """`network` is `whole` without its dead islands, and `point` of `with_shedding(network)`."""
    base, at = network.base_mva, easing.sheddable(network)
    load, rows = network.buses.load.real[at], network.buses.row[at]
    share = point.output[: len(at)] / load
    dead = ~np.isin(whole.buses.row, network.buses.row)
    repaired = easing.switched_off(case, whole.buses.row[dead])
    repaired.bus[rows, Bus.PD : Bus.QD + 1] *= 1 - share[:, None]

    def change(row: int, limit: str, mw: float, part: float) -> Change:
        named = NamedLimit(**vars(owner(case, "bus", row)), limit=limit, unit="MW")
        return _change(named, mw, -mw * part, part)

    changes = [change(rows[k], "load", load[k] * base, share[k]) for k in np.flatnonzero(share)]
    lost = np.maximum(whole.buses.load.real[dead], 0) * base
    changes += [
        change(row, "status", mw, 1) for row, mw in zip(whole.buses.row[dead], lost, strict=True)
    ]
    changes.sort(key=lambda change: -change.amount)
    point = replace(point, output=point.output[easing.own_outputs(network)])
    return Repaired(replace(repaired, lines={}), point, changes)


def ease_limits(case: Case, network: Network, point: OperatingPoint) -> Repaired:
    """Move every limit that `point` breaks and that may be eased."""
    excesses, limits = violations(network, point), easing.easable_limits(case, network)
    ends = (excesses[f"rating at the {end} end", "branches"] for end in ("from", "to"))
    excesses["rating", "branches"] = np.maximum(*ends)
    shares, changes = [], []
    for kind in limits:
        excess = excesses[kind.kind, kind.table][kind.index]
        extra = MARGIN * excess + 10 * TOLERANCE
        amount = np.where(excess > NEGLIGIBLE, excess + extra, 0.0)
        shares.append(share := np.minimum(amount / kind.size, kind.most))
        for k in np.flatnonzero(share):
            limit = Constraint(kind.kind, kind.table, int(kind.index[k]))
            named, factor = name_limit(case, network, limit)
            step, old = kind.sign * kind.size[k] * share[k] * factor, kind.value[k] * factor
            changes.append(_change(named, old, step, share[k]))
    changes.sort(key=lambda change: -change.percent)
    return Repaired(easing.eased(case, network, limits, shares), point, changes)


def _change(named: NamedLimit, old: float, step: float, share: float) -> Change:
    old, step, percent = float(old), float(step), 100 * float(share)
    return Change(**vars(named), amount=abs(step), old=old, new=old + step, percent=percent)
