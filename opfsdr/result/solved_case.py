"""A result as a MATPOWER struct, with the result columns that `runopf` adds."""

from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, BranchExtra, Bus, DcLine, Gen
from opfsdr.grid.options import ModelOptions
from opfsdr.result.evidence import Evidence
from opfsdr.result.readings import Columns, Readings

VERSION = 1

# For each table: the width of its data, and the readings that follow it.
_RESULT_COLUMNS = {
    "bus": (len(Bus), ["lam_p", "lam_q", "mu_vmax", "mu_vmin"]),
    "gen": (len(Gen), ["mu_pmax", "mu_pmin", "mu_qmax", "mu_qmin"]),
    "branch": (
        len(Branch),
        [
            *("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"),
            *("mu_from", "mu_to", "mu_angle_min", "mu_angle_max"),
        ],
    ),
    "dcline": (
        len(DcLine),
        ["mu_pmin", "mu_pmax", "mu_qmin_from", "mu_qmax_from", "mu_qmin_to", "mu_qmax_to"],
    ),
}
# For each table: the columns of its data that the solution replaces, with their signs.
_STATE_COLUMNS: dict[str, list[tuple[int, str, int]]] = {
    "bus": [(Bus.VM, "vm_pu", 1), (Bus.VA, "va_degree", 1)],
    "gen": [(Gen.PG, "p_mw", 1), (Gen.QG, "q_mvar", 1), (Gen.VG, "vm_pu", 1)],
    "branch": [],
    "dcline": [
        (DcLine.PF, "p_from_mw", 1),
        (DcLine.PT, "p_to_mw", -1),
        (DcLine.QF, "q_from_mvar", -1),
        (DcLine.QT, "q_to_mvar", -1),
        (DcLine.VF, "vm_from_pu", 1),
        (DcLine.VT, "vm_to_pu", 1),
    ],
}
_BUS_COLUMNS: dict[str, list[int]] = {
    "bus": [Bus.ID],
    "gen": [Gen.BUS],
    "branch": [Branch.FROM, Branch.TO],
    "dcline": [DcLine.FROM, DcLine.TO],
}


def solved_struct(evidence: Evidence, facts: dict[str, Any]) -> dict[str, Any]:
    """The case as it was modelled, with the solution. `facts` is `Result.to_dict()`."""
    case, readings = evidence.case, Readings(evidence)
    tables = {
        name: _with_results(name, getattr(case, name), getattr(readings, name)())
        for name in _RESULT_COLUMNS
    }
    _apply_options(case, tables, evidence.model)
    _fold_branch_shunts(evidence, tables["bus"])
    if not (evidence.model.dclines or case.dclines_on):
        tables["dcline"] = case.dcline.copy()
    if case.format == "pandapower":
        # A net counts its buses from 0, and MATPOWER from 1.
        for name, columns in _BUS_COLUMNS.items():
            tables[name][:, columns] += 1
    names = {f"{k}_name": np.array(v, dtype=object)[:, None] for k, v in case.names.items() if v}
    note = {
        "version": VERSION,
        **{key: facts[key] for key in ("status", "lower_bound", "upper_bound", "gap_percent")},
        **{key: facts["options"][key] for key in ("flow_limit", "objective")},
    }
    struct = {
        "version": "2",
        "baseMVA": case.base_mva,
        **tables,
        "gencost": case.gencost,
        "dclinecost": case.dclinecost,
        **(names | case.extras),
        "f": facts["upper_bound"],
        "success": float(evidence.point is not None),
        "et": facts["seconds"]["total"],
        "opfsdr": {key: np.zeros((0, 0)) if x is None else x for key, x in note.items()},
    }
    if not len(case.dcline):
        del struct["dcline"]
    return {name: value for name, value in struct.items() if value is not None}


def _with_results(name: str, data: Floats, columns: Columns) -> Floats:
    """A state that is unknown keeps the case's value, and an unknown result is zero."""
    width, results = _RESULT_COLUMNS[name]
    found = np.column_stack([np.nan_to_num(columns[result]) for result in results])
    table = np.hstack([data[:, :width], found, data[:, width + len(results) :]])
    for column, reading, sign in _STATE_COLUMNS[name]:
        values = sign * columns[reading] + 0.0
        table[:, column] = np.where(np.isnan(values), table[:, column], values)
    return table


def _apply_options(case: Case, tables: dict[str, Floats], options: ModelOptions) -> None:
    """So that the stored voltages and outputs solve the stored network."""
    bus, gen, branch = tables["bus"], tables["gen"], tables["branch"]
    bus[:, [Bus.PD, Bus.QD]] *= options.load_scale
    if options.min_resistance is not None:
        branch[:, Branch.R] = np.maximum(branch[:, Branch.R], options.min_resistance)
    if options.truncate_limits is not None:
        limits, cut = [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX], options.truncate_limits
        gen[:, limits] = np.clip(gen[:, limits], -cut * case.base_mva, cut * case.base_mva)
    if not options.angle_limits:
        branch[:, [Branch.ANGMIN, Branch.ANGMAX]] = -360.0, 360.0


def _fold_branch_shunts(evidence: Evidence, bus: Floats) -> None:
    """MATPOWER's branches have no conductance and equal ends, so the rest becomes bus shunts."""
    case, branches = evidence.case, evidence.network.branches
    if case.branch_extra is None:
        return
    extra, rows = case.branch_extra[branches.row], evidence.network.buses.row
    conductance = extra[:, BranchExtra.G]
    at_from = conductance / np.abs(branches.tap) ** 2
    at_to = conductance + extra[:, BranchExtra.G_ASYM] + 1j * extra[:, BranchExtra.B_ASYM]
    shunt = np.concatenate([at_from, at_to]) * case.base_mva / 2
    ends = rows[np.concatenate([branches.from_bus, branches.to_bus])]
    bus[:, Bus.GS] += np.bincount(ends, shunt.real, len(bus))
    bus[:, Bus.BS] += np.bincount(ends, shunt.imag, len(bus))
