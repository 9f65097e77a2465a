"""What a tidy net holds beyond the network: fixed powers, energy, results and coordinates."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch
from opfsdr.grid.elements import Injections, StorageEnergy, StoredResults
from opfsdr.io.pandapower import schema
from opfsdr.io.pandapower.checks import listed

_FIXED = (*schema.OPTIONAL_UNITS, "motor", "ward", "xward", "asymmetric_load", "asymmetric_sgen")
# What the results of each kind of branch call its two ends.
_END_NAMES = {
    "line": ("from", "to"),
    "trafo": ("hv", "lv"),
    "trafo3w_hv": ("hv", "internal"),
    "trafo3w_mv": ("internal", "mv"),
    "trafo3w_lv": ("internal", "lv"),
    "xward": (None, "internal"),
}
_UNITS = ("ext_grid", "gen", *schema.OPTIONAL_UNITS)
RESULT_TABLES = [
    f"res_{k}" for k in ("bus", "line", "trafo", "trafo3w", "xward", "dcline", *_UNITS)
]
"""Those that `stored_results` reads."""


def injections(net: Any, bus_rows: Ints) -> Injections:
    """`bus_rows` has the case's row for each bus of the net."""
    parts = []
    for kind in _FIXED:
        table = net[kind]
        if kind in schema.OPTIONAL_UNITS:
            table = table[~table.controllable]
        place = net.bus.index.get_indexer(table.bus)
        on = table.in_service.to_numpy() & net.bus.in_service.to_numpy()[place]
        scaling = 1.0 if kind.endswith("ward") else table.scaling.to_numpy()
        power = _power(kind, table)
        if len(bad := table.index[on & ~np.isfinite(power)]):
            raise InputError(f"{listed(kind, bad)}: its data give no finite power")
        factor = np.where(on, -scaling if kind.endswith("sgen") else scaling, 0.0)
        ids = table.index.to_numpy()
        parts.append((np.full(len(ids), kind), ids, bus_rows[place], np.nan_to_num(power), factor))
    return Injections(*map(np.concatenate, zip(*parts, strict=True)))


def _power(kind: str, table: pd.DataFrame) -> Complexes:
    def total(*names: str) -> Floats:
        return sum(table[name].to_numpy() for name in names)  # type: ignore[return-value]

    if kind == "motor":
        p = total("pn_mech_mw") * total("loading_percent") / total("efficiency_percent")
        return p + 1j * np.abs(p) * np.sqrt(total("cos_phi") ** -2 - 1)
    if kind.endswith("ward"):
        return total("ps_mw") + 1j * total("qs_mvar")
    if kind.startswith("asymmetric"):
        return total("p_a_mw", "p_b_mw", "p_c_mw") + 1j * total("q_a_mvar", "q_b_mvar", "q_c_mvar")
    return total("p_mw") + 1j * total("q_mvar")


def fixed_elements(case: Case) -> Injections:
    """Of a case that was read from a net."""
    assert case.elements is not None
    return case.elements.injections


def members(case: Case, table: str, kind: str) -> tuple[Ints, Ints]:
    """The net's indices of one kind of element, and their rows in a table of the case."""
    ids = case.ids(table)
    return ids.id[ids.element == kind], ids.row[ids.element == kind]


def storage_energy(net: Any, case: Case) -> StorageEnergy:
    index, rows = members(case, "gen", "storage")
    low, high, percent = net.storage.loc[index, ["min_e_mwh", "max_e_mwh", "soc_percent"]].values.T
    return StorageEnergy(rows, low, high, percent / 100 * high)


def stored_results(net: Any, case: Case) -> StoredResults | None:
    index, rows = members(case, "bus", "bus")
    voltage = np.full((len(case.bus), 2), np.nan)
    voltage[rows] = _results(net, "bus", index, "vm_pu", "va_degree")
    if np.isnan(voltage).all():
        return None
    auxiliary = ~np.isin(np.arange(len(case.bus)), rows)
    for kind, names in _END_NAMES.items():
        index, rows = members(case, "branch", kind)
        for column, end in zip((Branch.FROM, Branch.TO), names, strict=True):
            buses = case.bus_rows(case.branch[rows, column])
            mine, table = auxiliary[buses], kind.partition("_")[0]
            voltage[buses[mine]] = _results(
                net, table, index[mine], f"vm_{end}_pu", f"va_{end}_degree"
            )
    gen = np.full(len(case.gen), complex(np.nan, np.nan))
    for kind in _UNITS:
        index, rows = members(case, "gen", kind)
        sign = -1 if kind in schema.CONSUMERS else 1
        gen[rows] = _complex(sign * _results(net, kind, index, "p_mw", "q_mvar"))[:, 0]
    gen[members(case, "gen", "xward")[1]] = _xward_sources(case, voltage)
    ends = "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"
    dcline = _complex(-_results(net, "dcline", net.dcline.index, *ends))
    return StoredResults(voltage[:, 0], voltage[:, 1], gen, dcline)


def _results(net: Any, kind: str, index: Any, *columns: str) -> Floats:
    """Results can never refuse a net: what cannot be read of them is NaN."""
    with suppress(KeyError, AttributeError, TypeError, ValueError):
        table = net[f"res_{kind}"].reindex(index=index, columns=columns)
        return table.to_numpy(dtype=float, na_value=np.nan)
    return np.full((len(index), len(columns)), np.nan)


def _complex(pairs: Floats) -> Complexes:
    """Unlike p + 1j·q, this keeps p where q is NaN, as it is after a DC power flow."""
    return np.ascontiguousarray(pairs).view(complex)


def _xward_sources(case: Case, voltage: Floats) -> Complexes:
    """The results hold only the total of an xward, but its inner voltage gives its source."""
    branch = case.branch[members(case, "branch", "xward")[1]]
    v = voltage[:, 0] * np.exp(1j * np.radians(voltage[:, 1]))
    outer, inner = v[case.bus_rows(branch[:, [Branch.FROM, Branch.TO]])].T
    current = (inner - outer) / (branch[:, Branch.R] + 1j * branch[:, Branch.X])
    return 1j * case.base_mva * (inner * current.conj()).imag


def coordinates(net: Any, case: Case) -> Floats | None:
    """Of fused buses, any one gives the place."""
    if "geo" not in net.bus:
        return None
    points = np.array([_point(geo) for geo in net.bus.geo])
    known = np.isfinite(points).all(axis=1)
    placed = np.full((len(case.bus), 2), np.nan)
    placed[case.ids("bus").row[known]] = points[known]
    return placed if known.any() else None


def _point(geo: Any) -> tuple[float, float]:
    with suppress(KeyError, TypeError, ValueError, OverflowError, RecursionError):
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        return float(x), float(y)
    return np.nan, np.nan
