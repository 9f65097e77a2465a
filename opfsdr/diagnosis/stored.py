"""The dispatch that a case holds, as an operating point that balances."""

from dataclasses import dataclass, replace

import numpy as np

from opfsdr.arrays import Bools, Complexes, Floats
from opfsdr.grid import flows
from opfsdr.grid.case import Case
from opfsdr.grid.checks import Rows
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.fitting import fit_differences
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.powerflow import power_flow

ROUNDED_Q, ROUNDED_VOLTAGE = 1e-4, 1e-3
"""The last digit of MVAr with two decimals, and of a voltage with three, in per unit."""
ROUNDED_SLACK = 1e-2
"""What the rounding of all loads and outputs may add up to."""

_FIXED_INJECTIONS = "sgen", "load", "storage"
"""In pandapower's power flow these keep their P and Q at any bus."""


@dataclass(frozen=True)
class PowerFlow:
    """A power flow from the stored set points, and the most that it moved any value."""

    mismatch_mva: float
    """The largest of the stored point."""
    converged: bool
    iterations: int
    moved_vm_pu: float | None = None
    moved_va_degree: float | None = None
    moved_p_mw: float | None = None
    moved_q_mvar: float | None = None


@dataclass(frozen=True)
class StoredDispatch:
    source: str
    """`case`, or for a pandapower net `results` or `set points`."""
    point: OperatingPoint
    """As it was stored, unless the power flow converged."""
    power_flow: PowerFlow | None = None
    """None if the stored point balances."""

    @property
    def balanced(self) -> bool:
        return self.power_flow is None or self.power_flow.converged


def holds_solution(case: Case) -> bool:
    """Whether the case has results, or the unequal angles that only a solve leaves."""
    if case.elements is not None:
        return case.elements.results is not None
    angles = case.bus[case.bus[:, Bus.TYPE] != BusType.REFERENCE, Bus.VA]
    has_flows = case.branch[:, len(Branch) : len(Branch) + 4].any()
    return bool(has_flows or (angles.any() and np.ptp(case.bus[:, Bus.VA]) > 0))


def stored_dispatch(case: Case, network: Network, setpoints: bool = False) -> StoredDispatch:
    """The stored point if it balances and `setpoints` is not asked for, else a power flow's."""
    point, held = _set_points(case, network)
    source = "set points" if case.format == "pandapower" else "case"
    if not setpoints and (results := _net_results(case, network, point)) is not None:
        source, point = "results", results
        held = np.where(np.isfinite(point.vm), point.vm, held)
    point = replace(point, vm=np.nan_to_num(point.vm, nan=1.0), va=np.nan_to_num(point.va))
    mismatch = flows.mismatch(network, point)
    worst = float(np.abs([mismatch.real, mismatch.imag]).max())
    solution = source != "set points" and not setpoints
    if solution and worst <= TOLERANCE:
        return StoredDispatch(source, _unwrapped(network, point))

    exact = _without_rounding(case, network, point) if solution and holds_solution(case) else None
    solved, iterations = exact or power_flow(network, point, held, *_controls(case, network))
    base = network.base_mva
    if solved is None:
        return StoredDispatch(source, point, PowerFlow(worst * base, False, iterations))
    turned = np.angle(np.exp(1j * (solved.va - point.va)), deg=True)
    changes = solved.vm - point.vm, turned, *np.split((solved.output - point.output) * base, 2)
    moved = (float(np.abs(change).max(initial=0.0)) for change in changes)
    flow = PowerFlow(worst * base, True, iterations, *moved)
    return StoredDispatch(source, _unwrapped(network, solved), flow)


def set_point_warnings(case: Case, network: Network, point: OperatingPoint) -> list[str]:
    """So that a set point which was edited in a solved case is not passed over in silence."""
    held = _set_points(case, network)[1]
    missed = (held != network.buses.vm) & (abs(held - point.vm) > ROUNDED_VOLTAGE)
    text = "The stored voltage is judged, though --setpoints would hold another one at"
    return Rows(case, "bus", network.buses.row).warning(missed & (case.elements is None), text)


