"""What a net holds that the problem leaves out or replaces."""

from typing import Any

import pandas as pd

from opfsdr.grid.columns import Bus, BusType
from opfsdr.io.pandapower import schema
from opfsdr.io.pandapower.checks import in_service, warning
from opfsdr.io.pandapower.private import Tables, network_options


def net_warnings(net: Any, tables: Tables) -> list[str]:
    """For a tidy net, once the limits of `tables` are set."""
    return _bus_warnings(net, tables) + _unmodelled(net) + _option_warnings(net)


def _bus_warnings(net: Any, tables: Tables) -> list[str]:
    bus = tables.bus[tables.bus_rows]
    live = bus[:, Bus.TYPE] != BusType.ISOLATED
    dark = net.bus.index[~live & net.bus.in_service]
    cut_off = {
        kind: net[kind].index[net[kind].in_service & net[kind].bus.isin(dark)]
        for kind, ends in schema.BUS_COLUMNS.items()
        if ends == ("bus",) and kind != "switch" and len(dark)
    }
    wider = (bus[:, Bus.VMAX] > net.bus.max_vm_pu) | (bus[:, Bus.VMIN] < net.bus.min_vm_pu)
    free = net.bus.index[bus[:, Bus.TYPE] != BusType.REFERENCE]
    grids = net.ext_grid[tables.gen_rows["ext_grid"] >= 0]
    slacks = net.gen[(tables.gen_rows["gen"] >= 0) & net.gen.slack]
    return [
        *warning(
            "The voltage differs from runopp's, which takes another row's vm_pu for",
            ext_grid=_grids_with_anothers_voltage(net.ext_grid, grids),
        ),
        *warning("With no path to a slack, left out as in runopp", **cut_off),
        *warning(
            "As in runopp, a fused bus's limits or a set voltage replace the voltage limits of",
            bus=net.bus.index[live & wider],
        ),
        *warning(
            "As in runopp, one slack in each island keeps its angle. These do not",
            ext_grid=grids.index[grids.bus.isin(free)],
            gen=slacks.index[slacks.bus.isin(free)],
        ),
    ]


def _grids_with_anothers_voltage(every: pd.DataFrame, live: pd.DataFrame) -> pd.Index:
    """runopp takes the index for a position."""
    fixed = live[~live.controllable & (live.index < len(every))]
    return fixed.index[every.vm_pu.to_numpy()[fixed.index] != fixed.vm_pu.to_numpy()]


def voltage_dependent_loads(net: Any) -> pd.Index:
    shares = net.load[[name for name in schema.COLUMNS["load"] if name.startswith("const_")]]
    return net.load.index[net.load.in_service & shares.any(axis=1)]


def _unmodelled(net: Any) -> list[str]:
    tables = {name: table for name, table in net.items() if isinstance(table, pd.DataFrame)}
    controllers = {name: in_service(tables[name]) for name in schema.WARNED if name in tables}
    unknown = {
        name: in_service(table)
        for name, table in tables.items()
        if name not in schema.TABLES and is_element_table(table)
    }
    return [
        *warning("Taken at constant power, as in runopp", load=voltage_dependent_loads(net)),
        *warning("Controllers are not run, so taps and set points stay as they are", **controllers),
        *warning("A kind of element that opfsdr does not know is left out", **unknown),
    ]


def is_element_table(columns: Any) -> bool:
    return "in_service" in columns and any("bus" in str(name) for name in columns)


def _option_warnings(net: Any) -> list[str]:
    given = net.get("user_pf_options") or {}
    unmodelled = {
        name: given[name]
        for name, default in schema.UNMODELLED_OPTIONS.items()
        if given.get(name) not in (None, default)
    }
    return [
        f"{text}: {', '.join(f'{name}={value}' for name, value in options.items())}"
        for text, options in (
            ("These user_pf_options apply, as in runpp. runopp ignores them", network_options(net)),
            ("These user_pf_options are ignored, as in runopp", unmodelled),
        )
        if options
    ]
