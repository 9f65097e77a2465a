"""From a pandapower net to a case."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.branches import build_branches
from opfsdr.grid.case import Case, Identities
from opfsdr.grid.checks import Rows, check_case
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen
from opfsdr.grid.elements import NetElements
from opfsdr.grid.network import Branches
from opfsdr.grid.options import ModelOptions
from opfsdr.grid.service import live_branches
from opfsdr.io.pandapower import elements
from opfsdr.io.pandapower.bounds import apply_capability_curves, set_limits
from opfsdr.io.pandapower.cells import tidy_net
from opfsdr.io.pandapower.costs import convert_costs
from opfsdr.io.pandapower.dclines import convert_dclines
from opfsdr.io.pandapower.notices import net_warnings
from opfsdr.io.pandapower.private import Conversion, Tables, contained, version_warnings
from opfsdr.io.pandapower.schema import OPTIONAL_UNITS

# For each kind of element: its places in the net's table, and its rows in the case's.
_Members = dict[str, tuple[Ints, Ints]]


@dataclass(frozen=True)
class ConvertedNet:
    """The case, and the way back from it. Its branches are in the rows of `conversion.tables`."""

    case: Case
    net: Any
    """The tidy copy."""
    conversion: Conversion
    bus_rows: Ints
    gen_rows: Ints
    """The row in `conversion.tables` for each of the case's, or -1."""
    loops: Branches
    """The branches whose ends are fused. They have become part of that bus's shunt."""


def case_from_net(net: Any, source: str = "") -> Case:
    try:
        return replace(convert_net(net).case, source=source)
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from error.__cause__


def convert_net(given: Any) -> ConvertedNet:
    warnings = version_warnings()
    with contained("convert the net"):
        net, assumptions = tidy_net(given)
        warnings += apply_capability_curves(net)
        conversion = Conversion(net)
        tables = conversion.tables
        warnings += set_limits(net, tables) + net_warnings(net, tables)
        case, bus_rows, gen_rows = _case(net, tables)
        case = replace(case, warnings=(*warnings, *case.warnings), assumptions=tuple(assumptions))
        case = _with_elements(net, case)
    check_case(case)
    case, loops = _fold_loops(case)
    return ConvertedNet(case, net, conversion, bus_rows, gen_rows, loops)


def _case(net: Any, tables: Tables) -> tuple[Case, Ints, Ints]:
    """The case, and the rows in `tables` of its buses and its generators."""
    bus, bus_rows, number = _buses(net, tables)
    gen, gen_rows, gen_members = _generators(net, tables, number)
    dcline, warnings = convert_dclines(net, tables, number)
    branch = tables.branch.copy()
    branch[:, :2] = number[branch[:, :2].astype(np.int64)]

    dispatched = {"dcline": np.where(dcline[:, DcLine.STATUS] > 0, np.arange(len(dcline)), -1)}
    for kind, (places, rows) in gen_members.items():
        dispatched[kind] = np.full(len(net[kind]), -1)
        dispatched[kind][places] = np.where(gen_rows[rows] < 0, -1, rows)
    costs = convert_costs(net, dispatched, len(gen), dcline)

    members = {
        "bus": {"bus": (np.arange(len(net.bus)), np.searchsorted(bus_rows, tables.bus_rows))},
        "gen": gen_members,
        "branch": tables.branch_rows,
        "dcline": {"dcline": (np.arange(len(dcline)), np.arange(len(dcline)))},
    }
    sizes = {"bus": len(bus), "gen": len(gen), "branch": len(branch), "dcline": len(dcline)}
    identities = {table: _identities(net, kinds) for table, kinds in members.items()}
    case = Case(
        base_mva=tables.base_mva,
        bus=bus,
        gen=gen,
        branch=branch,
        gencost=costs.gencost,
        dcline=dcline,
        dclinecost=costs.dclinecost if len(dcline) else None,
        branch_extra=tables.branch_extra if tables.branch_extra.any() else None,
        flow_limit="I",
        dclines_on=True,
        constant_power_factor=False,
        name=str(net.get("name") or "net"),
        format="pandapower",
        names={key: _row_names(own, sizes[key]) for key, own in identities.items() if own.name},
        identities=identities,
        warnings=(*warnings, *costs.warnings),
    )
    return case, bus_rows, gen_rows


def _with_elements(net: Any, case: Case) -> Case:
    """The loads are summed here, because runopp would leave the asymmetric elements out."""
    fixed = elements.injections(net, case.ids("bus").row)
    load = fixed.load(len(case.bus))
    bus = case.bus.copy()
    bus[:, Bus.PD], bus[:, Bus.QD] = load.real, load.imag
    case = replace(case, bus=bus, coordinates=elements.coordinates(net, case))
    energy, results = elements.storage_energy(net, case), elements.stored_results(net, case)
    return replace(case, elements=NetElements(fixed, energy, results, _digest(case)))


