"""Every use of pandapower's private functions and fields.

pandapower's own code turns a net into per-unit tables, so that transformers, switches and standard
types mean just what they mean to runpp. The steps are runopp's, up to its call of the solver. The
costs, the loads and the limits that runopp would add or lose are left to the other modules here.
"""

import copy
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np
import pandapower
from pandapower.auxiliary import _add_auxiliary_elements, _clean_up, _init_runopp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.results import _extract_results, init_results

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.errors import InputError, UnavailableError
from opfsdr.grid.columns import Branch, Bus, Gen
from opfsdr.io.pandapower import schema

TESTED_VERSIONS = (3, 3), (3, 5)
"""The first and the last."""
NO_LIMIT = 1e9
"""What pandapower puts for a power limit that is not given."""

_EXTRA_COLUMNS = ("BR_R_ASYM", "BR_X_ASYM", "BR_G", "BR_G_ASYM", "BR_B_ASYM")


@dataclass(frozen=True)
class Tables:
    """MATPOWER's tables for a net. A bus's number is its row."""

    base_mva: float
    bus: Floats
    gen: Floats
    """Only what is in service and dispatched, with loads and storage negated."""
    branch: Floats
    branch_extra: Floats
    bus_rows: Ints
    """The row for each bus of the net."""
    gen_rows: dict[str, Ints]
    """For each kind of element, the row for each element of the net, or -1."""
    terminal_rows: Ints
    """The gen rows for the from end and the to end of each DC line, or -1."""
    branch_rows: dict[str, tuple[Ints, Ints]]
    """For each kind of branch: its elements' places in their table, and their rows."""


@dataclass(frozen=True)
class State:
    """A solution in the rows and units of `Tables`."""

    vm: Floats
    va: Floats
    prices: Complexes
    power: Complexes
    power_from: Complexes
    power_to: Complexes
    cost: float


def version_warnings() -> list[str]:
    """Raises UnavailableError for a pandapower that is too old."""
    found = tuple(map(int, re.findall(r"\d+", pandapower.__version__)[:2]))
    first, last = (".".join(map(str, version)) for version in TESTED_VERSIONS)
    if found < TESTED_VERSIONS[0]:
        raise UnavailableError(f"pandapower {pandapower.__version__} is too old: {first} is needed")
    if found > TESTED_VERSIONS[1]:
        return [f"pandapower {pandapower.__version__} is newer than the last tested, {last}"]
    return []


@contextmanager
def contained(doing: str) -> Iterator[list[logging.LogRecord]]:
    """Keep pandapower quiet, and turn whatever it raises into an InputError.

    It meets a bad net with any kind of exception, and sometimes logs the cause before raising.
    """
    logger, handler = logging.getLogger("pandapower"), BufferingHandler(capacity=10**9)
    propagate, logger.propagate = logger.propagate, False
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield handler.buffer
    except (InputError, UnavailableError):
        raise
    except Exception as error:
        logged = [entry.getMessage() for entry in handler.buffer if entry.levelno >= logging.ERROR]
        cause = " ".join(("; ".join(logged) or f"{type(error).__name__}: {error}").split())
        raise InputError(f"pandapower cannot {doing}: {cause[:400]}") from error
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagate


def network_options(net: Any) -> dict[str, Any]:
    """Those of the net's options for runpp that change the network."""
    given, defaults = net.get("user_pf_options") or {}, schema.NETWORK_OPTIONS
    return {name: given[name] for name in defaults if given.get(name) not in (None, defaults[name])}


def _working_copy(net: Any) -> Any:
    """Without what pandapower would convert wrongly. Tables that it only reads are shared."""
    work = copy.copy(net)
    for name, value in net.items():
        if name in (*schema.REFUSED, "bus_dc", "poly_cost", "pwl_cost"):
            work[name] = value.iloc[:0].copy()
        elif name in schema.COLUMNS or name.startswith("res_"):
            work[name] = copy.copy(value)
    work["_pd2ppc_lookups"] = dict.fromkeys(("bus", "bus_dc", "ext_grid", "gen", "branch"))
    # The buses then keep their own voltage limits. pandapower indexes arrays by the ext_grid index.
    work.ext_grid = work.ext_grid.assign(controllable=True).reset_index(drop=True)
    work.gen = work.gen.assign(controllable=True).drop(columns=["min_vm_pu", "max_vm_pu"])
    # pandapower reads these columns, to no effect here.
    for kind in ("ext_grid", "gen", "xward", *schema.OPTIONAL_UNITS):
        work[kind] = work[kind].assign(slack_weight=0.0, sn_mva=np.nan)
    return work


