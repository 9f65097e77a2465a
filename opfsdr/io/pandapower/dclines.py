"""A net's DC lines, as MATPOWER's dcline table."""

from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.grid.columns import DcLine, Gen
from opfsdr.io.pandapower.checks import listed, warning
from opfsdr.io.pandapower.private import Tables


def convert_dclines(net: Any, tables: Tables, number: Floats) -> tuple[Floats, list[str]]:
    """As in runpp, a line that sends s delivers (1 − loss_percent/100)·s − loss_mw.

    s lies between 0 and max_p_mw. The from bus sends if p_mw > 0, and otherwise the to bus.
    `number` has the bus number for each row of `tables`.
    """
    on = (tables.terminal_rows >= 0).all(axis=1)
    dcline = np.zeros((len(net.dcline), len(DcLine)))
    ends = net.bus.index.get_indexer(net.dcline[["from_bus", "to_bus"]].to_numpy().ravel())
    dcline[:, [DcLine.FROM, DcLine.TO]] = number[tables.bus_rows[ends]].reshape(-1, 2)
    lines = net.dcline[on]
    near, far = (tables.gen[rows] for rows in tables.terminal_rows[on].T)
    fixed, share = lines.loss_mw.to_numpy(), lines.loss_percent.to_numpy() / 100
    if len(bad := lines.index[(fixed < 0) | (share < 0) | (share >= 1)]):
        raise InputError(f"{listed('dcline', bad)}: a loss is negative, or 100% or more")
    forward, most = lines.p_mw.to_numpy() > 0, lines.max_p_mw.fillna(np.inf).to_numpy()
    # MATPOWER has Pt = (1 − loss1)·Pf − loss0. A negative limit bounds Pt, and any other Pf.
    for place, values in {
        DcLine.STATUS: np.ones(len(lines)),
        DcLine.PF: -near[:, Gen.PG],
        DcLine.PT: far[:, Gen.PG],
        DcLine.VF: near[:, Gen.VG],
        DcLine.VT: far[:, Gen.VG],
        DcLine.PMIN: np.where(forward, 0, np.where(most > 0, -most, fixed - most)),
        DcLine.PMAX: np.where(forward, most, fixed),
        DcLine.QMINF: near[:, Gen.QMIN],
        DcLine.QMAXF: near[:, Gen.QMAX],
        DcLine.QMINT: far[:, Gen.QMIN],
        DcLine.QMAXT: far[:, Gen.QMAX],
        DcLine.LOSS0: np.where(forward, fixed, fixed / (1 - share)),
        DcLine.LOSS1: np.where(forward, share, -share / (1 - share)),
    }.items():
        dcline[on, place] = values
    return dcline, [
        *warning(
            "The losses are runpp's. runopp has another formula, and takes loss_mw for per unit",
            dcline=lines.index[(fixed > 0) | (share > 0)],
        ),
        *warning(
            "Left out, since one end is cut off. runpp keeps the other end running",
            dcline=net.dcline.index[(tables.terminal_rows >= 0).sum(axis=1) == 1],
        ),
    ]
