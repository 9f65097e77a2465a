"""The admittances and limits of the branches in service."""

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.checks import LARGEST, Rows
from opfsdr.grid.columns import Branch, BranchExtra
from opfsdr.grid.network import Branches
from opfsdr.grid.options import ModelOptions
from opfsdr.grid.service import Attached

UNLIMITED_RATE = 1e10
"""MATPOWER takes a rating this large for none."""


def without_loops(case: Case, live: Attached, options: ModelOptions) -> tuple[Attached, list[str]]:
    """Leave out each branch from a bus to itself, provided that it does nothing."""
    loop = live.buses[:, 0] == live.buses[:, 1]
    loops = Rows(case, "branch", live.row[loop])
    low, high = _angle_limits(loops, options)
    acts = (loops[Branch.B] != 0) | (_tap(loops) != 1) | _extra(loops).any(axis=1)
    loops.refuse(
        acts | (low > 0) | (high < 0),
        "joins a bus to itself. Correct one end, or put its charging into the bus's shunt",
    )
    text = "A branch from a bus to itself carries nothing, and is left out"
    return live.only(~loop), loops.warning(np.ones(len(loops.row), dtype=bool), text)


def build_branches(branch: Rows, ends: Ints, options: ModelOptions) -> Branches:
    """With y = 1/(r + jx), c = (g + jb)/2 and T = ratio·exp(j·shift):

    yff = (y + c)/|T|², yft = −y/conj(T), ytf = −y'/T, ytt = y' + c', where the primed values add
    the asymmetric terms.
    """
    r, x, b = branch[Branch.R], branch[Branch.X], branch[Branch.B]
    r_asym, x_asym, g, g_asym, b_asym = _extra(branch).T
    r_to = r + r_asym
    if options.min_resistance is not None:
        r, r_to = np.maximum([r, r_to], options.min_resistance)
    impedance = np.array([r + 1j * x, r_to + 1j * (x + x_asym)])
    branch.refuse(
        (np.abs(impedance) < 1 / LARGEST).any(axis=0),
        "has zero impedance. Give it a small reactance, or merge its two buses",
    )
    series, series_to = 1 / impedance
    tap = _tap(branch)
    rate = branch[Branch.RATE_A]
    angle_min, angle_max = _angle_limits(branch, options)
    return Branches(
        row=branch.row,
        from_bus=ends[:, 0].copy(),
        to_bus=ends[:, 1].copy(),
        yff=(series + (g + 1j * b) / 2) / np.abs(tap) ** 2,
        yft=-series / tap.conj(),
        ytf=-series_to / tap,
        ytt=series_to + (g + g_asym + 1j * (b + b_asym)) / 2,
        series=series,
        tap=tap,
        rate=np.where((rate == 0) | (rate >= UNLIMITED_RATE), np.inf, rate / branch.case.base_mva),
        angle_min=angle_min,
        angle_max=angle_max,
    )


def _extra(branch: Rows) -> Floats:
    extra = branch.case.branch_extra
    return np.zeros((len(branch.row), len(BranchExtra))) if extra is None else extra[branch.row]


def _tap(branch: Rows) -> Complexes:
    ratio = branch[Branch.TAP]
    return np.where(ratio == 0, 1, ratio) * np.exp(1j * np.radians(branch[Branch.SHIFT]))


def _angle_limits(branch: Rows, options: ModelOptions) -> tuple[Floats, Floats]:
    """The pairs 0, 0 and ±360 are no limits. In any other, only a value beyond ±360 is none."""
    free = np.full(len(branch.row), np.inf)
    if not options.angle_limits:
        return -free, free
    branch.limits(Branch.ANGMIN, Branch.ANGMAX)
    low, high = branch[Branch.ANGMIN], branch[Branch.ANGMAX]
    absent = ((low == 0) & (high == 0)) | ((low <= -360) & (high >= 360))
    return (
        np.where(absent | (low < -360), -free, np.radians(low)),
        np.where(absent | (high > 360), free, np.radians(high)),
    )
