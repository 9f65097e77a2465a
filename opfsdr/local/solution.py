"""What a local solve returns."""

from dataclasses import dataclass

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid.feasibility import Constraint
from opfsdr.grid.network import OperatingPoint


@dataclass(frozen=True)
class LimitPrices:
    """How fast the cost falls as each limit is eased, in cost units per p.u. or per radian.

    All are nonnegative, and zero for an absent limit.
    """

    vmin: Floats
    vmax: Floats
    lower: Floats
    upper: Floats
    """`lower` and `upper` follow the outputs u = [p; q]."""
    flow_from: Floats
    flow_to: Floats
    """Per p.u. of the rating, whether that limits |S|, |P| or |I|."""
    angle_min: Floats
    angle_max: Floats
    coupling_lower: Floats
    coupling_upper: Floats


@dataclass(frozen=True)
class Obstacle:
    """An island in which no point was found, and how near the search came."""

    buses: Ints
    """The island's places among the network's buses."""
    violation: float
    """The least that any point tried had as its largest, in per unit or radians."""
    constraint: Constraint
    """Where that point had it."""


@dataclass(frozen=True)
class LocalSolution:
    """`point` and `cost` are None unless the point passed `check_point`."""

    status: str
    """With a point: `solved` (a local optimum) or `feasible` (not shown to be one).
    Without: `failed`, `time_limit` or `interrupted`. A failure proves nothing."""
    iterations: int
    """Summed over all runs."""
    max_violation: float | None
    """Of `point`, or else the least of any point tried. None if no point was finite."""
    point: OperatingPoint | None = None
    cost: float | None = None
    prices: Complexes | None = None
    """The cost of one more p.u. of load at each bus, active + j·reactive. Only when `solved`."""
    limit_prices: LimitPrices | None = None
    """Only when `solved`."""
    start: str | None = None
    """Where the run that gave the largest island's point began, such as `flat` or `recovered`."""
    warnings: tuple[str, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    """Without a point, the worst first. The islands that are not listed have a point."""
