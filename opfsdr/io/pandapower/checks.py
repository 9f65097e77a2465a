"""What is checked in a net before pandapower converts it, and what is worth a warning after."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Bools, Floats
from opfsdr.errors import InputError
from opfsdr.grid.columns import Bus, BusType
from opfsdr.io import limits
from opfsdr.io.pandapower.private import Tables

_SINGLE = "ext_grid gen sgen load storage motor shunt ward xward asymmetric_load asymmetric_sgen"
_BUS_COLUMNS = dict.fromkeys((*_SINGLE.split(), "switch"), ("bus",)) | {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
# pandapower's power flow models these, and its OPF passes over them.
_NOT_MODELLED = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc")
# pandapower's sums would take a NaN in these for zero, or spread it to other buses.
_FIXED_POWER = dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "q_mvar", "scaling"))


def listed(kind: str, index: Any) -> str:
    """The first few of some elements, such as "load 3, 7"."""
    more = f" and {len(index) - 3} more" if len(index) > 3 else ""
    return f"{kind} {', '.join(map(str, index[:3]))}{more}"


def warning(text: str, kind: str, index: Any) -> list[str]:
    return [f"{text}: {listed(kind, index)}"] if len(index) else []


def column(table: pd.DataFrame, name: str, absent: float) -> Floats:
    """A column that may be missing, or have gaps."""
    if name not in table:
        return np.full(len(table), absent)
    return table[name].to_numpy(dtype=float, na_value=absent)


def in_service(table: pd.DataFrame) -> pd.DataFrame:
    return table[column(table, "in_service", 1) != 0]


def check_net(net: Any) -> None:
    for name in ("sn_mva", "f_hz"):
        if not (isinstance(net[name], Real) and 0 <= net[name] < np.inf):
            raise InputError(f"the net's {name} is {net[name]!r}, where a number is needed")
    for kind in _NOT_MODELLED:
        if kind in net and len(active := in_service(net[kind])):
            raise InputError(
                f"{listed(kind, active.index)}: runopp and opfsdr do not model this kind of "
                "element. Take it out of service, or replace it"
            )
    for kind in ("bus", *_BUS_COLUMNS):
        _check_index(kind, net[kind].index)
    for kind, names in _BUS_COLUMNS.items():
        for name in names:
            buses = net[kind][name]
            if len(unknown := buses[~buses.isin(net.bus.index)]):
                raise InputError(
                    f"{kind} {unknown.index[0]} names bus {unknown.iloc[0]}, "
                    "which is not in the bus table"
                )
    for kind, names in _FIXED_POWER.items():
        table = in_service(net[kind])
        fixed = table[column(table, "controllable", 0) == 0]
        for name in names:
            if len(bad := fixed.index[~np.isfinite(column(fixed, name, np.nan))]):
                raise InputError(f"{listed(kind, bad)}: {name} is not a finite number")
    if not len(in_service(net.ext_grid)) and not column(in_service(net.gen), "slack", 0).any():
        raise InputError("the net has no ext_grid in service, and no gen with slack=True")


def _check_index(kind: str, index: pd.Index) -> None:
    if len(index) == 0:
        return
    if index.has_duplicates:
        raise InputError(f"{kind} {index[index.duplicated()][0]} is in its table twice")
    if not pd.api.types.is_integer_dtype(index) or index.min() < 0:
        raise InputError(f"the index of the {kind} table must hold whole numbers from 0 up")
    # pandapower makes arrays as long as these tables' largest index.
    if kind in ("bus", "gen", "sgen", "load", "storage") and index.max() > limits.ARRAY_ENTRIES:
        raise InputError(
            f"{kind} {index.max()} has an index over the limit of {limits.ARRAY_ENTRIES:,}. "
            "Renumber the net with pandapower.toolbox.create_continuous_elements_index"
        )


def _grids_with_anothers_voltage(grids: pd.DataFrame, on: Bools) -> pd.Index:
    """Where there is a controllable column, runopp takes the index for a position."""
    fixed = grids[on & (column(grids, "controllable", 1) == 0) & (grids.index < len(grids))]
    return fixed.index[grids.vm_pu.to_numpy()[fixed.index] != fixed.vm_pu.to_numpy()]


def conversion_warnings(net: Any, tables: Tables) -> list[str]:
    """Where runopp's problem is not the one that the net's tables seem to state."""
    bus = tables.bus[tables.bus_rows]
    live = bus[:, Bus.TYPE] != BusType.ISOLATED
    loads = in_service(net.load)
    cut_off = loads.bus.isin(net.bus.index[~live & (column(net.bus, "in_service", 1) != 0)])
    wider = (bus[:, Bus.VMAX] > column(net.bus, "max_vm_pu", np.inf)) | (
        bus[:, Bus.VMIN] < column(net.bus, "min_vm_pu", 0)
    )
    grids = net.ext_grid[tables.gen_rows["ext_grid"] >= 0]
    demoted = grids.bus.isin(net.bus.index[bus[:, Bus.TYPE] != BusType.REFERENCE])
    shares = [column(loads, name, 0) for name in loads.columns if str(name).startswith("const_")]
    dependent = np.any([np.zeros(len(loads)), *shares], axis=0)
    return [
        *warning(
            "The voltage differs from runopp's, which takes another row's vm_pu for",
            "ext_grid",
            _grids_with_anothers_voltage(net.ext_grid, tables.gen_rows["ext_grid"] >= 0),
        ),
        *warning("With no path to a slack, left out as in runopp", "load", loads.index[cut_off]),
        *warning(
            "As in runopp, a fused bus's limits, a gen's limits or a set voltage replace the "
            "tighter voltage limits of",
            "bus",
            net.bus.index[live & wider],
        ),
        *warning(
            "As in runopp, one slack in each island keeps its angle. These do not",
            "ext_grid",
            grids.index[demoted],
        ),
        *warning("Taken at constant power, as in runopp", "load", loads.index[dependent]),
    ]
