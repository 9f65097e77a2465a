"""What follows from an operating point: flows, injections and cost. All in per unit."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid.network import Costs, Network, OperatingPoint


@dataclass(frozen=True)
class BranchFlows:
    """The power and the current that enter each branch at either end."""

    power_from: Complexes
    power_to: Complexes
    current_from: Complexes
    current_to: Complexes

    def limited(self, flow_limit: str) -> tuple[Floats, Floats]:
        """What a rating limits at the from and at the to ends: |S|, |P| or |I|."""
        if flow_limit == "I":
            return np.abs(self.current_from), np.abs(self.current_to)
        if flow_limit == "P":
            return np.abs(self.power_from.real), np.abs(self.power_to.real)
        return np.abs(self.power_from), np.abs(self.power_to)


def voltages(point: OperatingPoint) -> Complexes:
    return point.vm * np.exp(1j * point.va)


def branch_flows(network: Network, point: OperatingPoint) -> BranchFlows:
    branches = network.branches
    v = voltages(point)
    v_from, v_to = v[branches.from_bus], v[branches.to_bus]
    current_from = branches.yff * v_from + branches.yft * v_to
    current_to = branches.ytf * v_from + branches.ytt * v_to
    return BranchFlows(
        v_from * current_from.conj(), v_to * current_to.conj(), current_from, current_to
    )


def angle_differences(network: Network, point: OperatingPoint) -> Floats:
    """θ_from − θ_to of each branch."""
    return point.va[network.branches.from_bus] - point.va[network.branches.to_bus]


def injections(network: Network, point: OperatingPoint) -> Complexes:
    """The power that each bus sends into its branches and its shunt."""
    flows = branch_flows(network, point)
    return (
        network.buses.shunt.conj() * point.vm**2
        + _sum_at_buses(network, network.branches.from_bus, flows.power_from)
        + _sum_at_buses(network, network.branches.to_bus, flows.power_to)
    )


def generation(network: Network, output: Floats) -> Complexes:
    """The power that the units deliver at each bus."""
    p, q = np.split(output, 2)
    return _sum_at_buses(network, network.units.bus, p + 1j * q)


def mismatch(network: Network, point: OperatingPoint) -> Complexes:
    """The power that each bus lacks. It is zero at a solution of the power flow equations."""
    return injections(network, point) + network.buses.load - generation(network, point.output)


def output_costs(costs: Costs, output: Floats) -> Floats:
    """The cost of each entry of `output`, without the constant."""
    piecewise = np.zeros(len(output))
    piecewise[costs.segment_output] = -np.inf
    lines = costs.segment_slope * output[costs.segment_output] + costs.segment_intercept
    with np.errstate(invalid="ignore"):
        np.maximum.at(piecewise, costs.segment_output, lines)
    return (costs.quadratic * output + costs.linear) * output + piecewise


def total_cost(costs: Costs, output: Floats) -> float:
    return float(costs.constant + output_costs(costs, output).sum())


def _sum_at_buses(network: Network, bus: Ints, power: Complexes) -> Complexes:
    total = np.zeros(len(network.buses), dtype=np.complex128)
    np.add.at(total, bus, power)
    return total
