"""The relaxation's variables, and the network's quantities as linear functions of them.

x holds the outputs that are not fixed, then the value of each piecewise-linear cost, then the
entries of W = vvᴴ: the diagonal, and two for each connected pair of buses.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.conic.problem import PartialMatrix
from opfsdr.grid.network import Network


@dataclass(frozen=True)
class Variables:
    size: int
    outputs: sp.csr_array
    fixed: Floats
    """u = outputs·x + fixed."""
    free: Ints
    """The outputs that are variables: x[k] = u[free[k]]."""
    piecewise: Ints
    """The outputs with a piecewise-linear cost, whose values follow the free outputs in x."""
    matrix: PartialMatrix
    diagonal: Ints
    forward: Ints
    backward: Ints
    """The variables that hold U[from, to] and U[to, from] of each branch."""

    def rows(self, columns: list[Ints], values: list[Complexes] | list[Floats]) -> sp.csr_array:
        """Row k is Σ values[·][k]·x[columns[·][k]]."""
        indices, data = np.column_stack(columns).ravel(), np.column_stack(values).ravel()
        indptr = np.arange(len(columns[0]) + 1) * len(columns)
        return sp.csr_array((data, indices, indptr), shape=(len(columns[0]), self.size))


def number_variables(network: Network) -> Variables:
    units, branches, n = network.units, network.branches, len(network.buses)
    free = np.flatnonzero(units.lower != units.upper)
    piecewise = np.unique(network.costs.segment_output)
    first = len(free) + len(piecewise)
    low = np.minimum(branches.from_bus, branches.to_bus)
    high = np.maximum(branches.from_bus, branches.to_bus)
    pairs, pair = np.unique(low * n + high, return_inverse=True)
    ends, buses = np.column_stack(np.divmod(pairs, n)), np.arange(n)
    size = first + n + 2 * len(pairs)
    against = (branches.from_bus > branches.to_bus).astype(np.int64)
    return Variables(
        size=size,
        outputs=sp.csr_array(
            (np.ones(len(free)), (free, np.arange(len(free)))), shape=(len(units.lower), size)
        ),
        fixed=np.where(units.lower == units.upper, units.lower, 0.0),
        free=free,
        piecewise=piecewise,
        matrix=PartialMatrix(
            n,
            np.concatenate([buses, ends.ravel()]),
            np.concatenate([buses, ends[:, ::-1].ravel()]),
            np.arange(first, size),
        ),
        diagonal=first + buses,
        forward=first + n + 2 * pair + against,
        backward=first + n + 2 * pair + 1 - against,
    )


@dataclass(frozen=True)
class Ends:
    """Every branch's from end, then every to end. The current is own·v_near + other·v_far."""

    near: Ints
    far: Ints
    own: Complexes
    other: Complexes
    outward: Ints
    inward: Ints
    """The variables that hold U[near, far] and U[far, near]."""
    rate: Floats


def branch_ends(network: Network, x: Variables) -> Ends:
    b = network.branches
    pairs = [(b.from_bus, b.to_bus), (b.to_bus, b.from_bus), (b.yff, b.ytt), (b.yft, b.ytf)]
    pairs += [(x.forward, x.backward), (x.backward, x.forward), (b.rate, b.rate)]
    return Ends(*(np.concatenate(pair) for pair in pairs))


def times_entry(factor: Complexes) -> list[Complexes]:
    """The coefficients of U[i, j] and U[j, i] in factor·W[i, j]."""
    return [factor * (0.5 + 0.5j), factor * (0.5 - 0.5j)]


def end_power(x: Variables, ends: Ends) -> sp.csr_array:
    """S = conj(own)·W[near, near] + conj(other)·W[near, far], as a complex matrix."""
    return x.rows(
        [x.diagonal[ends.near], ends.outward, ends.inward],
        [ends.own.conj(), *times_entry(ends.other.conj())],
    )


def end_current(x: Variables, ends: Ends) -> sp.csr_array:
    """|I|² = |own|²·W[near, near] + |other|²·W[far, far] + 2·Re(own·conj(other)·W[near, far])."""
    cross = times_entry(2 * ends.own * ends.other.conj())
    return x.rows(
        [x.diagonal[ends.near], x.diagonal[ends.far], ends.outward, ends.inward],
        [np.abs(ends.own) ** 2, np.abs(ends.other) ** 2, cross[0].real, cross[1].real],
    )
