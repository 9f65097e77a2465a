"""Solve a relaxation, cut its solution off, and repeat. The region here has R near 1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.qcqp.solving import power_of_two
from opfsdr.qcqp.trust_region.cuts import Cut, orthant_cuts, orthogonal_cut
from opfsdr.qcqp.trust_region.nonnegative import constraints, minimize, packed
from opfsdr.qcqp.trust_region.region import Region
from opfsdr.qcqp.trust_region.separation import best_cut

FAMILIES = ("general", "slab", "orthogonal", "orthant")
VIOLATION = 1e-6
"""A cut separates a point if its value there is below minus this."""
RANK_ONE = 1e-6
"""Y has rank one if its second eigenvalue is below this share of its first."""


@dataclass(frozen=True)
class Relaxed:
    bound: float
    """Proven. +∞ if the region is proven empty."""
    Y: Floats | None
    """None if the solver found no solution."""

    @property
    def eigenvalue_ratio(self) -> float | None:
        if self.Y is None:
            return None
        values = np.linalg.eigvalsh(self.Y)
        return float(abs(values[-2]) / values[-1])

    @property
    def rank_one(self) -> bool:
        ratio = self.eigenvalue_ratio
        return ratio is not None and ratio < RANK_ONE


@dataclass(frozen=True)
class RegionRelaxation:
    """One kind of relaxation of one region."""

    region: Region
    kronecker: bool
    solver: str

    def solve(self, objective: Floats, cuts: Sequence[Cut]) -> Relaxed:
        """Maximize t such that objective − t is in the dual cone.

        A cap on t above every value of the objective keeps this bounded if the region is empty.
        """
        region, size = self.region, float(power_of_two(np.abs(objective).max()))
        known = constraints(region, [cut.matrix for cut in cuts], self.kronecker)
        objective = objective / size
        ceiling = 1 + float(np.linalg.norm(objective)) * (1 + region.R**2)
        limits = np.full(1, -np.inf), np.full(1, 2 * ceiling)
        quadratic = packed(objective), -packed(region.constant)[:, None]
        found = minimize(known, -np.ones(1), limits, [quadratic], self.solver)
        bound = known.floor(objective, found.multipliers[0], found.v[0])
        if bound > ceiling:
            return Relaxed(np.inf, None)
        Y = found.moments
        solved = abs(Y[0, 0] - 1) < 1e-4 and abs(np.vdot(objective, Y) - bound) < 1e-4
        return Relaxed(size * bound, Y / Y[0, 0] if solved else None)

    def separate(
        self, Y: Floats, families: Sequence[str], cuts: Sequence[Cut], c_max: float
    ) -> Cut | None:
        """The first violated cut, trying the families in order."""
        for family in families:
            for matrix in self._candidates(Y, family, cuts, c_max):
                if np.vdot(matrix, Y) < -VIOLATION:
                    return Cut(matrix, family)
        return None

    def _candidates(
        self, Y: Floats, family: str, cuts: Sequence[Cut], c_max: float
    ) -> Iterator[Floats]:
        region, slab = self.region, family == "slab"
        if family == "orthogonal":
            yield orthogonal_cut(region, Y)
        elif family == "orthant":
            yield from (cut.matrix for cut in orthant_cuts(Y[0, 1:], Y[1:, 1:], region.R))
        else:
            known = constraints(region, [cut.matrix for cut in cuts], self.kronecker, cone=slab)
            yield best_cut(known, region.r, c_max, Y, slab, self.solver)
            if region.r > 0:
                yield best_cut(known, 0.0, 0.0, Y, slab, self.solver)
