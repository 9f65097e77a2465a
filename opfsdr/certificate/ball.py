"""Ball arithmetic: arrays of real or complex numbers, each known to within a radius.

Every operation returns a ball that holds the exact result for all numbers in its operands. It
relies only on IEEE 754 doubles with +, −, ×, ÷ and √ rounded to nearest, never on a mathematical
library. An overflow gives an infinite or NaN radius, and so no finite bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opfsdr.arrays import Bools, Floats, Ints

UNIT = 2.0**-53
"""The largest relative error of one rounding."""
TINY = 2.0**-300
"""More than any underflow loses."""


def grow(value: Any) -> Floats:
    """An upper bound on a nonnegative expression that was computed with up to 28 roundings."""
    return value * (1 + 32 * UNIT) + TINY


def down(value: Any) -> Floats:
    """A lower bound on the result of one rounded operation."""
    return np.nextafter(value, -np.inf)


def modulus(value: NDArray[Any]) -> Floats:
    """An upper bound on |value|."""
    if value.dtype.kind == "c":
        return grow(np.sqrt(value.real * value.real + value.imag * value.imag))
    return np.abs(value) + TINY


def sum_above(group: Ints, values: Floats, count: int) -> Floats:
    """An upper bound on each group's sum of nonnegative values."""
    return grow(np.bincount(group, values, count) * (1 + 2 * UNIT * len(values)))


class Ball:
    """The numbers within `radius` of `mid`. A plain array or scalar counts as exact."""

    # Makes `array * ball` call Ball.__rmul__ once, not once for each element.
    __array_ufunc__ = None

    def __init__(self, mid: ArrayLike, radius: ArrayLike | None = None) -> None:
        mid = np.asarray(mid)
        self.is_complex = mid.dtype.kind == "c"
        self.mid: NDArray[Any] = mid.astype(complex if self.is_complex else float, copy=False)
        self._size: Floats | None = None
        self.radius: Floats = np.zeros(self.mid.shape) if radius is None else np.asarray(radius)

    @classmethod
    def read(cls, value: ArrayLike) -> Ball:
        """Whatever decimals were read as these doubles: twice the error of a correct reader."""
        mid = np.asarray(value)
        return cls(mid, grow(2 * UNIT * modulus(mid)))

    @classmethod
    def join(cls, parts: Sequence[Ball]) -> Ball:
        return cls(
            np.concatenate([p.mid for p in parts]), np.concatenate([p.radius for p in parts])
        )

    @property
    def size(self) -> Floats:
        """An upper bound on |mid|."""
        if self._size is None:
            self._size = modulus(self.mid)
        return self._size

    @property
    def largest(self) -> Floats:
        """An upper bound on the modulus of every number in the ball."""
        return grow(self.size + self.radius)

    @property
    def lower(self) -> Floats:
        return down(self.mid - self.radius)

    @property
    def upper(self) -> Floats:
        return -down(-self.mid - self.radius)

    @property
    def real(self) -> Ball:
        return Ball(self.mid.real, self.radius)

    @property
    def imag(self) -> Ball:
        return Ball(self.mid.imag, self.radius)

    def conj(self) -> Ball:
        return Ball(self.mid.conj(), self.radius)

    def plus_j(self, imag: Ball) -> Ball:
        """The complex number with these two real parts, which rounds nothing."""
        return Ball(self.mid + 1j * imag.mid, grow(self.radius + imag.radius))

    def where(self, keep: Bools, other: Ball | float) -> Ball:
        """This ball where `keep` holds, and `other` elsewhere."""
        other = _ball(other)
        return Ball(np.where(keep, self.mid, other.mid), np.where(keep, self.radius, other.radius))

    def __getitem__(self, index: Any) -> Ball:
        return Ball(self.mid[index], self.radius[index])

    def __neg__(self) -> Ball:
        return Ball(-self.mid, self.radius)

    def __add__(self, other: Ball | ArrayLike) -> Ball:
        other = _ball(other)
        mid = self.mid + other.mid
        return Ball(mid, grow(self.radius + other.radius + UNIT * modulus(mid)))

    def __sub__(self, other: Ball | ArrayLike) -> Ball:
        return self + -_ball(other)

    def __mul__(self, other: Ball | ArrayLike) -> Ball:
        other = _ball(other)
        # A product of two complex numbers errs by at most 2√2 roundings of its modulus.
        error = UNIT * (3 if self.is_complex and other.is_complex else 1)
        spread = self.radius * (other.size + other.radius) + self.size * other.radius
        return Ball(self.mid * other.mid, grow(spread + error * (self.size * other.size)))

    __rmul__ = __mul__

    def inverse(self) -> Ball:
        """The reciprocal. A ball that reaches zero has none, and gets an infinite radius."""
        if self.is_complex:
            return self.conj() * (self.real * self.real + self.imag * self.imag).inverse()
        nearest = down(np.abs(self.mid) - self.radius)
        radius = grow((grow(self.radius / nearest) + UNIT) / np.abs(self.mid))
        return Ball(1 / self.mid, np.where(nearest > TINY, radius, np.inf))

    def sum_by(self, group: Ints, count: int) -> Ball:
        """Each group's sum. In any order, k terms err by less than k roundings of Σ|term|."""
        mid: NDArray[Any] = np.bincount(group, self.mid.real, count)
        if self.is_complex:
            mid = mid + 1j * np.bincount(group, self.mid.imag, count)
        terms = np.bincount(group, minlength=count)[group]
        return Ball(mid, sum_above(group, self.radius + UNIT * terms * self.size, count))


def _ball(value: Ball | ArrayLike) -> Ball:
    return value if isinstance(value, Ball) else Ball(value)


def sum_below(*parts: Floats) -> float:
    """A lower bound on the sum of all entries."""
    terms = np.hstack(parts)
    return float(down(terms.sum() - grow(2 * UNIT * len(terms) * np.abs(terms).sum())))


def least(slope: Ball, lower: Floats, upper: Floats) -> Floats:
    """A lower bound on slope·x for lower ≤ x ≤ upper. The limits may be infinite."""
    low, high = slope.lower, slope.upper
    corner = np.minimum(
        np.minimum(low * lower, low * upper), np.minimum(high * lower, high * upper)
    )
    return np.where((slope.mid == 0) & (slope.radius == 0), 0.0, down(corner))


def turn(degrees: Ball) -> Ball:
    """exp(j·angle), from its Taylor series.

    After removing quarter turns |x| < 0.8, so the series beyond x¹⁹ is under 1e-20. Horner's rule
    rounds term k at most 3k + 1 times, and Σ (3k + 1)·0.8ᵏ/k! < 8. Last, |eʲᵃ − eʲᵇ| ≤ |a − b|.
    """
    if not degrees.mid.size:
        return degrees
    quarters = np.nan_to_num(np.rint(degrees.mid / 90))
    x = (degrees - Ball(quarters) * 90.0) * Ball.read(np.pi / 180)
    value = np.ones(x.mid.shape, dtype=complex)
    for k in range(19, 0, -1):
        value = 1 + value * (1j * (x.mid / k))
    value *= np.array([1, 1j, -1, -1j])[(quarters % 4).astype(np.int64)]
    return Ball(value, np.where(x.size < 0.8, grow(x.radius + 9 * UNIT), np.inf))
