"""Starting points that need no relaxation."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid.fitting import fit_differences
from opfsdr.grid.network import Network, OperatingPoint


def case_start(network: Network) -> OperatingPoint:
    return OperatingPoint(network.buses.vm, network.buses.va, network.units.start)


def flat_start(network: Network) -> OperatingPoint:
    """Voltages that drive as little current as the transformers and the references allow.

    Equal voltages would put hundreds of p.u. through a phase shifter or a tap of low impedance.
    Outputs start midway between their limits.
    """
    buses, tap = network.buses, network.branches.tap
    va = fit_differences(network, np.angle(tap), buses.va, np.where(buses.reference, np.inf, 0.0))
    lower, upper = np.maximum(buses.vmin, 0.5), np.minimum(buses.vmax, 1.5)
    middle = np.clip((lower + upper) / 2, buses.vmin, buses.vmax).clip(min=1e-3)
    # A bus with a narrow band is held near its middle, and pulls its neighbours along.
    stiffness = (0.2 / np.maximum(upper - lower, 1e-6)) ** 2
    vm = np.exp(fit_differences(network, np.log(np.abs(tap)), np.log(middle), stiffness))
    return OperatingPoint(np.clip(vm, buses.vmin, buses.vmax), va, middle_outputs(network))


def middle_outputs(network: Network) -> Floats:
    """A range is cut to the size of the whole load first, so that no limit is too far to halve."""
    units = network.units
    reach = np.abs(network.buses.load).sum()
    nearest = np.clip(0.0, units.lower, units.upper)
    return (np.maximum(units.lower, nearest - reach) + np.minimum(units.upper, nearest + reach)) / 2