class Conversion:
    """A copy of a tidy net, converted. The net itself is never changed."""

    def __init__(self, net: Any) -> None:
        self._ext_grid_index = net.ext_grid.index
        self._net = work = _working_copy(net)
        _init_runopp_options(
            work,
            calculate_voltage_angles=True,
            check_connectivity=True,
            switch_rx_ratio=2,
            delta=0.0,  # runopp widens every limit by this
            init="flat",
            numba=False,
            trafo3w_losses="hv",
        )
        # With these, pandapower 3.4 and later clip a fixed sgen to its limits.
        work._options.update(enforce_p_lims=False, enforce_q_lims=False)
        work._options.update(network_options(net))
        _add_auxiliary_elements(work)
        init_results(work, "opf")
        self._ppc, _ = _pd2ppc(work)
        self.tables = self._tables()

    def _tables(self) -> Tables:
        work, ppc = self._net, self._ppc
        gen_rows = {}
        for kind in ("ext_grid", "gen", *schema.OPTIONAL_UNITS, "xward"):
            key = f"{kind}_controllable" if kind in schema.OPTIONAL_UNITS else kind
            gen_rows[kind] = np.full(len(work[kind]), -1)
            if key in work._gen_order:
                gen_rows[kind][work._is_elements[key]] = np.arange(*work._gen_order[key])
        # Each DC line has added two generators to the net's own: its to end, then its from end.
        gen_rows["gen"], ends = np.split(gen_rows["gen"], [len(work.gen) - 2 * len(work.dcline)])

        branch_rows = {}
        for kind, (start, end) in work._pd2ppc_lookups["branch"].items():
            rows = np.arange(start, end)
            if kind == "trafo3w":
                for side, part in zip(("hv", "mv", "lv"), np.split(rows, 3), strict=True):
                    branch_rows[f"trafo3w_{side}"] = np.arange(len(part)), part
            elif kind == "switch":
                branch_rows[kind] = np.flatnonzero(work._impedance_bb_switches), rows
            else:
                branch_rows[kind] = np.arange(len(rows)), rows
        branch = ppc["branch"].real
        return Tables(
            base_mva=float(ppc["baseMVA"]),
            bus=ppc["bus"][:, : len(Bus)].copy(),
            gen=ppc["gen"][:, : len(Gen)].copy(),
            branch=branch[:, : len(Branch)].copy(),
            branch_extra=branch[:, [getattr(idx_brch, name) for name in _EXTRA_COLUMNS]],
            bus_rows=work._pd2ppc_lookups["bus"][work.bus.index.to_numpy()],
            gen_rows=gen_rows,
            terminal_rows=ends.reshape(-1, 2)[:, ::-1],
            branch_rows=branch_rows,
        )

    def results(self, state: State) -> dict[str, Any]:
        """The res_* tables and res_cost. This uses up the conversion."""
        work, ppc = self._net, self._ppc
        bus = [idx_bus.VM, idx_bus.VA, idx_bus.LAM_P, idx_bus.LAM_Q]
        ppc["bus"][:, bus] = np.c_[state.vm, state.va, state.prices.real, state.prices.imag]
        ppc["gen"][:, [idx_gen.PG, idx_gen.QG]] = np.c_[state.power.real, state.power.imag]
        for columns, power in (
            ([idx_brch.PF, idx_brch.QF], state.power_from),
            ([idx_brch.PT, idx_brch.QT], state.power_to),
        ):
            ppc["branch"][:, columns] = np.c_[power.real, power.imag]
        ppc["obj"] = state.cost
        _extract_results(work, ppc)
        _clean_up(work)
        work.res_ext_grid.index = self._ext_grid_index
        return {name: table for name, table in work.items() if name.startswith("res_")}
