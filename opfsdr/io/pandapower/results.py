"""Write a solution into a net's res_* tables, as runopp would."""

from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Complexes
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.flows import branch_flows, total_cost
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.service import live_buses
from opfsdr.io.pandapower import is_net
from opfsdr.io.pandapower.convert import ConvertedNet, convert_net, problem_data
from opfsdr.io.pandapower.elements import fixed_elements
from opfsdr.io.pandapower.private import State, contained
from opfsdr.io.pandapower.setpoints import with_setpoints


def fill_results(
    net: Any,
    case: Case,
    network: Network,
    point: OperatingPoint,
    prices: Complexes | None,
    setpoints: bool = False,
) -> None:
    """Set the res_* tables, res_cost and OPF_converged. On an error the net is left as it was.

    `case` was read from `net`, and may have been changed since. `prices` are per p.u., as the
    local solve gives them. With `setpoints`, the net is also changed so that runpp gives `point`.
    """
    if not is_net(net):
        raise InputError(f"res_* tables are filled in a pandapower net, not {type(net).__name__}")
    converted = convert_net(net)
    if not _same_net(case, converted.case):
        raise InputError("this net is not the one that was solved, or it has changed since")
    change = _load_changes(case, converted.case, network)
    with contained("fill the result tables"):
        tables = converted.conversion.results(_state(converted, network, point, prices))
        _add_load_changes(tables, converted, change)
        if setpoints:
            tables |= with_setpoints(net, converted, case, network, tables, change)
    net.update(tables, OPF_converged=True, converged=False)


def _same_net(solved: Case, now: Case) -> bool:
    """The net may be as it was read, or have been given the changes that were solved."""
    if solved.elements is None or now.elements is None:
        return False
    if solved.elements.digest == now.elements.digest:
        return len(solved.bus) == len(now.bus) and len(solved.gen) == len(now.gen)
    return all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-10, atol=1e-12, equal_nan=True)
        for a, b in zip(problem_data(solved), problem_data(now), strict=True)
    )


def _load_changes(solved: Case, now: Case, network: Network) -> Complexes:
    """How much more each fixed element drew in the solve than it does in the net.

    A change to a whole bus's load is shared by its elements in proportion to their power.
    """
    mine, theirs = fixed_elements(now), fixed_elements(solved)
    live = live_buses(now)[mine.bus]
    before = live * mine.factor * mine.power
    alike = np.array_equal(mine.id, theirs.id) and np.array_equal(mine.element, theirs.element)
    after = live * theirs.factor * theirs.power if alike else before.copy()
    load = np.zeros(len(now.bus), dtype=complex)
    load[network.buses.row] = network.buses.load * network.base_mva
    for drawn, wanted in ((after.real, load.real), (after.imag, load.imag)):
        total = np.bincount(mine.bus, drawn, len(load))
        missing = np.where(np.isclose(wanted, total, rtol=1e-10, atol=1e-12), 0, wanted - total)
        weight = np.where(total[mine.bus] != 0, drawn, live & (mine.factor != 0))
        weights = np.bincount(mine.bus, weight, len(load))
        if len(bare := np.flatnonzero((missing != 0) & (weights == 0))):
            raise InputError(
                f"{now.label('bus', bare[0])} was solved with a load, but has no element in the "
                "net to show it. Create a load there"
            )
        drawn += missing[mine.bus] * weight / np.where(weights == 0, 1, weights)[mine.bus]
    return after - before


def _add_load_changes(tables: dict[str, Any], converted: ConvertedNet, change: Complexes) -> None:
    fixed, columns = fixed_elements(converted.case), ["p_mw", "q_mvar"]
    for kind in np.unique(fixed.element[change != 0]):
        mine = (fixed.element == kind) & (change != 0)
        more = pd.DataFrame(np.c_[change.real, change.imag][mine], fixed.id[mine], columns)
        tables[f"res_{kind}"].loc[more.index, columns] += -more if kind.endswith("sgen") else more
        at_buses = more.groupby(converted.net[kind].bus).sum()
        tables["res_bus"].loc[at_buses.index, columns] += at_buses


def _state(
    converted: ConvertedNet, network: Network, point: OperatingPoint, prices: Complexes | None
) -> State:
    tables, base, units = converted.conversion.tables, network.base_mva, network.units
    vm, va = np.full((2, len(tables.bus)), np.nan)
    bus_prices = np.full(len(tables.bus), complex(np.nan, np.nan))
    rows = converted.bus_rows[network.buses.row]
    vm[rows], va[rows] = point.vm, np.degrees(point.va)
    if prices is not None:
        bus_prices[rows] = prices / base

    lines = units.row[units.terminal][: units.terminal.sum() // 2]
    rows = np.concatenate(
        [converted.gen_rows[units.row[~units.terminal]], *tables.terminal_rows[lines].T]
    )
    power = np.zeros(len(tables.gen), dtype=complex)
    power[rows] = base * ([1, 1j] @ point.output.reshape(2, -1))

    flows, loops = branch_flows(network, point), converted.loops
    power_from, power_to = np.zeros((2, len(tables.branch)), dtype=complex)
    power_from[network.branches.row] = base * flows.power_from
    power_to[network.branches.row] = base * flows.power_to
    square = base * vm[converted.bus_rows[loops.from_bus]] ** 2
    power_from[loops.row] = square * np.conj(loops.yff + loops.yft)
    power_to[loops.row] = square * np.conj(loops.ytf + loops.ytt)
    cost = total_cost(network.costs, point.output)
    return State(vm, va, bus_prices, power, power_from, power_to, cost)
