"""Which branch limits the nonlinear program has as rows."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools
from opfsdr.grid.network import Network


@dataclass(frozen=True)
class Watched:
    ends: Bools
    """Ratings at the from ends, then at the to ends."""
    angles: Bools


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
