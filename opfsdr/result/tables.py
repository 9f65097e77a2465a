"""Result tables under the user's own ids and names. See docs/reference/results.md."""

from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.changes import CONSUMERS
from opfsdr.grid.columns import Branch, DcLine, Gen
from opfsdr.grid.feasibility import violations
from opfsdr.result.evidence import Evidence
from opfsdr.result.readings import Columns, Readings

BINDING_SLACK = 1e-5
"""A limit binds where the point is this close to it, in per unit or radians."""

_BINDING_COLUMNS = ["element", "id", "name", "limit", "value", "unit", "price"]
_MIRRORED = {"Pmin": "Pmax", "Pmax": "Pmin", "Qmin": "Qmax", "Qmax": "Qmin"}


def bus_table(evidence: Evidence) -> pd.DataFrame:
    readings = Readings(evidence)
    table = _table(evidence.case, "bus", {}, readings.bus() | readings.price_parts())
    # Buses that switches fuse share a row, whose power must be counted once.
    repeated = pd.Index(evidence.case.ids("bus").row).duplicated()
    table.loc[repeated, ["p_mw", "q_mvar"]] *= 0.0
    return table


def gen_table(evidence: Evidence) -> pd.DataFrame:
    case = evidence.case
    table = _table(case, "gen", {"bus": Gen.BUS}, Readings(evidence).gen())
    drawn = np.isin(case.ids("gen").element, CONSUMERS)
    own = ["p_mw", "q_mvar", "p_mw_relaxed", "q_mvar_relaxed"]
    limits = ["min_p_mw", "min_q_mvar", "max_p_mw", "max_q_mvar"]
    table.loc[drawn, own + limits] = (
        0.0 - table.loc[drawn, own + limits[2:] + limits[:2]].to_numpy()
    )
    return table


def branch_table(evidence: Evidence) -> pd.DataFrame:
    ends = {"from_bus": int(Branch.FROM), "to_bus": int(Branch.TO)}
    return _table(evidence.case, "branch", ends, Readings(evidence).branch())


def dcline_table(evidence: Evidence) -> pd.DataFrame:
    ends = {"from_bus": int(DcLine.FROM), "to_bus": int(DcLine.TO)}
    return _table(evidence.case, "dcline", ends, Readings(evidence).dcline())


def clique_table(evidence: Evidence) -> pd.DataFrame:
    multipliers, recovery = evidence.multipliers, evidence.recovery
    if multipliers is None or recovery is None:
        return pd.DataFrame(columns=["size", "eigenvalue_ratio", "buses"])
    rows = evidence.network.buses.row[multipliers.clique_bus]
    ids = _owners(evidence.case, "bus", rows)["id"].to_numpy(dtype=object, na_value=None)
    groups = np.split(ids, multipliers.clique_start[1:-1])
    table = pd.DataFrame(
        {
            "size": np.diff(multipliers.clique_start),
            "eigenvalue_ratio": recovery.eigenvalue_ratio,
            "buses": [sorted(bus for bus in group if bus is not None) for group in groups],
        }
    )
    return table.sort_values("eigenvalue_ratio", ascending=False, kind="stable", ignore_index=True)


