"""The linear constraints that tie two outputs together."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.grid.checks import LARGEST, Rows
from opfsdr.grid.columns import DcLine, Gen
from opfsdr.grid.network import Couplings


@dataclass(frozen=True)
class _Family:
    """lower ≤ u[first] + factor·u[second] ≤ upper, for some rows of one table."""

    name: str
    owners: Rows
    first: Ints
    second: Ints
    factor: Floats
    lower: Floats
    upper: Floats


def build_couplings(gen: Rows, lines: Rows) -> tuple[Couplings, list[str]]:
    """Power factors, upper and lower capability lines, then DC line losses; and warnings."""
    units = len(gen.row) + 2 * len(lines.row)
    power_factors, warnings = _power_factors(gen, units)
    families = [power_factors, *_capability_lines(gen, units), _dcline_losses(lines, len(gen.row))]
    first, second, factor, lower, upper = (
        np.concatenate([getattr(family, part) for family in families])
        for part in ("first", "second", "factor", "lower", "upper")
    )
    entries = np.concatenate([np.ones(len(factor)), factor])
    places = np.tile(np.arange(len(factor)), 2), np.concatenate([first, second])
    matrix = sp.csr_array((entries, places), shape=(len(factor), 2 * units))
    names = tuple(
        f"{family.name} of {gen.case.label(family.owners.table, row)}"
        for family in families
        for row in family.owners.row
    )
    return Couplings(matrix, lower, upper, names), warnings


def _power_factors(gen: Rows, units: int) -> tuple[_Family, list[str]]:
    """q = p·Qlim/Pmin for a dispatchable load, Qlim being its one nonzero Q limit."""
    pmin, qmin, qmax = gen[Gen.PMIN], gen[Gen.QMIN], gen[Gen.QMAX]
    load = (pmin < -1 / LARGEST) & (gen[Gen.PMAX] == 0) & ((qmin != 0) | (qmax != 0))
    load &= gen.case.constant_power_factor
    limit = np.where(qmin == 0, qmax, qmin)
    tied = load & ((qmin == 0) | (qmax == 0)) & (np.abs(limit) <= LARGEST)
    warnings = gen.warning(
        load & ~tied,
        "A unit with Pmin < 0 = Pmax whose Q limits define no power factor is not the dispatchable "
        "load that MATPOWER expects, and is free within its limits",
    )
    k = np.flatnonzero(tied)
    ratio = limit[k] / pmin[k]
    warnings += Rows(gen.case, "gen", gen.row[k]).warning(
        np.abs(gen[Gen.QG][k] - ratio * gen[Gen.PG][k]) > 1e-6,
        "A dispatchable load keeps the power factor of its limits, though its Pg and Qg have "
        "another, which MATPOWER would refuse",
    )
    owners, zero = Rows(gen.case, "gen", gen.row[k]), np.zeros(len(k))
    return _Family("power factor", owners, units + k, k, -ratio, zero, zero), warnings


def _capability_lines(gen: Rows, units: int) -> list[_Family]:
    """q lies below the line through (Pc1, Qc1max), (Pc2, Qc2max) and above that of the minima."""
    given = np.flatnonzero((gen[Gen.PC1] != 0) | (gen[Gen.PC2] != 0))
    curves = Rows(gen.case, "gen", gen.row[given])
    corners = [Gen.QC1MIN, Gen.QC1MAX, Gen.QC2MIN, Gen.QC2MAX]
    curves.finite(corners)
    # MATPOWER ignores the curve of a unit whose Q is the same number throughout.
    varies = np.any([curves[q] != curves[Gen.QMIN] for q in (*corners, Gen.QMAX)], axis=0)
    given = given[varies]
    curves = Rows(gen.case, "gen", gen.row[given])
    p1, p2 = curves[Gen.PC1], curves[Gen.PC2]
    cause = "has a capability curve whose Pc1 = {} is not below its Pc2 = {}"
    curves.refuse(p2 - p1 < 1 / LARGEST, cause, p1, p2)
    empty = (curves[Gen.QC1MAX] <= curves[Gen.QC1MIN]) & (curves[Gen.QC2MAX] <= curves[Gen.QC2MIN])
    curves.refuse(empty, "has a capability curve that leaves no room for reactive power")

    families = []
    for name, sign, q1, q2, box in (
        ("upper capability line", 1, Gen.QC1MAX, Gen.QC2MAX, Gen.QMAX),
        ("lower capability line", -1, Gen.QC1MIN, Gen.QC2MIN, Gen.QMIN),
    ):
        slope = (curves[q2] - curves[q1]) / (p2 - p1)
        reach = np.where(slope == 0, 0, [curves[Gen.PMIN] - p1, curves[Gen.PMAX] - p1])
        cuts = (sign * (curves[q1] + slope * reach) < sign * curves[box]).any(axis=0)
        k = given[cuts]
        bound = (curves[q1] - slope * p1)[cuts] / gen.case.base_mva
        free = np.full(len(k), np.inf)
        lower, upper = (-free, bound) if sign > 0 else (bound, free)
        owners = Rows(gen.case, "gen", gen.row[k])
        families.append(_Family(name, owners, units + k, k, -slope[cuts], lower, upper))
    return families


def _dcline_losses(lines: Rows, generators: int) -> _Family:
    """Pt = (1 − loss1)·Pf − loss0, where the from end's output is −Pf."""
    from_ends = generators + np.arange(len(lines.row))
    loss = -lines[DcLine.LOSS0] / lines.case.base_mva
    to_ends = from_ends + len(lines.row)
    return _Family("losses", lines, to_ends, from_ends, 1 - lines[DcLine.LOSS1], loss, loss)
