"""Cuts in closed form. Numbers in parentheses are those of Eltved and Burer (2020)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from opfsdr.arrays import Floats
from opfsdr.conic.bound import EPSILON
from opfsdr.errors import InputError
from opfsdr.qcqp import inputs
from opfsdr.qcqp.trust_region.region import Region, affine, bordered, product


@dataclass(frozen=True, eq=False)
class Cut:
    """The inequality matrix•[[1, xᵀ], [x, X]] ≥ 0, which X = xxᵀ meets at every feasible x."""

    matrix: Floats
    family: str

    def value(self, x: ArrayLike, X: ArrayLike | None = None) -> float:
        """Negative where the cut is violated. X defaults to xxᵀ."""
        return float(np.vdot(self.matrix, lifted(len(self.matrix) - 1, x, X)))


def lifted(n: int, x: ArrayLike, X: ArrayLike | None) -> Floats:
    """Y, from a caller's x and X."""
    x = inputs.numbers("x", x, (n,))
    return bordered(1.0, x, np.outer(x, x) if X is None else symmetric("X", X, n))


def symmetric(name: str, value: inputs.Matrix, order: int | None = None) -> Floats:
    return inputs.numbers(name, inputs.hermitian(name, value, order))


def cofactor(region: Region, r: float, c_max: float) -> Floats:
    """The affine function that multiplies l in (12)."""
    return (r + region.R) * region.cone[0] + affine((c_max - r) * region.R, region.c)


def theorem_cut(
    region: Region, r: float, c_max: float, q: Floats, ell: Floats, least: float
) -> Floats:
    """(12): R²q + l·((r + R)(bᵀx − a) + cᵀx + ([c]max − r)R) − least·‖x‖² ≥ 0.

    On the region, q ≥ 0, l ≥ 0 and q + l ≥ least ≥ 0. With r = c_max = 0 this is (13), without
    the term in [c]max, which bounds r·cᵀx/‖x‖² and so is not needed.
    """
    R = region.R
    cut = R**2 * q + product(ell, cofactor(region, r, c_max)) - least * region.square
    size = (r + R) * np.abs(region.cone[0]) + affine((c_max + r) * R, np.abs(region.c))
    magnitude = R**2 * np.abs(q) + product(np.abs(ell), size) + least * region.square
    return region.rounded_up(cut, magnitude)


def slab_cuts(region: Region, c_max: float, low: float, s: Floats, high: float) -> list[Floats]:
    """Section 2.1: (15), its mirror image, and the cut with q = high² − (sᵀx)²."""
    if low + high < 0:
        low, s, high = -high, -s, -low
    above, below = affine(-low, s), affine(high, -s)
    choices = [
        (product(below, region.one), above, high - low),
        (product(above, region.one), below, high - low),
        (product(below, affine(high, s)), (low + high) * above, (high - low) * (high + low)),
    ]
    return [theorem_cut(region, region.r, c_max, *choice) for choice in choices]


def sector_cuts(
    r: float, R: float, b: ArrayLike, low: float, s: ArrayLike, high: float
) -> tuple[Cut, Cut]:
    """(18), for r ≤ ‖u‖ ≤ R, ‖u‖ ≤ bᵀu and 0 ≤ low ≤ sᵀx ≤ high, where u = x[:len(b)].

    With u = (Re, Im) of one voltage and sᵀx the other's magnitude, they are the two cuts of Chen,
    Atamtürk and Oren for a branch.
    """
    r, R = inputs.scalar("r", r), inputs.scalar("R", R)
    low, high = inputs.scalar("low", low), inputs.scalar("high", high)
    b, s = inputs.numbers("b", b), inputs.numbers("s", s)
    if b.ndim != 1 or s.ndim != 1 or len(b) > len(s):
        raise InputError("b and s must be vectors, and s at least as long as b")
    if not (0 <= r <= R and 0 <= low <= high):
        raise InputError("these cuts need 0 ≤ r ≤ R and 0 ≤ low ≤ high")
    slab, axis = affine(0.0, s), affine(0.0, np.pad(b, (0, len(s) - len(b))))
    one = np.diag(affine(1.0, 0 * s))
    hollow = np.diag(affine(r * R, (np.arange(len(s)) < len(b)).astype(float)))
    shared = (r + R) * (low + high) * product(slab, axis)
    outer, inner = (
        shared
        + (r + R) * radius * (end**2 * one - product(slab, slab))
        - end * (low + high) * hollow
        for radius, end in ((R, high), (r, low))
    )
    return Cut(outer, "sector"), Cut(inner, "sector")


def orthogonal_cut(region: Region, Y: Floats) -> Floats:
    """The most violated R(bᵀx − a) + (x − c)ᵀQx ≥ 0 over all Q with ‖Q‖ ≤ 1."""
    shifted, plain = region.cone[1:], np.eye(region.n + 1)[1:]
    left, _, right = np.linalg.svd(shifted @ Y @ plain.T)
    Q = -left @ right
    Q /= np.linalg.norm(Q, 2) * (1 + 64 * region.n * EPSILON)
    linear = region.R * product(region.cone[0], region.one)
    mixed, size = shifted.T @ Q @ plain, np.abs(shifted.T) @ np.abs(Q) @ plain
    return region.rounded_up(linear + (mixed + mixed.T) / 2, np.abs(linear) + size)


def orthant_cuts(x: ArrayLike, X: ArrayLike, R: float = 1.0) -> tuple[Cut, Cut]:
    """Section 3.2: the tangents at (x, X) to (25a) and (25b). They hold if x ≥ 0 and ‖x‖ ≤ R."""
    n, R = np.size(inputs.numbers("x", x)), inputs.scalar("R", R)
    if R <= 0:
        raise InputError(f"R must be positive, not {R:g}")
    Y = lifted(n, x, X)
    # The orthant lies in ‖x‖ ≤ Σx, and has the slabs 0 ≤ sᵀx ≤ R for s ≥ 0 with ‖s‖ ≤ 1.
    region = Region(0.0, R, 0.0, np.ones(n), np.zeros(n))
    excess = Y[1:, 1:].sum(axis=1) - R * Y[0, 1:]
    cuts = []
    for which, s in enumerate((np.maximum(-excess, 0.0), np.maximum(excess, 0.0))):
        s = s / (np.linalg.norm(s) * (1 + 4 * n * EPSILON) or 1.0)
        cuts.append(Cut(slab_cuts(region, 0.0, 0.0, s, R)[which] / R, "orthant"))
    return cuts[0], cuts[1]


def within_orthant(region: Region) -> bool:
    """Whether c = 0, a ≥ 0 and the cone ‖x‖ ≤ bᵀx crosses no coordinate plane."""
    squares = sorted(Fraction(value) ** 2 for value in region.b)
    return not region.c.any() and region.a >= 0 and region.b.min() > 0 and sum(squares[1:]) <= 1
