"""The changes to a net after which runpp gives a solved point."""

from typing import Any

import numpy as np
import pandas as pd

from opfsdr.arrays import Complexes
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.network import Network
from opfsdr.grid.service import live_branches, live_buses, live_dclines, live_generators
from opfsdr.io.pandapower import schema
from opfsdr.io.pandapower.convert import ConvertedNet
from opfsdr.io.pandapower.elements import fixed_elements, members
from opfsdr.io.pandapower.notices import voltage_dependent_loads

_LEAST_FLOW = 1e-12
"""In MW. A DC line with a p_mw of 0 would turn round."""


class _Edits:
    """New values for cells of a net, made in copies of its tables."""

    def __init__(self, given: Any, tidy: Any) -> None:
        self._given, self.tidy = given, tidy
        self.tables: dict[str, Any] = {}

    def set(self, kind: str, index: Any, **columns: Any) -> None:
        """A cell that has its value already, to within rounding, is left as the user wrote it."""
        for name, values in columns.items():
            column = self.tidy[kind][name].copy()
            new = pd.Series(values, index=index, dtype=column.dtype)
            new = new[~np.isclose(new, column[index], rtol=1e-12, atol=0) & new.notna()]
            if len(new):
                column[new.index] = new
                if kind not in self.tables:
                    self.tables[kind] = self._given[kind].copy()
                self.tidy[kind][name] = self.tables[kind][name] = column.to_numpy()

    def scaling(self, kind: str, index: Any) -> pd.Series:
        """A scaling of 0 becomes 1, since no set point could give the element any power."""
        self.set(kind, index, scaling=self.tidy[kind].scaling[index].replace(0, 1.0))
        return self.tidy[kind].scaling[index]


def with_setpoints(
    net: Any,
    converted: ConvertedNet,
    solved: Case,
    network: Network,
    results: dict[str, Any],
    change: Complexes,
) -> dict[str, Any]:
    """The entries of `net` that change. `change` is how much more each fixed element draws."""
    edits = _Edits(net, converted.net)
    _take_out(edits, converted.case, solved)
    _set_units(edits, converted, results)
    _set_dclines(edits, results["res_dcline"])
    _set_slacks(edits, converted, network, results["res_bus"].va_degree)
    lit = live_buses(solved)[fixed_elements(converted.case).bus]
    _set_fixed_elements(edits, converted, lit * change)
    if len(voltage_dependent_loads(converted.net)):
        options = net.get("user_pf_options") or {}
        edits.tables["user_pf_options"] = options | {"voltage_depend_loads": False}
    return edits.tables


def _take_out(edits: _Edits, case: Case, solved: Case) -> None:
    """Whatever is in service in the net, and was not in the solve."""
    index, rows = members(case, "branch", "trafo3w_hv")
    windings = [rows, *(members(case, "branch", f"trafo3w_{side}")[1] for side in ("mv", "lv"))]
    if len(split := index[np.ptp(solved.branch[windings, Branch.STATUS], axis=0) != 0]):
        raise InputError(f"a net cannot have only a part of trafo3w {split[0]} out of service")
    lines = np.flatnonzero(edits.tidy.dcline.in_service)
    for table, rows in {
        "bus": np.flatnonzero(live_buses(case) & ~live_buses(solved)),
        "gen": np.setdiff1d(live_generators(case).row, live_generators(solved).row),
        "branch": np.setdiff1d(live_branches(case).row, live_branches(solved).row),
        "dcline": np.setdiff1d(lines, live_dclines(solved).row),
    }.items():
        ids = case.ids(table)
        out = pd.DataFrame({"element": ids.element, "id": ids.id})[np.isin(ids.row, rows)]
        out["kind"] = out.element.str.replace("trafo3w_.v", "trafo3w", regex=True)
        for kind, named in out.groupby("kind").id:
            # A trafo3w runs on two windings if the third one's bus is out.
            index = named[named.duplicated()].unique() if kind == "trafo3w" else named.to_numpy()
            flag = "closed" if kind == "switch" else "in_service"
            edits.set(str(kind), index, **{flag: False})


