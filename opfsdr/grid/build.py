"""From a case and its options to the problem solved, by the rules of docs/reference/model.md."""

import math
from numbers import Real

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from opfsdr.arrays import Bools, Complexes, Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.branches import build_branches, without_loops
from opfsdr.grid.case import Case
from opfsdr.grid.checks import LARGEST, Rows, check_case, check_dclines
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen
from opfsdr.grid.costs import case_costs, loss_costs
from opfsdr.grid.couplings import build_couplings
from opfsdr.grid.network import Buses, Network, Units
from opfsdr.grid.options import ModelOptions
from opfsdr.grid.service import Attached, live_branches, live_buses, live_dclines, live_generators


def build_network(case: Case, options: ModelOptions | None = None) -> Network:
    """Raises InputError for a value that makes no sense or a cost that cannot be modelled."""
    options = options or ModelOptions()
    check_options(options)
    check_case(case)
    generators = live_generators(case)
    branches, branch_warnings = without_loops(case, live_branches(case), options)
    dclines, dcline_warnings = _modelled_dclines(case, options)
    gen, lines = Rows(case, "gen", generators.row), Rows(case, "dcline", dclines.row)

    unit_rows = np.concatenate([generators.buses[:, 0], *dclines.buses.T])
    used = _used_buses(case, np.concatenate([unit_rows, branches.buses.ravel()]))
    position = np.cumsum(used) - 1
    ends, unit_bus = position[branches.buses], position[unit_rows]
    bus = Rows(case, "bus", np.flatnonzero(used))
    buses, island_warnings = _buses(bus, ends, unit_bus, options)
    units = _units(gen, lines, unit_bus, options)
    couplings, coupling_warnings = build_couplings(gen, lines)
    branch = Rows(case, "branch", branches.row)
    branch_warnings += branch.warning(
        branch[Branch.STATUS] != 1,
        "A status other than 0 or 1 counts as 1, as in MATPOWER 8. Earlier versions and PYPOWER "
        "multiply the admittance by it",
    )
    cost_warnings: list[str] = []
    if options.objective == "loss":
        costs = loss_costs(case.base_mva, buses, units)
    else:
        costs, cost_warnings = case_costs(gen, lines)
    warnings = branch_warnings + dcline_warnings + island_warnings + coupling_warnings
    flow_limit = options.flow_limit or case.flow_limit
    warnings += case.flow_limit_warnings(flow_limit)
    warnings += _scale_warnings(case, options)
    return Network(
        base_mva=case.base_mva,
        buses=buses,
        branches=build_branches(branch, ends, options),
        units=units,
        costs=costs,
        couplings=couplings,
        flow_limit=flow_limit,
        warnings=(*case.warnings, *warnings, *cost_warnings),
    )


def check_options(options: ModelOptions) -> None:
    """Raise InputError for an option that no case could take."""
    if options.flow_limit not in (None, "S", "P", "I"):
        raise InputError(f"--flow-limit must be S, P or I, not {options.flow_limit!r}")
    if options.objective not in ("cost", "loss"):
        raise InputError(f"--objective must be cost or loss, not {options.objective!r}")
    _check_number("--load-scale", options.load_scale)
    if options.min_resistance is not None:
        _check_number("--min-resistance", options.min_resistance)
    if options.truncate_limits is not None:
        _check_number("--truncate-limits", options.truncate_limits)
        if options.truncate_limits == 0:
            raise InputError("--truncate-limits must be above 0")


def _check_number(flag: str, value: float) -> None:
    if not (isinstance(value, Real) and math.isfinite(value) and 0 <= value <= LARGEST):
        raise InputError(f"{flag} must be a finite number that is not negative, not {value!r}")


def _scale_warnings(case: Case, options: ModelOptions) -> list[str]:
    if options.load_scale != 1 and case.elements and (case.elements.injections.factor < 0).any():
        return ["--load-scale also scales the fixed sgens, since they are part of their bus's load"]
    return []


