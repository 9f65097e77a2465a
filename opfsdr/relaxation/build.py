"""The semidefinite relaxation of a network, as a complex cone program.

Every constraint of the AC problem is linear or second-order conic in W = vvᴴ. The relaxation asks
only that W is positive semidefinite, not that it has rank one.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.conic.problem import ConeLP, Cones
from opfsdr.grid.network import Network
from opfsdr.relaxation import constraints
from opfsdr.relaxation.box import feasible_box
from opfsdr.relaxation.constraints import ConeRows
from opfsdr.relaxation.variables import Variables, branch_ends, end_power, number_variables


@dataclass(frozen=True)
class Relaxation:
    """`equalities` and `inequalities` are the families of rows of A and of G, in their order."""

    network: Network
    problem: ConeLP
    variables: Variables
    equalities: dict[str, ConeRows]
    inequalities: dict[str, ConeRows]
    warnings: tuple[str, ...]


def build_relaxation(network: Network) -> Relaxation:
    x, costs = number_variables(network), network.costs
    ends = branch_ends(network, x)
    power = end_power(x, ends)
    scale = _cost_scale(network, x)

    balance = constraints.power_balance(network, x, ends, power)
    fixed_voltage, voltage = constraints.voltage_limits(network, x)
    fixed_coupling, coupling = constraints.couplings(network, x)
    angle_min, angle_max = constraints.angle_limits(network, x)
    lower, upper = constraints.output_limits(network)
    apparent = constraints.apparent_power_limits(network, ends, power)
    equalities = {"balance": balance, "voltage": fixed_voltage, "coupling": fixed_coupling}
    inequalities = {
        "output": constraints.between(x.outputs, lower, upper),
        "voltage": voltage,
        "coupling": coupling,
        "segment": constraints.cost_segments(network, x, scale),
        "angle_min": angle_min,
        "angle_max": angle_max,
        "flow": constraints.linear_flow_limits(network, x, ends, power),
        "apparent": apparent,
    }

    c, quadratic = np.zeros(x.size), np.zeros(x.size)
    c[: len(x.free)] = costs.linear[x.free] / scale
    c[len(x.free) : len(x.free) + len(x.piecewise)] = 1.0
    quadratic[: len(x.free)] = 2 * costs.quadratic[x.free] / scale
    (A, b), (G, h) = _stack(equalities), _stack(inequalities)
    cones = Cones(len(h) - len(apparent.side), np.full(len(apparent.element), 3))
    constant = costs.constant + float((costs.quadratic * x.fixed + costs.linear) @ x.fixed)
    box = feasible_box(network, x, balance, scale)
    problem = ConeLP(c, quadratic, A, b, G, h, cones, *box, scale, constant, x.matrix)
    return Relaxation(network, problem, x, equalities, inequalities, _omissions(network))


def _cost_scale(network: Network, x: Variables) -> float:
    """The largest linear coefficient, or the quadratic one where that dominates."""
    costs = network.costs
    linear = np.abs(np.concatenate([costs.linear[x.free], costs.segment_slope])).max(initial=0.0)
    return float(linear or costs.quadratic[x.free].max(initial=0.0) or 1.0)


def _stack(families: dict[str, ConeRows]) -> tuple[sp.csr_array, np.ndarray]:
    matrix = sp.vstack([rows.matrix for rows in families.values()], format="csr")
    matrix.sort_indices()
    return matrix, np.concatenate([rows.side for rows in families.values()])


def _omissions(network: Network) -> tuple[str, ...]:
    branches, notes = network.branches, []
    limited = np.isfinite(branches.angle_min) | np.isfinite(branches.angle_max)
    if count := np.count_nonzero(limited & ~constraints.convex_angle_limits(network)):
        notes.append(
            f"the angle limits of {count} branch{'es' if count > 1 else ''} are one-sided or span "
            "more than 180°, so the relaxation leaves them out; the local solve keeps them"
        )
    if np.isinf(network.buses.vmax).any():
        notes.append("some buses have no upper voltage limit, and a proven bound needs one")
    return tuple(notes)