def _set_units(edits: _Edits, converted: ConvertedNet, results: dict[str, Any]) -> None:
    bus = results["res_bus"]
    for kind in ("ext_grid", "gen", *schema.OPTIONAL_UNITS):
        index, rows = members(converted.case, "gen", kind)
        index = index[(converted.gen_rows[rows] >= 0) & edits.tidy[kind].in_service[index].array]
        found, at = results[f"res_{kind}"].loc[index], bus.loc[edits.tidy[kind].bus[index]]
        if kind == "ext_grid":
            edits.set(kind, index, vm_pu=at.vm_pu.to_numpy(), va_degree=at.va_degree.to_numpy())
            continue
        scaling = edits.scaling(kind, index)
        edits.set(kind, index, p_mw=found.p_mw / scaling)
        if kind == "gen":
            edits.set(kind, index, vm_pu=at.vm_pu.to_numpy())
        else:
            edits.set(kind, index, q_mvar=found.q_mvar / scaling)


def _set_dclines(edits: _Edits, results: pd.DataFrame) -> None:
    lines = edits.tidy.dcline[edits.tidy.dcline.in_service]
    found = results.loc[lines.index]
    sent = np.where(
        lines.p_mw > 0, np.maximum(found.p_from_mw, _LEAST_FLOW), -np.maximum(found.p_to_mw, 0)
    )
    edits.set("dcline", lines.index, p_mw=sent)
    edits.set("dcline", lines.index, vm_from_pu=found.vm_from_pu, vm_to_pu=found.vm_to_pu)


def _set_slacks(edits: _Edits, converted: ConvertedNet, network: Network, va: pd.Series) -> None:
    """runpp puts a slack gen at the angle 0, and leaves out an island that has no slack."""
    gen, grid, case = edits.tidy.gen, edits.tidy.ext_grid, converted.case
    of_row = np.full(len(case.bus), -1)
    of_row[network.buses.row] = island_numbers(network, coupled=False)
    index, rows = members(case, "bus", "bus")
    island = pd.Series(of_row[rows], index)

    slacks = gen[gen.in_service & gen.slack]
    level = np.abs(va[slacks.bus].to_numpy()) < 1e-9
    held = island[[*grid.bus[grid.in_service], *slacks.bus[level]]]
    if len(loose := island.index[(island >= 0) & ~island.isin(held)]):
        raise InputError(
            f"runpp cannot give this point, since the outages leave bus {loose[0]} with no path to "
            "the slack. Fill the results without setpoints"
        )
    edits.set("gen", slacks.index[~level & (island[slacks.bus].to_numpy() >= 0)], slack=False)


def _set_fixed_elements(edits: _Edits, converted: ConvertedNet, change: Complexes) -> None:
    fixed = fixed_elements(converted.case)
    for kind in np.unique(fixed.element[change != 0]):
        mine = (fixed.element == kind) & (change != 0)
        index, more = fixed.id[mine], change[mine] / fixed.factor[mine]
        table, power = edits.tidy[kind].loc[index], fixed.power[mine] + more
        if kind == "motor":
            edits.set(kind, index, cos_phi=np.cos(np.angle(power)))
            load = power.real * table.efficiency_percent / table.pn_mech_mw
            edits.set(kind, index, loading_percent=load)
        elif kind.startswith("asymmetric"):
            for p, q in ((f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"):
                edits.set(kind, index, **{p: table[p] + more.real / 3, q: table[q] + more.imag / 3})
        elif kind.endswith("ward"):
            edits.set(kind, index, ps_mw=power.real, qs_mvar=power.imag)
        else:
            edits.set(kind, index, p_mw=power.real, q_mvar=power.imag)