def problem_data(case: Case) -> list[Floats]:
    """The network, the loads and the limits, without the set points."""
    return [
        case.bus[:, [Bus.ID, Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.VMIN, Bus.VMAX]],
        case.gen[:, [Gen.BUS, Gen.STATUS, Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]],
        case.branch,
        np.delete(case.dcline, range(DcLine.PF, DcLine.PMIN), axis=1),
        np.zeros(0) if case.branch_extra is None else case.branch_extra,
        np.append(case.bus[:, Bus.TYPE] == BusType.ISOLATED, case.base_mva),
    ]


def _digest(case: Case) -> str:
    return hashlib.sha256(b"".join(part.tobytes() for part in problem_data(case))).hexdigest()


def _buses(net: Any, tables: Tables) -> tuple[Floats, Ints, Floats]:
    """The bus table, its rows in `tables`, and the bus number for each row of `tables`.

    A number is the net's index: for fused buses their lowest, for an auxiliary bus a new one.
    """
    number = np.full(len(tables.bus), np.inf)
    np.minimum.at(number, tables.bus_rows, net.bus.index.to_numpy(dtype=float))
    ends = tables.branch[:, [Branch.FROM, Branch.TO]].astype(np.int64)
    rows = np.union1d(tables.bus_rows, ends)
    auxiliary = rows[np.isinf(number[rows])]
    number[auxiliary] = net.bus.index.max() + 1 + np.arange(len(auxiliary))
    bus = tables.bus[rows]
    bus[:, Bus.ID] = number[rows]
    bus[np.isnan(bus[:, Bus.VM]), Bus.VM] = 1
    return bus, rows, number


def _generators(net: Any, tables: Tables, number: Floats) -> tuple[Floats, Ints, _Members]:
    """A row for each element that could be dispatched, with status 0 for those out of service."""
    members: _Members = {}
    sources, buses, count = [], [], 0
    for kind, rows in tables.gen_rows.items():
        optional = kind in OPTIONAL_UNITS
        places = np.flatnonzero(net[kind].controllable) if optional else np.arange(len(rows))
        members[kind] = places, count + np.arange(len(places))
        count += len(places)
        sources.append(rows[places])
        buses.append(net[kind].bus.to_numpy(dtype=float)[places])
    source = np.concatenate(sources)
    on = source >= 0
    gen = np.zeros((count, len(Gen)))
    gen[on] = tables.gen[source[on]]
    # An sgen, a load or a storage unit holds no voltage, so it takes its bus's set point.
    free = np.concatenate([members[kind][1] for kind in OPTIONAL_UNITS])
    gen[free, Gen.VG] = tables.bus[gen[free, Gen.BUS].astype(np.int64), Bus.VM]
    gen[on, Gen.BUS] = number[gen[on, Gen.BUS].astype(np.int64)]
    idle = net.bus.index.get_indexer(np.concatenate(buses)[~on])
    gen[~on, Gen.BUS] = number[tables.bus_rows[idle]]
    gen[:, Gen.MBASE] = tables.base_mva
    return gen, source, members


def _identities(net: Any, members: _Members) -> Identities:
    none = np.zeros(0, dtype=np.int64)
    parts = [_table(net, kind).iloc[places] for kind, (places, _) in members.items()]
    ids = [part.index.to_numpy(np.int64) for part in parts]
    names = tuple(name for part in parts for name in _element_names(part))
    return Identities(
        row=np.concatenate([none, *(rows for _, rows in members.values())]),
        element=np.repeat(np.array(list(members), dtype=str), [len(part) for part in ids]),
        id=np.concatenate([none, *ids]),
        name=names if any(names) else None,
    )


def _element_names(table: Any) -> list[str]:
    given = table.reindex(columns=["name"])["name"].astype(object)
    return list(given.where(given.notna(), "").astype(str))


def _row_names(own: Identities, size: int) -> tuple[str, ...]:
    """Of fused buses, the first gives the name."""
    names = np.full(size, "", dtype=object)
    names[own.row[::-1]] = (own.name or ())[::-1]
    return tuple(names)


def _table(net: Any, kind: str) -> Any:
    return net["trafo3w" if kind.startswith("trafo3w") else kind]


def _fold_loops(case: Case) -> tuple[Case, Branches]:
    """With both ends at voltage v, a branch draws (yff + yft + ytf + ytt)·v, as a shunt does."""
    live = live_branches(case)
    live = live.only(live.buses[:, 0] == live.buses[:, 1])
    rows = Rows(case, "branch", live.row)
    loops = build_branches(rows, live.buses, ModelOptions())
    ends = np.array([loops.yff + loops.yft, loops.ytf + loops.ytt])
    rows.refuse(
        np.abs(ends).max(axis=0) * case.bus[loops.from_bus, Bus.VMAX] > loops.rate,
        "has its ends fused by a switch, and can still reach its rating. That is not modelled",
    )
    bus, branch, shunt = case.bus.copy(), case.branch.copy(), ends.sum(axis=0) * case.base_mva
    np.add.at(bus[:, Bus.GS], loops.from_bus, shunt.real)
    np.add.at(bus[:, Bus.BS], loops.from_bus, shunt.imag)
    branch[loops.row, Branch.STATUS] = 0
    return replace(case, bus=bus, branch=branch), loops
