"""Which branch limits Ipopt sees.

Each one adds two rows to every Newton system, and few of them bind. A local optimum that meets the
limits left out is a local optimum of the whole problem, where their multipliers are zero.
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools
from opfsdr.grid import flows
from opfsdr.grid.network import Network, OperatingPoint


@dataclass(frozen=True)
class Watched:
    ends: Bools
    """Ratings at the from ends, then at the to ends."""
    angles: Bools

    def __or__(self, other: "Watched") -> "Watched":
        return Watched(self.ends | other.ends, self.angles | other.angles)

    def covers(self, other: "Watched") -> bool:
        return not ((other.ends & ~self.ends).any() or (other.angles & ~self.angles).any())


def loaded_limits(network: Network, point: OperatingPoint, share: float) -> Watched:
    """The limits of which `point` uses more than `share`. With a share of one: those it breaks.

    An angle's share is measured in a span of at most one radian that ends at the limit.
    """
    branches = network.branches
    with np.errstate(over="ignore", invalid="ignore"):
        flow = np.concatenate(flows.branch_flows(network, point).limited(network.flow_limit))
    difference = flows.angle_differences(network, point)
    room = np.minimum(difference - branches.angle_min, branches.angle_max - difference)
    span = np.minimum((branches.angle_max - branches.angle_min) / 2, 1.0)
    return Watched(flow > share * np.tile(branches.rate, 2), room < (1 - share) * span)


def needed_limits(network: Network) -> Watched:
    """Every rating, and each angle limit that the branch's rating does not imply.

    If φ is the angle between ytf·v_from and −ytt·v_to, then |i_to| ≥ |ytf|·|v_from|·|sin φ| up to
    a right angle, and more beyond. So a limit on the current confines φ, but for whole turns.
    """
    branches, vmin = network.branches, np.maximum(network.buses.vmin, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        current = branches.rate / (1.0 if network.flow_limit == "I" else vmin[branches.to_bus])
        reach = np.arcsin(current / (np.abs(branches.ytf) * vmin[branches.from_bus]))
    centre = np.angle(-branches.ytt * branches.ytf.conj())
    implied = (branches.angle_min <= centre - reach) & (centre + reach <= branches.angle_max)
    return Watched(np.ones(2 * len(branches), dtype=bool), ~implied | (network.flow_limit == "P"))
