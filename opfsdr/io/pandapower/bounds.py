"""The limits that the user set, where runopp would add others or lose some."""

from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.grid.columns import Branch, Bus, Gen
from opfsdr.io.pandapower.checks import warning
from opfsdr.io.pandapower.private import NO_LIMIT, Tables

_ANY_VOLTAGE = 0.0, 2.0
"""pandapower's default limits."""
# The columns with the rated voltages of each kind's two ends. A star point has no rating.
_RATED_ENDS = {
    "trafo": ("vn_hv_kv", "vn_lv_kv"),
    "trafo3w_hv": ("vn_hv_kv", None),
    "trafo3w_mv": (None, "vn_mv_kv"),
    "trafo3w_lv": (None, "vn_lv_kv"),
}


def apply_capability_curves(net: Any) -> list[str]:
    """Put into a tidy net the Q limits that each curve gives at its element's p_mw."""
    curves, applied = net.get("q_capability_characteristic"), {}
    for kind in ("gen", "sgen") if curves is not None else ():
        table = net[kind]
        used = table.reactive_capability_curve & table.in_service
        if kind == "sgen":
            used &= table.controllable
        applied[kind] = table.index[used]
        for side in ("min", "max"):
            ids = table.id_q_capability_characteristic[used]
            curve = curves.loc[ids, f"q_{side}_characteristic"]
            q = np.array([float(at(p)) for at, p in zip(curve, table.p_mw[used], strict=True)])
            name = f"{side}_q_mvar"
            table.loc[used, name] = np.where(np.isnan(q), table[name][used], q)
    text = "As in runopp, a capability curve gives fixed Q limits, those at the present p_mw"
    return warning(text, **applied)


def set_limits(net: Any, tables: Tables) -> list[str]:
    """Change `tables` in place, and say where the problem then differs from runopp's."""
    return _set_power_limits(net, tables) + _set_voltages(net, tables) + _set_ratings(net, tables)


def _set_power_limits(net: Any, tables: Tables) -> list[str]:
    columns = [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]
    values = tables.gen[:, columns]
    tables.gen[:, columns] = np.where(np.abs(values) == NO_LIMIT, values * np.inf, values)
    gen, rows = net.gen, tables.gen_rows["gen"]
    held = (rows >= 0) & ~gen.controllable.to_numpy()
    fixed = held & ~gen.slack.to_numpy()
    power = (gen.p_mw * gen.scaling).to_numpy()
    tables.gen[rows[fixed], Gen.PMIN] = tables.gen[rows[fixed], Gen.PMAX] = power[fixed]
    return [
        *warning(
            "As in runpp, scaling applies to a fixed p_mw. runopp ignores it",
            gen=gen.index[fixed & (power != gen.p_mw)],
        ),
        *warning(
            "As in runpp, a slack balances the net though it is not controllable. runopp fixes "
            "its p_mw",
            gen=gen.index[held & ~fixed],
        ),
    ]


def _set_voltages(net: Any, tables: Tables) -> list[str]:
    """A gen's limits narrow its bus's, and a voltage that is held replaces them."""
    low, high = tables.bus[:, Bus.VMIN], tables.bus[:, Bus.VMAX]
    auxiliary = np.setdiff1d(np.arange(len(low)), tables.bus_rows)
    low[auxiliary], high[auxiliary] = _ANY_VOLTAGE
    gen, buses = _dispatched(net, tables, "gen")
    np.fmax.at(low, buses, gen.min_vm_pu.to_numpy())
    np.fmin.at(high, buses, gen.max_vm_pu.to_numpy())
    holders = {}
    for kind in ("ext_grid", "gen", "xward"):
        units, buses = _dispatched(net, tables, kind)
        held = np.full(len(units), True) if kind == "xward" else ~units.controllable.to_numpy()
        low[buses[held]] = high[buses[held]] = units.vm_pu[held]
        holders[kind] = units.vm_pu[held], buses[held]
    return [
        *warning(
            "Another element holds the bus at another voltage, so vm_pu is not used",
            **{kind: vm.index[vm != low[buses]] for kind, (vm, buses) in holders.items()},
        ),
        *warning(
            "As in runpp, the inner voltage is vm_pu. runopp leaves it free",
            xward=holders["xward"][0].index,
        ),
    ]


def _dispatched(net: Any, tables: Tables, kind: str) -> tuple[Any, Ints]:
    rows = tables.gen_rows[kind]
    return net[kind][rows >= 0], tables.gen[rows[rows >= 0], Gen.BUS].astype(np.int64)


def _set_ratings(net: Any, tables: Tables) -> list[str]:
    rate, live = tables.branch[:, Branch.RATE_A], tables.branch[:, Branch.STATUS] != 0
    changed: dict[str, Any] = {}
    unrated = []
    for kind, (_, rows) in tables.branch_rows.items():
        if kind == "impedance":
            rate[rows] *= net.impedance.max_loading_percent.to_numpy() / 100
            unrated = net.impedance.index[live[rows] & np.isnan(rate[rows])]
        elif kind in _RATED_ENDS:
            table = net[kind.partition("_")[0]]
            factor = _rating_factor(table, _RATED_ENDS[kind], tables, rows)
            differs = live[rows] & (np.abs(factor - 1) > 1e-9)
            rate[rows[differs]] *= factor[differs]
            changed[kind] = table.index[differs & (rate[rows] > 0)]
    rate[np.isnan(rate)] = 0
    return [
        *warning(
            "Without a max_loading_percent there is no limit. runopp takes sn_mva for one",
            impedance=unrated,
        ),
        *warning(
            "The limit is on runpp's loading_percent, to within the no-load current. runopp's "
            "differs by the ratio of the windings",
            **changed,
        ),
    ]


def _rating_factor(table: Any, ends: tuple[str | None, ...], tables: Tables, rows: Ints) -> Floats:
    """runpp measures a winding's current against its own rated voltage, and not its bus's.

    So the ends have limits a and b, in units of runopp's. As |I_to| = tap·|I_from| but for the
    no-load current, both hold if the larger current is within max(1, tap)·min(a, b/tap).
    """
    branch = tables.branch[rows]
    bus_kv = tables.bus[branch[:, [Branch.FROM, Branch.TO]].astype(np.int64), Bus.BASE_KV].T
    a, b = (
        kv / table[end].to_numpy() if end else np.inf for end, kv in zip(ends, bus_kv, strict=True)
    )
    tap = branch[:, Branch.TAP]
    return np.maximum(1, tap) * np.minimum(a, b / tap)