def _without_rounding(
    case: Case, network: Network, point: OperatingPoint
) -> tuple[OperatingPoint, int] | None:
    """The solution that `point` is a rounded copy of, if it is one.

    Units hold the stored voltages, which a tool that enforces Q limits leaves off their set points.
    One at a Q limit stays there, since a rounded voltage would push it over.
    """
    (holding, free), units = _controls(case, network), network.units
    room = np.minimum(abs(point.output - units.lower), abs(point.output - units.upper))
    limited = (room[len(units) :] <= ROUNDED_Q) & ~network.buses.reference[units.bus]
    solved, iterations = power_flow(network, point, point.vm, holding & ~limited, free)
    if solved is None or abs(solved.vm - point.vm).max() > ROUNDED_VOLTAGE:
        return None
    slack = abs(solved.output - point.output)[: len(units)].max(initial=0.0)
    return (solved, iterations) if slack <= ROUNDED_SLACK else None


def _set_points(case: Case, network: Network) -> tuple[OperatingPoint, Floats]:
    """The point in the case's tables, and the voltage that the units would hold at each bus."""
    buses, units = network.buses, network.units
    gen, lines = (getattr(case, name)[rows] for name, rows in _unit_rows(network).items())
    sent = lines[:, DcLine.PF]
    delivered = (1 - lines[:, DcLine.LOSS1]) * sent - lines[:, DcLine.LOSS0]
    reactive = gen[:, Gen.QG], lines[:, DcLine.QF], lines[:, DcLine.QT]
    output = np.concatenate([gen[:, Gen.PG], -sent, delivered, *reactive]) / network.base_mva

    held = buses.vm.copy()
    # PSS/E's set point may be another bus's, or out of reach, so its solved voltages are held.
    if not (case.format == "psse" and holds_solution(case)):
        wanted = np.concatenate([gen[:, Gen.VG], lines[:, DcLine.VF], lines[:, DcLine.VT]])
        holds = _controls(case, network)[0] & (wanted > 0)
        held[units.bus[holds]] = wanted[holds]
    return OperatingPoint(buses.vm, buses.va, np.nan_to_num(output)), held


def _net_results(case: Case, network: Network, planned: OperatingPoint) -> OperatingPoint | None:
    """Outputs that the results lack, such as Q after a DC power flow, are the set points."""
    results = None if case.elements is None else case.elements.results
    if results is None or np.isnan(results.va[network.buses.row]).all():
        return None
    rows, bus = _unit_rows(network), network.buses.row
    power: Complexes = np.concatenate([results.gen[rows["gen"]], *results.dcline[rows["dcline"]].T])
    output = np.concatenate([power.real, power.imag]) / network.base_mva
    output = np.where(np.isnan(output), planned.output, output)
    return OperatingPoint(results.vm[bus], np.radians(results.va[bus]), output)


def _unit_rows(network: Network) -> dict[str, np.ndarray]:
    units = network.units
    return {"gen": units.row[~units.terminal], "dcline": np.split(units.row[units.terminal], 2)[0]}


def _controls(case: Case, network: Network) -> tuple[Bools, Bools]:
    """The units that hold their bus's voltage, and the units that may take up the slack."""
    units, ids, couplings = network.units, case.ids("gen"), network.couplings
    kind = case.bus[network.buses.row[units.bus], Bus.TYPE]
    equations = abs(couplings.matrix[couplings.lower == couplings.upper])
    fixed = equations.sum(axis=0)[len(units) :] > 0
    fixed |= np.isin(units.row, ids.row[np.isin(ids.element, _FIXED_INJECTIONS)])
    free = ~fixed & ~units.terminal
    in_converter = units.terminal & (case.format != "psse")
    return (free & (kind != BusType.PQ)) | in_converter, free


def _unwrapped(network: Network, point: OperatingPoint) -> OperatingPoint:
    """Stored angles lie within ±180°, which can put a whole turn across a branch."""
    shift = np.angle(network.branches.tap)
    across = flows.angle_differences(network, point) - shift
    if np.all(np.abs(across) <= np.pi):
        return point
    drop = shift + np.angle(np.exp(1j * across))
    fitted = fit_differences(network, drop, point.va, np.where(network.buses.reference, np.inf, 0))
    return replace(point, va=point.va + 2 * np.pi * np.round((fitted - point.va) / (2 * np.pi)))
