"""Every single outage of a case, and the buses that outages cut off."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, depth_first_order

from opfsdr.arrays import Bools, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Gen
from opfsdr.grid.names import names_of
from opfsdr.grid.service import live_branches, live_buses, live_generators

# What a pandapower net puts in these tables that is no branch or generator to its user.
_NO_OUTAGE = ("xward", "load", "dcline")


def branch_outages(case: Case, splitting: bool = True) -> list[tuple[str, int]]:
    """The name and first row of each branch in service.

    Without `splitting`, only those whose loss cuts off no bus.
    """
    live = live_branches(case)
    groups = _groups(case, "branch", live.row)
    if splitting:
        return [(name, rows[0]) for name, rows in groups.items()]
    bridge = np.zeros(len(case.branch), dtype=bool)
    bridge[live.row] = _bridges(len(case.bus), live.buses)

    def splits(rows: list[int]) -> bool:
        if len(rows) == 1:
            return bool(bridge[rows[0]])
        rest = live.buses[~np.isin(live.row, rows)]
        return len(_parted(case, live.buses, rest)) > 0

    return [(name, rows[0]) for name, rows in groups.items() if not splits(rows)]


def generator_outages(case: Case) -> list[tuple[str, int]]:
    """The same for the generators, without the rows that stand for dispatchable loads."""
    rows = live_generators(case).row
    load = (case.gen[rows, Gen.PMIN] < 0) & (case.gen[rows, Gen.PMAX] == 0)
    groups = _groups(case, "gen", rows[~load] if case.format == "matpower" else rows)
    return [(name, rows[0]) for name, rows in groups.items()]


def cut_off(case: Case, changed: Case) -> Ints:
    """The rows of the buses that `changed` parts from the largest piece of their island."""
    return _parted(changed, live_branches(case).buses, live_branches(changed).buses)


def _groups(case: Case, table: str, live: Ints) -> dict[str, list[int]]:
    ids, groups = case.ids(table), dict[str, list[int]]()
    wanted = np.isin(ids.row, live) & ~np.isin(ids.element, _NO_OUTAGE)
    for name, row, kept in zip(names_of(case, table), ids.row.tolist(), wanted, strict=True):
        if kept:
            groups.setdefault(name, []).append(row)
    return groups


def _graph(size: int, ends: Ints) -> sp.csr_array:
    return sp.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))


def _parted(case: Case, before: Ints, after: Ints) -> Ints:
    """Only the user's own buses count, and not a transformer's star point."""
    own = np.unique(case.ids("bus").row)
    own = own[live_buses(case)[own]]
    old, new = (
        connected_components(_graph(len(case.bus), ends), directed=False)[1][own]
        for ends in (before, after)
    )
    order = np.lexsort((new, np.bincount(new)[new]))
    largest = np.zeros(len(case.bus), dtype=np.int64)
    largest[old[order]] = new[order]  # the last assignment stays
    return own[new != largest[old]]


def _bridges(size: int, ends: Ints) -> Bools:
    """The edges on no cycle: those of a depth-first tree that no other edge reaches across."""
    first = np.unique(connected_components(_graph(size, ends), directed=False)[1], True)[1]
    rooted = np.vstack([ends, np.column_stack([np.full(len(first), size), first])])
    order, parent = depth_first_order(_graph(size + 1, rooted), size, directed=False)
    depth = np.argsort(order)
    upper, lower = np.take_along_axis(ends, np.argsort(depth[ends], axis=1), axis=1).T
    # Every edge joins a bus to an ancestor, so it adds 1 to each tree edge on the way up.
    across = (
        np.bincount(lower, minlength=size + 1) - np.bincount(upper, minlength=size + 1)
    ).tolist()
    for bus in order[:0:-1].tolist():
        across[parent[bus]] += across[bus]
    return (parent[lower] == upper) & (np.array(across)[lower] == 1)
