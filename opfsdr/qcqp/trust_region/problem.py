"""The extended trust-region subproblem as users see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.qcqp import inputs
from opfsdr.qcqp.bounds import Bounds, status_of
from opfsdr.qcqp.solving import power_of_two
from opfsdr.qcqp.trust_region.cuts import Cut, lifted, slab_cuts, symmetric, within_orthant
from opfsdr.qcqp.trust_region.local import best_point, starts_from
from opfsdr.qcqp.trust_region.loop import FAMILIES, RegionRelaxation
from opfsdr.qcqp.trust_region.region import Region, bordered, stretched
from opfsdr.qcqp.trust_region.separation import least_c_max

KINDS = ("general", "sector", "two_balls")


@dataclass(frozen=True, eq=False)
class TrustRegionSolution(Bounds):
    """x comes from a local search, and is feasible to 1e-8·R."""

    bounds: tuple[float, ...]
    """The best proven bound before any cut, and after each."""
    cuts: tuple[Cut, ...]
    Y: Floats | None
    """The last relaxation's solution [[1, xᵀ], [x, X]]."""
    eigenvalue_ratio: float | None
    """Y's second eigenvalue over its first, with x in units near R."""


class ExtendedTRS:
    """Minimize xᵀHx + 2gᵀx subject to r ≤ ‖x‖ ≤ R and ‖x − c‖ ≤ bᵀx − a."""

    def __init__(
        self,
        H: inputs.Matrix,
        g: ArrayLike,
        r: float,
        R: float,
        a: float,
        b: ArrayLike,
        c: ArrayLike,
    ) -> None:
        self.H = symmetric("H", H)
        shape = (len(self.H),)
        self.g = inputs.numbers("g", g, shape)
        self.b, self.c = inputs.numbers("b", b, shape), inputs.numbers("c", c, shape)
        self.r, self.R, self.a = inputs.scalar("r", r), inputs.scalar("R", R), inputs.scalar("a", a)
        if not (0 <= self.r <= self.R and self.R > 1 / inputs.LARGEST):
            raise InputError(f"the radii need 0 ≤ r ≤ R and R > 0, but r = {r:g} and R = {R:g}")
        for array in (self.H, self.g, self.b, self.c):
            array.flags.writeable = False
        # All work is done on x/length, so that tolerances do not depend on the units of x.
        self._length = float(power_of_two(self.R)) / 2
        self._region = Region(self.r, self.R, self.a, self.b, self.c).shrunk(self._length)
        self._objective = stretched(bordered(0.0, self.g, self.H), self._length)

    @classmethod
    def random(
        cls, n: int, seed: int | np.random.Generator | None = None, kind: str = "general"
    ) -> "ExtendedTRS":
        """An instance with R = 1 and an interior point, drawn as in Eltved and Burer, section 5.

        A `sector` has r = a = 0 and c = 0, and `two_balls` has r = 0 and b = 0.
        """
        n, kind = inputs.count("n", n, 1), inputs.choice("kind", kind, KINDS)
        rng = np.random.default_rng(seed)
        square, g = rng.standard_normal((n, n)), rng.standard_normal(n)
        H = (square + square.T) / 2
        if kind == "sector":
            b = np.full(n, n**-0.5 + rng.uniform(0, 2 * n))
            return cls(H, g, 0.0, 1.0, 0.0, b, np.zeros(n))
        r = rng.uniform() if kind == "general" else 0.0
        direction, b, c = rng.standard_normal((3, n))
        inside = direction * rng.uniform(r, 1) / np.linalg.norm(direction)
        b = b if kind == "general" else np.zeros(n)
        return cls(H, g, r, 1.0, b @ inside - np.linalg.norm(inside - c) - rng.uniform(), b, c)

    @cached_property
    def c_max(self) -> float:
        """[c]max: it is proven that r·cᵀx ≤ c_max·‖x‖² at every feasible x."""
        return self._length * least_c_max(self._region, "native")

    def solve(
        self,
        relaxation: str = "ksoc",
        cuts: bool | str | Sequence[str] = False,
        *,
        max_cuts: int = 100,
        solver: str = "native",
    ) -> TrustRegionSolution:
        """Solve the `shor` or `ksoc` relaxation, and add cuts until none separates its solution.

        `cuts` is True for the `general` cuts, or names families to try in order.
        """
        relaxer, families = self._relaxer(relaxation, solver), self._families(cuts)
        max_cuts = inputs.count("max_cuts", max_cuts, 0)
        added: list[Cut] = []
        last = relaxer.solve(self._objective, added)
        bounds = [last.bound]
        while families and last.Y is not None and not last.rank_one and len(added) < max_cuts:
            cut = relaxer.separate(last.Y, families, added, self.c_max / self._length)
            if cut is None:
                break
            added.append(cut)
            following = relaxer.solve(self._objective, added)
            bounds.append(max(bounds[-1], following.bound))
            if following.Y is None:
                break
            last = following

        found = tuple(map(self._for_caller, added))
        if bounds[-1] == np.inf:
            return TrustRegionSolution("infeasible", None, None, None, (), found, None, None)
        x = Y = None
        if last.Y is not None:
            starts = starts_from(last.Y)[: 1 if last.rank_one else None]
            x = best_point(self._region, self._objective, starts)
            x, Y = None if x is None else x * self._length, stretched(last.Y, self._length)
        upper = None if x is None else float(x @ self.H @ x + 2 * self.g @ x)
        return TrustRegionSolution(
            status=status_of(bounds[-1], upper, float(np.abs(self._objective).sum()) or 1.0),
            lower_bound=bounds[-1],
            bounds=tuple(bounds),
            cuts=found,
            x=x,
            upper_bound=upper,
            Y=Y,
            eigenvalue_ratio=last.eigenvalue_ratio,
        )

    def separate(
        self,
        x: ArrayLike,
        X: ArrayLike,
        cuts: str | Sequence[str] = "general",
        *,
        relaxation: str = "ksoc",
        solver: str = "native",
    ) -> Cut | None:
        """A cut that (x, X) violates, or None. `relaxation` proves q and l nonnegative."""
        Y = stretched(lifted(len(self.g), x, X), 1 / self._length)
        relaxer, families = self._relaxer(relaxation, solver), self._families(cuts)
        cut = relaxer.separate(Y, families, [], self.c_max / self._length)
        return None if cut is None else self._for_caller(cut)

    def slab_cuts(self, low: float, s: ArrayLike, high: float) -> tuple[Cut, ...]:
        """Three cuts. The caller vouches that low ≤ sᵀx ≤ high at every feasible x."""
        low, high = inputs.scalar("low", low), inputs.scalar("high", high)
        if low > high:
            raise InputError(f"the slab is empty: low = {low:g} exceeds high = {high:g}")
        region, s = self._region.shrunk(1 / self._length), inputs.numbers("s", s, self.g.shape)
        return tuple(Cut(cut, "slab") for cut in slab_cuts(region, self.c_max, low, s, high))

    def _for_caller(self, cut: Cut) -> Cut:
        return Cut(stretched(cut.matrix, 1 / self._length), cut.family)

    def _relaxer(self, relaxation: str, solver: str) -> RegionRelaxation:
        kronecker = inputs.choice("relaxation", relaxation, ("shor", "ksoc")) == "ksoc"
        return RegionRelaxation(self._region, kronecker, solver)

    def _families(self, cuts: bool | str | Sequence[str]) -> list[str]:
        if isinstance(cuts, bool | np.bool_):
            return ["general"] if cuts else []
        names = cuts if isinstance(cuts, list | tuple) else [cuts]
        families = [inputs.choice("cuts", name, FAMILIES) for name in names]
        if "orthant" in families and not within_orthant(self._region):
            raise InputError(
                "orthant cuts need a feasible set within x ≥ 0: c = 0, a ≥ 0, b > 0, "
                "and ‖b‖ ≤ 1 once any one entry is left out"
            )
        return families
