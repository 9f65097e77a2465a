"""The flow at each end of a branch in polar voltages, with its derivatives.

At an end with voltage a·exp(jα), whose far end has b·exp(jβ), let θ = α − β and
M = conj(y_mutual)·exp(jθ). The current, conjugated and turned by α, is J = conj(y_own)·a + M·b,
and the power is S = a·J. Every derivative is with respect to (θ, a, b).
"""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid.network import Branches

PAIRS = np.array([0, 0, 0, 1, 1, 2]), np.array([0, 1, 2, 1, 2, 2])
"""The order of second derivatives: θθ, θa, θb, aa, ab, bb."""


@dataclass(frozen=True)
class Ends:
    """All from ends, then all to ends. The admittances are conjugated."""

    near: Ints
    far: Ints
    own: Complexes
    mutual: Complexes

    @classmethod
    def of(cls, branches: Branches) -> "Ends":
        return cls(
            np.concatenate([branches.from_bus, branches.to_bus]),
            np.concatenate([branches.to_bus, branches.from_bus]),
            np.concatenate([branches.yff, branches.ytt]).conj(),
            np.concatenate([branches.yft, branches.ytf]).conj(),
        )

    def power(self, va: Floats, vm: Floats) -> "Power":
        half = len(self.near) // 2
        turn = np.exp(1j * (va[self.near[:half]] - va[self.far[:half]]))
        turned = self.mutual * np.concatenate([turn, turn.conj()])
        return Power(vm[self.near], vm[self.far], self.own, turned)


@dataclass(frozen=True)
class Current:
    """J. Its square is taken from J itself: expanded, it would cancel terms of size |y|²."""

    a: Floats
    b: Floats
    own: Complexes
    turned: Complexes
    """M."""

    def value(self) -> Complexes:
        return self.own * self.a + self.turned * self.b

    def first(self) -> Complexes:
        return np.array([1j * self.turned * self.b, self.own, self.turned])

    def second(self, weight: Complexes) -> Floats:
        """The second derivatives of Re(conj(weight)·value)."""
        w = weight.conj() * self.turned
        zero = np.zeros(len(w))
        return np.array([-w.real * self.b, zero, -w.imag, zero, zero, zero])


class Power(Current):
    """S = a·J."""

    def value(self) -> Complexes:
        return self.a * super().value()

    def first(self) -> Complexes:
        far = self.turned * self.b
        return np.array([1j * self.a * far, 2 * self.own * self.a + far, self.turned * self.a])

    def second(self, weight: Complexes) -> Floats:
        a, b, w = self.a, self.b, weight.conj() * self.turned
        own = (weight.conj() * self.own).real
        return np.array([-w.real * a * b, -w.imag * b, -w.imag * a, 2 * own, w.real, 0 * a])


@dataclass(frozen=True)
class Ratings:
    """The rows that limit some ends: −rate ≤ P ≤ rate, or |F|²/(2·rate) ≤ rate/2 for F = S or J.

    Either way a row's slope at the limit is one, so its violation and its multiplier are per p.u.
    """

    kind: str
    end: Ints
    rate: Floats

    def limits(self) -> tuple[Floats, Floats]:
        if self.kind == "P":
            return -self.rate, self.rate
        return np.full(len(self.rate), -np.inf), self.rate / 2

    def value(self, power: Power) -> Floats:
        flow = self._flow(power).value()
        return flow.real if self.kind == "P" else (flow.real**2 + flow.imag**2) / (2 * self.rate)

    def first(self, power: Power) -> Floats:
        flow = self._flow(power)
        if self.kind == "P":
            return flow.first().real
        return (flow.value().conj() / self.rate * flow.first()).real

    def second(self, power: Power, multipliers: Floats) -> Floats:
        flow = self._flow(power)
        if self.kind == "P":
            return flow.second(multipliers.astype(np.complex128))
        weight, first = multipliers / self.rate, flow.first()
        outer = (first[PAIRS[0]].conj() * first[PAIRS[1]]).real
        return flow.second(weight * flow.value()) + weight * outer

    def _flow(self, power: Power) -> Current:
        flow, end = Current if self.kind == "I" else Power, self.end
        return flow(power.a[end], power.b[end], power.own[end], power.turned[end])
