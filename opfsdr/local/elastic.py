"""The local solve with limits that give way: the least sum of their relative changes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from opfsdr.arrays import Floats, Ints, offsets, ragged
from opfsdr.grid.easing import Easable
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import interior, ipopt, settings, starts
from opfsdr.local.interior import Tactics
from opfsdr.local.newton import SINGLE, NewtonMatrix
from opfsdr.local.problem import PrimalDual
from opfsdr.local.program import Program
from opfsdr.local.watch import needed_limits
from opfsdr.runtime.control import Control, Progress

PRICE = 10.0
"""Of easing a limit by its whole size, in the objective."""
NEAR = Tactics(push=0.01, mu=0.1, iterations=100)


def least_easing(
    loosest: Network, original: Network, limits: list[Easable], control: Control
) -> tuple[OperatingPoint | None, int]:
    """A point that needs a locally least easing of the original's limits, and the iterations.

    `loosest` has no costs, and every limit eased as far as it may go.
    """
    network = replace(loosest, branches=original.branches)
    rated = np.isin(np.arange(len(network.branches)), limits[-1].index)
    watched = replace(needed_limits(loosest), ends=np.tile(rated, 2))
    program, spent = ElasticProgram(Program(network, watched, 1.0), limits), 0

    def monitor(iteration: int, _: Floats, infeasibility: float) -> bool:
        control.report(Progress("local", spent + iteration, accuracy=infeasibility))
        return control.stop_reason() is None

    flat, stored = map(program.start, (starts.flat_start(original), starts.case_start(original)))
    native = partial(interior.minimize, program, NewtonMatrix(program, program.groups()))
    plans = (flat, Tactics()), (flat, NEAR), (stored, NEAR)
    own = [partial(native, start, plan) for start, plan in plans]
    others = [partial(ipopt.minimize, program, flat, o) for o in (settings.PLAIN, settings.CAREFUL)]
    optima: list[Floats] = []
    for run in own + others:
        if control.stop_reason() or (optima and run in others):
            break
        outcome = run(monitor)
        spent += outcome.iterations
        if outcome.converged:
            optima.append(outcome.iterate.x)
            # Only a run that met negative curvature is likely to have a rival.
            if not outcome.nonconvex:
                break
    return program.point(min(optima, key=program.objective)) if optima else None, spent


def _elastic_rows(inner: Program, limits: list[Easable]) -> list[np.ndarray]:
    """For each row: its t among the inner rows and variables, sign, s, linear, curved and limit."""
    buses, units = len(inner.network.buses), len(inner.network.units)
    voltages = len(inner.row_lower) + buses
    first = {"V": voltages, "P": voltages + buses, "Q": voltages + buses + units}
    families: list[tuple[Any, ...]] = []
    for kind, start in zip(limits, offsets(np.array([len(k.index) for k in limits])), strict=False):
        share = start + np.arange(len(kind.index))
        if kind.table != "branches":
            term = first[kind.kind[0]] + kind.index
            families.append((term, kind.sign, share, kind.size, 0.0, kind.sign * kind.value))
            continue
        # The inner rows of both ends follow the balances, and hold P or else |F|²/(2·rate).
        term = 2 * buses + np.arange(2 * len(share))
        share, rate = np.tile(share, 2), np.tile(kind.size, 2)
        if inner.network.flow_limit == "P":
            families += [(term, sign, share, rate, 0.0, rate) for sign in (1.0, -1.0)]
        else:
            families.append((term, 1.0, share, rate, rate, rate / 2))
    columns = zip(*(np.broadcast_arrays(*family) for family in families), strict=True)
    return [np.concatenate(column) for column in columns]


class ElasticProgram:
    """A `Program` with one more variable s ≥ 0 for each limit, and the objective Σ s.

    Each row is sign·t − linear·s − curved·s²/2, where t is a row or a variable of the inner
    program. Its ratings give way in this manner, and its other rows stay as they are.
    """

    def __init__(self, inner: Program, limits: list[Easable]) -> None:
        self._inner, self._size = inner, len(inner.lower)
        term, sign, share, self._linear, self._curved, upper = _elastic_rows(inner, limits)
        kept = np.setdiff1d(np.arange(len(inner.row_lower)), term)
        self._term, self._sign = np.append(kept, term), np.append(np.ones(len(kept)), sign)
        self._elastic, self._share = len(kept) + np.arange(len(term)), self._size + share
        count = sum(len(kind.index) for kind in limits)
        self.lower = np.append(inner.lower, np.zeros(count))
        self.upper = np.append(inner.upper, np.full(count, np.inf))
        self.row_lower = np.append(inner.row_lower[kept], np.full(len(term), -np.inf))
        self.row_upper = np.append(inner.row_upper[kept], upper)
        self.jacobian_pattern = self._jacobian_pattern()
        row, column = (np.append(side, self._share) for side in inner.hessian_pattern)
        self.hessian_pattern = row, column

    def groups(self) -> Ints:
        """The elastic rows are eliminated first, so every variable needs a group."""
        inner = self._inner.groups()
        own = len(inner) + inner.max() + np.arange(len(self.lower))
        own[: self._size] = np.where(
            inner[: self._size] == SINGLE, own[: self._size], inner[: self._size]
        )
        kept = inner[self._size + self._term[: len(self._term) - len(self._elastic)]]
        return np.concatenate([own, kept, np.full(len(self._elastic), SINGLE)])

    def start(self, point: OperatingPoint) -> PrimalDual:
        x = np.zeros(len(self.lower))
        x[: self._size] = self._inner.start(point).x
        return PrimalDual(x, np.zeros(len(self.row_lower)), np.zeros(len(x)), np.zeros(len(x)))

    def point(self, x: Floats) -> OperatingPoint:
        return self._inner.point(x[: self._size])

    def objective(self, x: Floats) -> float:
        return PRICE * float(x[self._size :].sum())

    def gradient(self, x: Floats) -> Floats:
        return np.where(np.arange(len(x)) < self._size, 0.0, PRICE)

    def constraints(self, x: Floats) -> Floats:
        own, s = x[: self._size], x[self._share]
        rows = self._sign * np.append(self._inner.constraints(own), own)[self._term]
        rows[self._elastic] -= (self._linear + self._curved * s / 2) * s
        return rows

    def jacobian(self, x: Floats) -> Floats:
        entries = np.append(self._inner.jacobian(x[: self._size]), np.ones(self._size))
        slopes = self._linear + self._curved * x[self._share]
        return np.append(self._sign[self._row] * entries[self._entry], -slopes)

    def _jacobian_pattern(self) -> tuple[Ints, Ints]:
        """Each row copies the entries of its t, of which a variable has one."""
        (row, column), variable = self._inner.jacobian_pattern, np.arange(self._size)
        row = np.append(row, len(self._inner.row_lower) + variable)
        counts = np.bincount(row)
        self._row, place = ragged(counts[self._term])
        self._entry = np.argsort(row, kind="stable")[offsets(counts)[self._term[self._row]] + place]
        column = np.append(column, variable)[self._entry]
        return np.append(self._row, self._elastic), np.append(column, self._share)

    def hessian(self, x: Floats, weight: float, multipliers: Floats) -> Floats:
        rows = len(self._inner.row_lower)
        inner = np.bincount(self._term, self._sign * multipliers, rows)[:rows].astype(float)
        own = -self._curved * multipliers[self._elastic]
        return np.append(self._inner.hessian(x[: self._size], 0.0, inner), own)
