"""From a pandapower net to a case."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.branches import build_branches
from opfsdr.grid.case import Case, Identities
from opfsdr.grid.checks import Rows, check_case
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen
from opfsdr.grid.network import Branches
from opfsdr.grid.options import ModelOptions
from opfsdr.grid.service import live_branches
from opfsdr.io.pandapower.checks import check_net, column, conversion_warnings, listed, warning
from opfsdr.io.pandapower.costs import convert_costs
from opfsdr.io.pandapower.private import NO_LIMIT, Conversion, Tables, contained, version_warnings

# For each kind of element: its places in the net's table, and its rows in the case's.
_Members = dict[str, tuple[Ints, Ints]]


@dataclass(frozen=True)
class ConvertedNet:
    """The case, and the way back from it. Its branches are in the rows of `conversion.tables`."""

    case: Case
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


def convert_net(net: Any) -> ConvertedNet:
    warnings = version_warnings()
    with contained("convert the net"):
        check_net(net)
        conversion = Conversion(net)
        tables = conversion.tables
        bus, bus_rows, number = _buses(net, tables)
        gen, gen_rows, gen_members = _generators(net, tables, number)
        dcline, dcline_warnings = _dclines(net, tables, number)
        branch = tables.branch.copy()
        branch[:, :2] = number[branch[:, :2].astype(np.int64)]
        branch[np.isnan(branch[:, Branch.RATE_A]), Branch.RATE_A] = 0

        members = {
            "bus": {"bus": (np.arange(len(net.bus)), np.searchsorted(bus_rows, tables.bus_rows))},
            "gen": gen_members,
            "branch": tables.branch_rows,
            "dcline": {"dcline": (np.arange(len(dcline)), np.arange(len(dcline)))},
        }
        dispatched = {"dcline": np.where(dcline[:, DcLine.STATUS] > 0, np.arange(len(dcline)), -1)}
        for kind, (places, rows) in gen_members.items():
            dispatched[kind] = np.full(len(net[kind]), -1)
            dispatched[kind][places] = np.where(gen_rows[rows] < 0, -1, rows)
        costs = convert_costs(net, dispatched, len(gen), dcline)
        sizes = {"bus": len(bus), "gen": len(gen), "branch": len(branch), "dcline": len(dcline)}
        identities = {table: _identities(net, kinds) for table, kinds in members.items()}
        names = {
            table: _row_names(own, sizes[table]) for table, own in identities.items() if own.name
        }
        warnings += conversion_warnings(net, tables) + dcline_warnings + costs.warnings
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
            name=str(net.name or "net"),
            format="pandapower",
            names=names,
            identities=identities,
            warnings=tuple(warnings),
        )
    check_case(case)
    case, loops = _fold_loops(case)
    return ConvertedNet(case, conversion, bus_rows, gen_rows, loops)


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
        optional = kind in ("sgen", "load", "storage")
        places = np.flatnonzero(column(net[kind], "controllable", 0) + (not optional))
        members[kind] = places, count + np.arange(len(places))
        count += len(places)
        sources.append(rows[places])
        buses.append(net[kind].bus.to_numpy(dtype=float)[places])
    source = np.concatenate(sources)
    on = source >= 0
    gen = np.zeros((count, len(Gen)))
    gen[on] = _without_default_limits(tables.gen[source[on]])
    gen[on, Gen.BUS] = number[gen[on, Gen.BUS].astype(np.int64)]
    idle = net.bus.index.get_indexer(np.concatenate(buses)[~on])
    gen[~on, Gen.BUS] = number[tables.bus_rows[idle]]
    gen[:, Gen.MBASE] = tables.base_mva
    return gen, source, members


def _without_default_limits(gen: Floats) -> Floats:
    limits, start = [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX], [Gen.PG, Gen.QG]
    gen = gen.copy()
    values = gen[:, limits]
    gen[:, limits] = np.where(np.abs(values) == NO_LIMIT, np.copysign(np.inf, values), values)
    gen[:, start] = np.nan_to_num(gen[:, start], posinf=0, neginf=0)
    return gen


def _dclines(net: Any, tables: Tables, number: Floats) -> tuple[Floats, list[str]]:
    """runopp has Pf = (1 + loss_percent/100)·Pt + loss_mw, and both within 0 and ±max_p_mw."""
    lines, on = net.dcline, (tables.terminal_rows >= 0).all(axis=1)
    dcline = np.zeros((len(lines), len(DcLine)))
    ends = net.bus.index.get_indexer(lines[["from_bus", "to_bus"]].to_numpy().ravel())
    dcline[:, [DcLine.FROM, DcLine.TO]] = number[tables.bus_rows[ends]].reshape(-1, 2)
    lines = lines[on]
    near, far = (_without_default_limits(tables.gen[rows]) for rows in tables.terminal_rows[on].T)
    fixed, ratio = column(lines, "loss_mw", np.nan), 1 + column(lines, "loss_percent", np.nan) / 100
    if len(bad := lines.index[~((fixed >= 0) & (ratio >= 1))]):
        raise InputError(f"{listed('dcline', bad)}: a loss is negative or not a number")
    forward = column(lines, "p_mw", 0) > 0
    # MATPOWER's limits bound Pf in the forward direction, and Pt in the other.
    low = np.where(forward, fixed, np.maximum(far[:, Gen.PMIN], (far[:, Gen.PMIN] - fixed) / ratio))
    for place, values in {
        DcLine.STATUS: np.ones(len(lines)),
        DcLine.PF: -near[:, Gen.PG],
        DcLine.VF: near[:, Gen.VG],
        DcLine.VT: far[:, Gen.VG],
        DcLine.PMIN: low,
        DcLine.PMAX: np.where(forward, far[:, Gen.PMAX], -fixed / ratio),
        DcLine.QMINF: near[:, Gen.QMIN],
        DcLine.QMAXF: near[:, Gen.QMAX],
        DcLine.QMINT: far[:, Gen.QMIN],
        DcLine.QMAXT: far[:, Gen.QMAX],
        DcLine.LOSS0: fixed / ratio,
        DcLine.LOSS1: 1 - 1 / ratio,
    }.items():
        dcline[on, place] = values
    return dcline, [
        *warning(
            "The losses differ from runopp's, which takes loss_mw for per unit",
            "dcline",
            lines.index[(fixed > 0) & (tables.base_mva != 1)],
        ),
        *warning(
            "As in runopp, loss_percent becomes a gain where p_mw is not positive",
            "dcline",
            lines.index[~forward & (ratio > 1)],
        ),
    ]


def _identities(net: Any, members: _Members) -> Identities:
    none = np.zeros(0, dtype=np.int64)
    elements = [_table(net, kind).iloc[places] for kind, (places, _) in members.items()]
    ids = [part.index.to_numpy(np.int64) for part in elements]
    names = tuple(name for part in elements for name in _element_names(part))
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
