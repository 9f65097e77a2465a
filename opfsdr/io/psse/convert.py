"""From the sections of a RAW or RAWX file to a case. docs/reference/psse.md has the rules."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import Case, Identities
from opfsdr.grid.columns import Branch, Bus, DcLine
from opfsdr.io.psse import dclinks
from opfsdr.io.psse.branches import Transformers, line_rows
from opfsdr.io.psse.buses import BusList, Remarks, bus_table, gen_table
from opfsdr.io.psse.raw import Sections, raw_sections
from opfsdr.io.psse.rawx import rawx_sections
from opfsdr.io.psse.records import RecordError

TIE_REACTANCE = 1e-6
"""Given to a branch of zero impedance, which so keeps its rating and can be an outage."""
_ROUNDING = 1e-12
_LARGEST_BUS = 999_999_999


def case_from_raw(text: str, source: str) -> Case:
    with _reading(source):
        return _case(raw_sections(text), source, Remarks())


def case_from_rawx(document: dict[str, Any], source: str) -> Case:
    with _reading(source):
        sections, warnings = rawx_sections(document)
        return _case(sections, source, Remarks(warnings))


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """Each formula is computed for every record, also where it does not apply."""
    try:
        with np.errstate(all="ignore"):
            yield
    except RecordError as error:
        raise InputError(error.message(source)) from None


def _case(sections: Sections, source: str, remarks: Remarks) -> Case:
    base, buses = float(sections["caseid"]["sbase"][0]), BusList(sections["bus"])
    numbers = buses["ibus"]
    whole = (numbers >= 1) & (numbers <= _LARGEST_BUS) & (numbers == np.floor(numbers))
    buses.records.refuse(~whole, f"needs a whole number from 1 to {_LARGEST_BUS:,}")
    remarks.assumptions.append("Taps, phase shifts and switched shunts stay as the file has them")
    bus = bus_table(sections, buses, remarks)

    machines = sections["generator"]
    units = _identities("gen", [numbers[buses.rows(machines)]], machines["machid"], remarks)
    gen = gen_table(machines, list(units.key or ()), buses, base, remarks)
    rows, stars, circuits, branch_lines = _branches(sections, buses, base, remarks)
    branch, extra = rows[:, : len(Branch)].copy(), rows[:, len(Branch) :].copy()
    _give_ties_a_reactance(branch, circuits, remarks)
    dcline, links, dcline_lines = _dclines(sections, buses, remarks)
    _warn_of_the_rest(sections, remarks)
    flow_limit = _flow_limit(sections, branch, remarks)

    own = np.arange(len(bus))
    identities = {
        "bus": Identities(own, np.full(len(own), "bus"), numbers.astype(np.int64)),
        "gen": units,
        "branch": circuits,
        "dcline": links,
    }
    names = {table: ids.name or () for table, ids in identities.items()}
    names["bus"] = (*buses.records["name"].tolist(), *[""] * len(stars))
    star_lines = branch_lines[len(branch) - 3 * len(stars) :: 3]
    lines = {
        "bus": np.concatenate([buses.records.line, star_lines]),
        "gen": machines.line,
        "branch": branch_lines,
        "dcline": dcline_lines,
    }
    case = Case(
        base,
        np.vstack([bus, stars]),
        gen,
        branch,
        dcline=dcline,
        branch_extra=extra if extra.any() else None,
        flow_limit=flow_limit,
        dclines_on=True,
        constant_power_factor=False,
        source=source,
        format="psse",
        coordinates=_coordinates(sections, buses, len(bus) + len(stars)),
        names=names,
        identities=identities,
        lines=lines if buses.records.line.any() else {},
        warnings=tuple(dict.fromkeys(remarks.warnings)),
        assumptions=tuple(dict.fromkeys(remarks.assumptions)),
    )
    dclinks.fill_reactive_power(case)
    return case


def _branches(
    sections: Sections, buses: BusList, base: float, remarks: Remarks
) -> tuple[Floats, Floats, Identities, Ints]:
    """The rows of lines, switches and transformers; the star buses; who the rows are, and where."""
    every = sections["transformer"]
    two, three = (
        Transformers(every.only(which), sections["impcor"], buses, base, remarks)
        for which in (every["kbus"] == 0, every["kbus"] != 0)
    )
    stars = three.star_buses(10.0 ** len(f"{buses['ibus'].max():.0f}") + 1)
    parts = [sections["acline"], sections["sysswd"], two.records, three.records]
    rows = [line_rows(part, buses) for part in parts[:2]]
    rows += [two.two_winding_rows(), three.three_winding_rows(stars[:, Bus.ID])]

    def joined(field: str) -> Any:
        return np.concatenate([part.columns.get(field, np.zeros(len(part))) for part in parts])

    ends = [np.abs(joined(end)) for end in ("ibus", "jbus", "kbus")]
    copies = np.where(ends[2] != 0, 3, 1)
    circuits = _identities("branch", ends, joined("ckt"), remarks, joined("name"), copies)
    lines = np.repeat(np.concatenate([part.line for part in parts]), copies)
    return np.vstack(rows), stars, circuits, lines


def _dclines(
    sections: Sections, buses: BusList, remarks: Remarks
) -> tuple[Floats, Identities, Ints]:
    bridges, converters = sections["twotermdc"], sections["vscdc"]
    rows = np.vstack(
        [
            dclinks.two_terminal_rows(bridges, buses, remarks),
            dclinks.vsc_rows(converters, buses, remarks),
        ]
    )
    names = [name or "1" for name in (*bridges["name"], *converters["name"])]
    ends = [rows[:, DcLine.FROM], rows[:, DcLine.TO]]
    links = _identities("dcline", ends, np.array(names, dtype=object), remarks)
    return rows, links, np.concatenate([bridges.line, converters.line])


def _identities(
    table: str,
    ends: list[Floats],
    ids: Any,
    remarks: Remarks,
    names: Any = None,
    copies: Ints | int = 1,
) -> Identities:
    """Keys such as 101-102-1. A third end of 0 is none. Each element has `copies` rows."""
    numbers = np.array(ends, dtype=np.int64)
    tags, repeated = _distinct(np.sort(numbers, axis=0), ids.tolist())
    first, second, third = np.pad(numbers, [(0, 3 - len(ends)), (0, 0)]).tolist()
    keys = [
        f"{i}-{j}-{k}-{tag}" if k else f"{i}-{j}-{tag}" if j else f"{i}-{tag}"
        for i, j, k, tag in zip(first, second, third, tags, strict=True)
    ]
    remarks.warn(
        "An id that is used twice at the same buses is numbered",
        [f"{table} {keys[k]}" for k in repeated],
    )
    shown = keys
    if names is not None and any(names):
        shown = [f"{key} {name}" if name else key for key, name in zip(keys, names, strict=True)]
    key, tag, name = (
        tuple(np.repeat(np.array(texts, dtype=object), copies).tolist())
        for texts in (keys, tags, shown)
    )
    row = np.arange(len(key))
    return Identities(row, np.full(len(row), table), row + 1, name, key, tag)


def _distinct(buses: Ints, ids: list[str]) -> tuple[list[str], list[int]]:
    """The ids, with #2, #3 and so on after any that its buses have already. And which those are."""
    order = np.lexsort(buses)
    same = (np.diff(buses[:, order]) == 0).all(axis=0)
    seen: Counter[tuple[Any, ...]] = Counter()
    parallel = np.union1d(order[:-1][same], order[1:][same])
    repeated = []
    for k, own in zip(parallel.tolist(), buses[:, parallel].T.tolist(), strict=True):
        seen[element := (*own, ids[k].upper())] += 1
        if seen[element] > 1:
            ids[k] += f"#{seen[element]}"
            repeated.append(k)
    return ids, repeated


