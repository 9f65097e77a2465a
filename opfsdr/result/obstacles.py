"""What stood in the way of a search that found no point, under the user's ids."""

from dataclasses import dataclass

from opfsdr.grid.feasibility import Constraint
from opfsdr.result.evidence import Evidence

_TABLES = {"buses": "bus", "branches": "branch", "units": "gen"}


@dataclass(frozen=True)
class NearestMiss:
    """The best that the search did in one island."""

    buses: int
    violation: float
    """In per unit or radians."""
    constraint: str
    place: str

    def text(self) -> str:
        unit = "rad" if "angle" in self.constraint else "p.u."
        return f"{self.violation:.2g} {unit} in {self.constraint}, at {self.place}"


def nearest_misses(evidence: Evidence) -> list[NearestMiss]:
    """One for each island without a point, the worst first."""
    return [
        NearestMiss(len(o.buses), o.violation, o.constraint.kind, _place(evidence, o.constraint))
        for o in (evidence.local.obstacles if evidence.local else ())
    ]


def _place(evidence: Evidence, constraint: Constraint) -> str:
    network, index = evidence.network, constraint.index
    if constraint.table == "couplings":
        return network.couplings.names[index]
    table, row = _TABLES[constraint.table], int(getattr(network, constraint.table).row[index])
    if table == "gen" and network.units.terminal[index]:
        table = "dcline"
    # A derived problem can have elements that the case lacks.
    known = 0 <= row < len(getattr(evidence.case, table))
    return evidence.case.label(table, row) if known else f"an added {table}"