def _modelled_dclines(case: Case, options: ModelOptions) -> tuple[Attached, list[str]]:
    if options.dclines or case.dclines_on:
        live = live_dclines(case)
        check_dclines(Rows(case, "dcline", live.row))
        return live, []
    none = Attached(np.zeros(0, dtype=np.int64), np.zeros((0, 2), dtype=np.int64))
    count = np.count_nonzero(case.dcline[:, DcLine.STATUS] > 0)
    if count == 0:
        return none, []
    subject = "DC line is" if count == 1 else f"{count} DC lines are"
    return none, [f"The case's {subject} left out, as in MATPOWER, unless you give --dclines"]


def _used_buses(case: Case, attached: Ints) -> Bools:
    """A bus with nothing at all on it would only add the equation 0 = 0."""
    used = live_buses(case) & case.bus[:, [Bus.PD, Bus.QD, Bus.GS, Bus.BS]].any(axis=1)
    used[attached] = True
    if not used.any():
        raise case.error("nothing in the case is in service")
    return used


def _buses(bus: Rows, ends: Ints, unit_bus: Ints, options: ModelOptions) -> tuple[Buses, list[str]]:
    size, base = len(bus.row), bus.case.base_mva
    graph = sp.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))
    _, island = connected_components(graph, directed=False)
    # Turning all of an island's voltages changes nothing, so fixing one angle loses no point.
    reference = bus[Bus.TYPE] == BusType.REFERENCE
    first = np.unique(island, return_index=True)[1]
    reference[np.delete(first, island[reference])] = True

    load = _per_unit(bus[Bus.PD] * options.load_scale, bus[Bus.QD] * options.load_scale, base)
    unserved = (load != 0) & ~np.isin(island, island[unit_bus])
    buses = Buses(
        row=bus.row,
        load=load,
        shunt=_per_unit(bus[Bus.GS], bus[Bus.BS], base),
        vmin=np.maximum(bus[Bus.VMIN], 0),
        vmax=_limit(bus[Bus.VMAX]),
        reference=reference,
        vm=bus[Bus.VM],
        va=np.radians(bus[Bus.VA]),
    )
    return buses, bus.warning(unserved, "No generator in service is connected to the load at")


def _units(gen: Rows, lines: Rows, bus: Ints, options: ModelOptions) -> Units:
    """A DC line's P limit bounds Pf where it is nonnegative, and Pt where it is negative."""
    base = gen.case.base_mva
    cut = np.inf if options.truncate_limits is None else options.truncate_limits
    low, high, flow = lines[DcLine.PMIN], lines[DcLine.PMAX], lines[DcLine.PF]
    delivered = (1 - lines[DcLine.LOSS1]) * flow - lines[DcLine.LOSS0]

    def outputs(p: Gen, q: Gen, p_ends: list[Floats], q_ends: list[DcLine]) -> Floats:
        p_gen, q_gen = np.clip(_limit(np.array([gen[p], gen[q]])) / base, -cut, cut)
        p_line = _limit(np.concatenate(p_ends)) / base
        q_line = _limit(np.concatenate([lines[column] for column in q_ends])) / base
        return np.concatenate([p_gen, p_line, q_gen, q_line])

    lower = [np.where(high >= 0, -high, -np.inf), np.where(low < 0, low, -np.inf)]
    upper = [np.where(low >= 0, -low, np.inf), np.where(high < 0, high, np.inf)]
    return Units(
        row=np.concatenate([gen.row, lines.row, lines.row]),
        terminal=np.arange(len(bus)) >= len(gen.row),
        bus=bus,
        lower=outputs(Gen.PMIN, Gen.QMIN, lower, [DcLine.QMINF, DcLine.QMINT]),
        upper=outputs(Gen.PMAX, Gen.QMAX, upper, [DcLine.QMAXF, DcLine.QMAXT]),
        start=outputs(Gen.PG, Gen.QG, [-flow, delivered], [DcLine.QF, DcLine.QT]),
    )


def _per_unit(active: Floats, reactive: Floats, base: float) -> Complexes:
    return np.asarray(active / base + 1j * (reactive / base), dtype=complex)


def _limit(values: Floats) -> Floats:
    """Limits such as 1e99 and realmax stand for none."""
    return np.where(np.abs(values) > LARGEST, np.copysign(np.inf, values), values)