def _give_ties_a_reactance(branch: Floats, circuits: Identities, remarks: Remarks) -> None:
    """A winding's share of the impedance can be zero but for rounding."""
    ties = np.hypot(branch[:, Branch.R], branch[:, Branch.X]) < _ROUNDING
    branch[ties, Branch.X] = TIE_REACTANCE
    keys = circuits.key or ()
    remarks.warn(
        f"A branch of zero impedance is given a reactance of {TIE_REACTANCE:g} p.u.",
        [f"branch {keys[k]}" for k in np.flatnonzero(ties & (branch[:, Branch.STATUS] != 0))],
    )


def _flow_limit(sections: Sections, branch: Floats, remarks: Remarks) -> str:
    """NXFRAT says whether lines are rated by current, and XFRRAT whether transformers are."""
    lines, transformers = (
        "I" if sections["caseid"][k][0] > 0 else "S" for k in ("nxfrat", "xfrrat")
    )
    rated = (branch[:, Branch.RATE_A] != 0) & (branch[:, Branch.STATUS] != 0)
    count = len(sections["acline"]) + len(sections["sysswd"])
    if not rated[count:].any():
        return lines
    if not rated[:count].any():
        return transformers
    if lines != transformers:
        how = {"I": "as currents", "S": "in MVA"}
        remarks.warnings.append(
            f"The file rates its lines {how[lines]} and its transformers {how[transformers]}, and "
            f"opfsdr applies one kind to both: {how[lines]}, unless --flow-limit says otherwise"
        )
    return lines


def _warn_of_the_rest(sections: Sections, remarks: Remarks) -> None:
    for section, status in (
        ("ntermdc", "mdc"),
        ("facts", "mode"),
        ("gne", "stat"),
        ("indmach", "stat"),
    ):
        records = sections[section].only(sections[section][status] != 0)
        remarks.warn("In service, but not modelled and so left out", records.labels())
    opened = [part["isub"][part["stat"] == 0] for part in (sections["subswd"], sections["subnode"])]
    remarks.warn(
        "Each bus is taken as one node, whatever is open or out of service inside",
        [f"substation {number:.15g}" for number in np.unique(np.concatenate(opened))],
    )


def _coordinates(sections: Sections, buses: BusList, count: int) -> Floats | None:
    """Each bus lies at its substation. Zeros say that its place is not known."""
    stations, nodes = sections["sub"], sections["subnode"]
    columns = (stations[field].tolist() for field in ("isub", "long", "lati"))
    places = {number: (x, y) for number, x, y in zip(*columns, strict=True) if x or y}
    nodes = nodes.only(np.isin(nodes["isub"], list(places)) & np.isin(nodes["ibus"], buses["ibus"]))
    if not len(nodes):
        return None
    coordinates = np.full((count, 2), np.nan)
    coordinates[buses.rows(nodes)] = [places[number] for number in nodes["isub"].tolist()]
    return coordinates
