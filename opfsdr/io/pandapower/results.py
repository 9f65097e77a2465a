"""Write a solution into a net's res_* tables, as runopp would."""

from typing import Any

import numpy as np

from opfsdr.arrays import Complexes
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Bus
from opfsdr.grid.flows import branch_flows, total_cost
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.io.pandapower import is_net
from opfsdr.io.pandapower.convert import ConvertedNet, convert_net
from opfsdr.io.pandapower.private import State, contained


def fill_results(
    net: Any, case: Case, network: Network, point: OperatingPoint, prices: Complexes | None
) -> None:
    """Set the res_* tables, res_cost and OPF_converged. On an error the net is left as it was.

    `case` was read from `net`, and `prices` are per p.u., as the local solve gives them.
    """
    if not is_net(net):
        raise InputError(f"res_* tables are filled in a pandapower net, not {type(net).__name__}")
    converted = convert_net(net)
    now = converted.case
    if not all(
        np.array_equal(getattr(case, table), getattr(now, table), equal_nan=True)
        for table in ("bus", "gen", "branch", "dcline")
    ):
        raise InputError("this net is not the one that was solved, or it has changed since")
    load = now.bus[network.buses.row][:, [Bus.PD, Bus.QD]] @ [1, 1j] / now.base_mva
    if not np.allclose(network.buses.load, load, rtol=1e-12, atol=0):
        raise InputError(
            "res_* tables cannot show a solve with load_scale. Scale the net's own loads instead"
        )
    with contained("fill the result tables"):
        tables = converted.conversion.results(_state(converted, network, point, prices))
    net.update(tables, OPF_converged=True, converged=False)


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