def binding_table(evidence: Evidence) -> pd.DataFrame:
    """Outputs that are fixed, and equations, always bind and are left out."""
    if evidence.point is None:
        return pd.DataFrame(columns=_BINDING_COLUMNS)
    network = evidence.network
    buses, units, branches = network.buses, network.units, network.branches
    couplings, base, degree = network.couplings, network.base_mva, 180 / np.pi
    prices, excess = Readings(evidence).limit_prices, violations(network, evidence.point)
    p, q = slice(0, len(units)), slice(len(units), None)
    rated = "MW" if network.flow_limit == "P" else "MVA"
    # By table and kind: the limits, their prices, the user's unit, and how many make one p.u.
    families: dict[tuple[str, str], tuple[Floats, Floats, str, float]] = {
        ("Vmin", "buses"): (buses.vmin, prices.vmin, "p.u.", 1.0),
        ("Vmax", "buses"): (buses.vmax, prices.vmax, "p.u.", 1.0),
        ("Pmin", "units"): (units.lower[p], prices.lower[p], "MW", base),
        ("Pmax", "units"): (units.upper[p], prices.upper[p], "MW", base),
        ("Qmin", "units"): (units.lower[q], prices.lower[q], "MVAr", base),
        ("Qmax", "units"): (units.upper[q], prices.upper[q], "MVAr", base),
        ("rating at the from end", "branches"): (branches.rate, prices.flow_from, rated, base),
        ("rating at the to end", "branches"): (branches.rate, prices.flow_to, rated, base),
        ("angle minimum", "branches"): (branches.angle_min, prices.angle_min, "degree", degree),
        ("angle maximum", "branches"): (branches.angle_max, prices.angle_max, "degree", degree),
        ("lower limit", "couplings"): (couplings.lower, prices.coupling_lower, "p.u.", 1.0),
        ("upper limit", "couplings"): (couplings.upper, prices.coupling_upper, "p.u.", 1.0),
    }
    free = {
        "MW": units.upper[p] - units.lower[p] > BINDING_SLACK,
        "MVAr": units.upper[q] - units.lower[q] > BINDING_SLACK,
    }
    parts = []
    for (kind, table), (limit, price, unit, scale) in families.items():
        binds = excess[kind, table] >= -BINDING_SLACK
        if table in ("units", "couplings"):
            binds &= free[unit] if table == "units" else couplings.lower < couplings.upper
        at = np.flatnonzero(binds)
        part = _constraint_owners(evidence, table, at).assign(limit=kind, value=limit[at] * scale)
        if table == "units":
            _to_own_sign(part, units.terminal[at], at >= len(units) - units.terminal.sum() // 2)
        parts.append(part.assign(unit=unit, price=price[at] / scale))
    found = [part for part in parts if len(part)] or parts[:1]
    binding = pd.concat(found)[_BINDING_COLUMNS]
    return binding.sort_values("price", ascending=False, kind="stable", ignore_index=True)


def _table(case: Case, table: str, ends: dict[str, int], columns: Columns) -> pd.DataFrame:
    ids = case.ids(table)
    if case.format == "pandapower" and table in ("gen", "branch"):
        index = pd.MultiIndex.from_arrays([ids.element, ids.id], names=["element", "id"])
    else:
        index = pd.Index(ids.id, name="id")
    content: dict[str, Any] = {"name": _names(case, table)}
    if ids.tag is not None:
        content["machine" if table == "gen" else "circuit"] = np.array(ids.tag, dtype=object)
    for name, column in ends.items():
        rows = case.bus_rows(getattr(case, table)[ids.row, column])
        content[name] = _owners(case, "bus", rows)["id"].array
    content |= {k: values[ids.row] for k, values in columns.items() if not k.startswith("mu_")}
    return pd.DataFrame(content, index=index)


def _names(case: Case, table: str) -> np.ndarray:
    """For each of the user's elements."""
    ids = case.ids(table)
    if ids.name is not None:
        return np.array(ids.name, dtype=object)
    names = case.names.get(table) or [""] * len(getattr(case, table))
    return np.array(names, dtype=object)[ids.row]


def _owners(case: Case, table: str, rows: Ints) -> pd.DataFrame:
    """The first of the user's elements in each row. An auxiliary row has no id."""
    ids = case.ids(table)
    owners = pd.DataFrame({"element": ids.element, "id": pd.array(ids.id, dtype="Int64")}, ids.row)
    owners["name"] = _names(case, table)
    owners = owners[~owners.index.duplicated()].reindex(rows).reset_index(drop=True)
    return owners.fillna({"element": f"auxiliary {table}", "name": ""})


def _constraint_owners(evidence: Evidence, table: str, at: Ints) -> pd.DataFrame:
    case, network = evidence.case, evidence.network
    if table == "couplings":
        names = np.array(network.couplings.names, dtype=object)[at]
        ids = pd.array([None] * len(at), dtype="Int64")
        return pd.DataFrame({"element": "coupling", "id": ids, "name": names})
    rows = getattr(network, table).row[at]
    if table != "units":
        return _owners(case, "bus" if table == "buses" else "branch", rows)
    terminal = network.units.terminal[at]
    owners = _owners(case, "gen", rows[~terminal])
    if terminal.any():
        owners = pd.concat([owners, _owners(case, "dcline", rows[terminal])], ignore_index=True)
    return owners


def _to_own_sign(part: pd.DataFrame, terminal: np.ndarray, to_end: np.ndarray) -> None:
    """Loads, storage and the flow into a DC line count as negative outputs in the network."""
    active = part["limit"].str.startswith("P").to_numpy(dtype=bool)
    negated = part["element"].isin(CONSUMERS).to_numpy() | (terminal & ~to_end & active)
    part.loc[negated, "value"] = 0.0 - part.loc[negated, "value"]
    part.loc[negated, "limit"] = part.loc[negated, "limit"].map(_MIRRORED)
    part.loc[terminal & ~to_end, "limit"] += " at the from end"
    part.loc[terminal & to_end, "limit"] += " at the to end"
