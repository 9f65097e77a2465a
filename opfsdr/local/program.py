"""The optimal power flow problem as a nonlinear program in polar voltages, with exact derivatives.

Variables: angles, magnitudes, outputs u, and one level t for each piecewise-linear cost.
Rows: active balance, reactive balance, ratings, and the linear rows (angle differences, couplings,
slope·u − t ≤ −intercept). The patterns are lists of bus and branch indices that need no sorting,
in the order in which kernels/polar.hpp writes the derivatives of the nonlinear rows.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from opfsdr.arrays import Complexes, Floats, Ints, offsets
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local.newton import SINGLE
from opfsdr.local.problem import PrimalDual
from opfsdr.local.solution import LimitPrices
from opfsdr.local.watch import Watched
from opfsdr.runtime.kernels import compiled

# Limits closer than this are one value, since a barrier has no room between them.
_NARROW = 1e-9
# Limits beyond this stand for infinity in users' files, and would swamp the barrier parameter.
_HUGE = 1e6


class Program:
    """A `Problem`. Its objective is the cost without the constant, divided by `unit`."""

    def __init__(self, network: Network, watched: Watched, unit: float) -> None:
        self.network = network
        self.unit = unit
        buses, branches, costs = network.buses, network.branches, network.costs
        self._near = np.concatenate([branches.from_bus, branches.to_bus])
        self._far = np.concatenate([branches.to_bus, branches.from_bus])
        rate = np.tile(branches.rate, 2)
        self._rated = rated = np.flatnonzero(watched.ends & (rate < _HUGE))
        self._rate = np.maximum(rate[rated], _NARROW)
        own, mutual = np.append(branches.yff, branches.ytt), np.append(branches.yft, branches.ytf)
        self._polar = compiled.Polar(
            self._near, own, mutual, buses.shunt, rated, self._rate, network.flow_limit
        )
        limited = np.isfinite(branches.angle_min) | np.isfinite(branches.angle_max)
        self._angled = np.flatnonzero(watched.angles & limited)
        piecewise, self._level_of = np.unique(costs.segment_output, return_inverse=True)

        n = len(buses)
        self._va, self._vm, self._output, self._level = _slices(
            n, n, len(costs.linear), len(piecewise)
        )
        self._p, self._q, self._rating, self._angle, self._coupling, self._segment = _slices(
            n, n, len(rated), len(self._angled), len(network.couplings.lower), len(self._level_of)
        )
        self.lower, self.upper = self._variable_limits()
        self.row_lower, self.row_upper = self._row_limits()
        self._linear = self._linear_terms()
        self._curved = np.flatnonzero(costs.quadratic)
        self.jacobian_pattern = self._jacobian_pattern()
        self.hessian_pattern = self._hessian_pattern()

    def groups(self) -> Ints:
        """A bus's voltage and balances pivot together. What touches only such groups goes first.

        So does a short inequality, but not the outputs in it, nor a row that would join many.
        """
        size, bus = len(self.lower), np.arange(len(self.network.buses))
        group = len(bus) + np.arange(size + len(self.row_lower))
        of_variable, of_row = group[:size], group[size:]
        of_variable[self._va] = of_variable[self._vm] = of_row[self._p] = of_row[self._q] = bus
        tied = self._linear[self._coupling.start :].indices
        of_variable[np.setdiff1d(_indices(self._output), tied)] = SINGLE
        of_row[(self.row_lower < self.row_upper) & (np.diff(self._linear.indptr) <= 4)] = SINGLE
        return group

    def separators(self) -> Ints:
        """The outputs in rows that join islands, such as the periods of a schedule.

        Eliminated early, each would join two buses, and so widen the separator fourfold. Beside
        each is the active balance of its bus. They come island by island, in an order that walks
        along a chain of periods, or inwards on a star of outages, so the work grows linearly.
        """
        network, ties = self.network, self.network.couplings.matrix.tocoo()
        if not ties.nnz:
            return np.zeros((0, 2), dtype=np.int64)
        bus = np.tile(network.units.bus, 2)
        island = island_numbers(network, coupled=False)[bus]
        touched = sp.csr_array((np.ones(ties.nnz), (ties.row, island[ties.col])))
        outputs = np.unique(ties.col[np.diff(touched.indptr)[ties.row] > 1])
        turn = np.argsort(reverse_cuthill_mckee((touched.T @ touched).tocsr(), True))
        outputs = outputs[np.argsort(turn[island[outputs]], kind="stable")]
        balances = len(self.lower) + self._p.start + bus[outputs]
        return np.column_stack([self._output.start + outputs, balances])

    def start(self, point: OperatingPoint) -> PrimalDual:
        """The variables at `point`, with a price of one on active power and no other multiplier."""
        costs = self.network.costs
        x = np.full(len(self.lower), -np.inf)
        x[self._va], x[self._vm], x[self._output] = point.va, point.vm, point.output
        x = np.clip(x, self.lower, self.upper)
        lines = costs.segment_slope * x[self._output][costs.segment_output]
        np.maximum.at(x[self._level], self._level_of, (lines + costs.segment_intercept) / self.unit)
        rows = np.zeros(len(self.row_lower))
        rows[self._p] = 1.0
        return PrimalDual(x, rows, np.zeros(len(x)), np.zeros(len(x)))

    def point(self, x: Floats) -> OperatingPoint:
        """Outputs are put back within their limits, which a run relaxes slightly.

        Magnitudes are not: a large admittance would turn the change into a mismatch.
        """
        output = np.clip(x, self.lower, self.upper)[self._output]
        return OperatingPoint(x[self._vm], x[self._va], output)

    def prices(self, iterate: PrimalDual) -> Complexes:
        return (iterate.rows[self._p] + 1j * iterate.rows[self._q]) * complex(self.unit)

    def limit_prices(self, iterate: PrimalDual) -> LimitPrices:
        rows = self.unit * iterate.rows
        above = np.where(np.isfinite(self.row_upper), np.maximum(rows, 0.0), 0.0)
        below = np.where(np.isfinite(self.row_lower), np.maximum(-rows, 0.0), 0.0)
        net = self.unit * (iterate.upper - iterate.lower)
        lower, upper = np.maximum(-net, 0.0), np.maximum(net, 0.0)
        count = len(self.network.branches)
        flow, angle = np.zeros(2 * count), np.zeros((2, count))
        flow[self._rated] = (above + below)[self._rating]
        angle[:, self._angled] = below[self._angle], above[self._angle]
        return LimitPrices(
            vmin=lower[self._vm],
            vmax=upper[self._vm],
            lower=lower[self._output],
            upper=upper[self._output],
            flow_from=flow[:count],
            flow_to=flow[count:],
            angle_min=angle[0],
            angle_max=angle[1],
            coupling_lower=below[self._coupling],
            coupling_upper=above[self._coupling],
        )

    def objective(self, x: Floats) -> float:
        costs, u = self.network.costs, x[self._output]
        polynomial = ((costs.quadratic * u + costs.linear) * u).sum()
        return float(polynomial / self.unit + x[self._level].sum())

    def gradient(self, x: Floats) -> Floats:
        costs, gradient = self.network.costs, np.zeros(len(x))
        gradient[self._output] = (2 * costs.quadratic * x[self._output] + costs.linear) / self.unit
        gradient[self._level] = 1.0
        return gradient

    def constraints(self, x: Floats) -> Floats:
        rows = np.zeros(len(self.row_lower))
        self._polar.values(x[: self._vm.stop], rows[: self._rating.stop])
        return rows + self._linear @ x

    def jacobian(self, x: Floats) -> Floats:
        values = np.empty(len(self.jacobian_pattern[0]))
        split = len(values) - self._linear.nnz
        self._polar.jacobian(x[: self._vm.stop], values[:split])
        values[split:] = self._linear.data
        return values

    def _jacobian_pattern(self) -> tuple[Ints, Ints]:
        n, near, far = len(self.network.buses), self._near, self._far
        bus, rated = np.arange(n), self._rated
        row = np.concatenate([bus, bus, near, near])
        column = np.concatenate([bus, n + bus, far, n + far])
        rating = np.tile(_indices(self._rating), 4)
        near, far = near[rated], far[rated]
        linear_row = np.repeat(np.arange(len(self.row_lower)), np.diff(self._linear.indptr))
        return (
            np.concatenate([row, n + row, rating, linear_row]),
            np.concatenate([column, column, far, near, n + near, n + far, self._linear.indices]),
        )

    def hessian(self, x: Floats, weight: float, multipliers: Floats) -> Floats:
        """Of weight·objective + multipliers·constraints."""
        values = np.empty(len(self.hessian_pattern[0]))
        split = len(values) - len(self._curved)
        self._polar.hessian(x[: self._vm.stop], multipliers[: self._rating.stop], values[:split])
        values[split:] = 2 * weight / self.unit * self.network.costs.quadratic[self._curved]
        return values

    def _hessian_pattern(self) -> tuple[Ints, Ints]:
        n, near, far = len(self.network.buses), self._near, self._far
        f, t = self.network.branches.from_bus, self.network.branches.to_bus
        bus, output = np.arange(n), self._output.start + self._curved
        row = np.concatenate([bus, n + bus, n + bus, f, n + near, n + f, output])
        column = np.concatenate([bus, bus, n + bus, t, far, n + t, output])
        return np.maximum(row, column), np.minimum(row, column)

    def _variable_limits(self) -> tuple[Floats, Floats]:
        buses, units = self.network.buses, self.network.units
        lower, upper = np.full(self._level.stop, -np.inf), np.full(self._level.stop, np.inf)
        lower[self._va][buses.reference] = buses.va[buses.reference]
        upper[self._va][buses.reference] = buses.va[buses.reference]
        lower[self._vm], upper[self._vm] = _tidy(np.maximum(buses.vmin, 0.0), buses.vmax)
        lower[self._output], upper[self._output] = _tidy(units.lower, units.upper)
        return lower, upper

    def _row_limits(self) -> tuple[Floats, Floats]:
        network, angled, rate = self.network, self._angled, self._rate
        load = np.concatenate([network.buses.load.real, network.buses.load.imag])
        intercept = network.costs.segment_intercept / self.unit
        lower, upper = zip(
            (-load, -load),
            (-rate, rate) if network.flow_limit == "P" else (np.full(len(rate), -np.inf), rate / 2),
            _tidy(network.branches.angle_min[angled], network.branches.angle_max[angled]),
            _tidy(network.couplings.lower, network.couplings.upper),
            (np.full(len(intercept), -np.inf), -intercept),
            strict=True,
        )
        return np.concatenate(lower), np.concatenate(upper)

    def _linear_terms(self) -> sp.csr_array:
        """The outputs' part of the balances, and the linear rows."""
        network, output = self.network, _indices(self._output)
        bus, branches, costs = network.units.bus, network.branches, network.costs
        couplings = network.couplings.matrix.tocoo()
        angle, segment = _indices(self._angle), _indices(self._segment)
        terms = [
            (np.concatenate([bus, self._q.start + bus]), output, -1.0),
            (angle, branches.from_bus[self._angled], 1.0),
            (angle, branches.to_bus[self._angled], -1.0),
            (self._coupling.start + couplings.row, output[couplings.col], couplings.data),
            (segment, output[costs.segment_output], costs.segment_slope / self.unit),
            (segment, self._level.start + self._level_of, -1.0),
        ]
        row, column, value = (
            np.concatenate(part)
            for part in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        )
        return sp.csr_array((value, (row, column)), shape=(self._segment.stop, self._level.stop))


def _tidy(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    upper = np.where(np.abs(upper - lower) <= _NARROW, lower, upper)
    return np.where(lower < -_HUGE, -np.inf, lower), np.where(upper > _HUGE, np.inf, upper)


def _slices(*sizes: int) -> list[slice]:
    edges = offsets(np.array(sizes)).tolist()
    return list(map(slice, edges, edges[1:]))


def _indices(part: slice) -> Ints:
    return np.arange(part.start, part.stop)
