"""The AC optimal power flow problem, in per unit and radians, with only what is in service.

With voltages v and outputs u = [p; q] (every unit's active power, then every unit's reactive):

    minimize    Costs(u)
    subject to  Σ units (p + jq) − load = conj(shunt)·|v|² + Σ branch ends v·conj(i)  at each bus
                vmin ≤ |v| ≤ vmax,  lower ≤ u ≤ upper,  Couplings(u)
                |S|, |P| or |I| ≤ rate                                 at both ends of a branch
                angle_min ≤ θ_from − θ_to ≤ angle_max,  θ fixed at each reference bus

An absent limit is infinite. Each `row` points into the matching table of the case.
"""

from dataclasses import dataclass

import scipy.sparse as sp

from opfsdr.arrays import Bools, Complexes, Floats, Ints


@dataclass(frozen=True)
class Buses:
    row: Ints
    load: Complexes
    shunt: Complexes
    vmin: Floats
    vmax: Floats
    reference: Bools
    """Buses that keep their `va`. Every island has at least one."""
    vm: Floats
    va: Floats
    """The case's own voltages."""

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Branches:
    """i_from = yff·v_from + yft·v_to and i_to = ytf·v_from + ytt·v_to. The two ends differ."""

    row: Ints
    from_bus: Ints
    to_bus: Ints
    yff: Complexes
    yft: Complexes
    ytf: Complexes
    ytt: Complexes
    series: Complexes
    """1/(r + jx)."""
    tap: Complexes
    """ratio·exp(j·shift)."""
    rate: Floats
    angle_min: Floats
    angle_max: Floats

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Units:
    """Generators and dispatchable loads, then the DC lines' from ends, then their to ends.

    `lower`, `upper` and `start` follow u, so they have two entries for each unit.
    """

    row: Ints
    terminal: Bools
    """True for an end of a DC line, whose `row` is in the table of DC lines."""
    bus: Ints
    lower: Floats
    upper: Floats
    start: Floats

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Costs:
    """constant + Σ (quadratic·u² + linear·u) + Σ over outputs max(slope·u + intercept).

    In the case's cost units. `quadratic` is nonnegative. The maximum runs over the segments that
    name the output in `segment_output`, which is sorted.
    """

    quadratic: Floats
    linear: Floats
    constant: float
    segment_output: Ints
    segment_slope: Floats
    segment_intercept: Floats


@dataclass(frozen=True)
class Couplings:
    """lower ≤ matrix·u ≤ upper: capability curves, fixed power factors and DC line losses."""

    matrix: sp.csr_array
    lower: Floats
    upper: Floats
    names: tuple[str, ...]


@dataclass(frozen=True)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    units: Units
    costs: Costs
    couplings: Couplings
    flow_limit: str
    """S, P or I."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class OperatingPoint:
    """Voltages and outputs u of a network. Angles are not wrapped."""

    vm: Floats
    va: Floats
    output: Floats
