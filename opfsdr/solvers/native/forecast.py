"""What the native solver would need for a family of blocks, before the problem is converted.

The constants were fitted to the library's grids of 1,000 to 70,000 buses.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from opfsdr.conic.problem import BoundedCliques, Cliques, CliqueTree, ConeLP
from opfsdr.runtime.kernels import compiled
from opfsdr.runtime.threads import available_cores, limit_threads
from opfsdr.solvers.native.solver import process_bytes

ENTRY_ROWS = 0.035
"""An entry of the factor takes as long in one iteration as so many rows of the cones."""
ROW_FLOPS = 1e4
"""And on a usual processor, a row takes as long as so many flops of the factorization."""
ROW_PASSES = 12
"""Or as so many passes of the kernel that is timed."""


@dataclass(frozen=True)
class Forecast:
    memory: int
    """The peak of the whole process, in bytes."""
    work: float
    """In flops that would take as long. It is the same on every machine."""
    threads: int
    dense: float = 0.0
    """The share of the work that is matrix multiplication."""

    @property
    def seconds(self) -> float:
        """To convert and solve, at this machine's measured speed. Good to a factor of two."""
        cores, (per_flop, per_row) = min(self.threads, available_cores()), _machine_seconds()
        dense = self.work * self.dense * per_flop
        other = self.work * (1 - self.dense) / ROW_FLOPS * per_row
        return dense * (0.1 + 0.9 / cores) + other * (0.3 + 0.7 / cores)


def forecast(problem: ConeLP, cliques: Cliques, threads: int = 1) -> Forecast:
    """For an unconverted problem, and a family that `Families` gave for it.

    A clique of r vertices makes a front of r² entries and 2r multipliers. Blocks of order K keep
    about 0.7·K² of each vertex's entries.
    """
    assert isinstance(cliques, CliqueTree | BoundedCliques)
    tree = cliques if isinstance(cliques, CliqueTree) else cliques.tree
    kept, updates = (np.inf, 1.5) if tree is cliques else (0.7 * cliques.orders.max() ** 2, 3.0)
    front, boundary = (r * (np.minimum(r, kept) + 2) for r in (tree.orders, tree.orders - tree.own))
    vertices = int(tree.own.sum())
    rows = len(problem.h) + len(problem.cones.second_order) + int(np.sum(cliques.orders**2))
    flops = np.sum(front**3 - boundary**3) / 3
    entries = 0.53 * np.sum(front**2 - boundary**2) + 110 * vertices
    memory = process_bytes(8 * (entries + updates * front.max(initial=0) ** 2), rows, vertices)
    iterations = 12 + 0.085 * np.sqrt(vertices)
    dense = 1.15 * iterations * flops
    work = dense + ROW_FLOPS * (iterations + 3) * (rows + ENTRY_ROWS * entries)
    return Forecast(memory, float(work), threads, float(dense / work))


@cache
def _machine_seconds() -> tuple[float, float]:
    """What one core takes for a flop and for a row, from kernels of about a millisecond."""
    order, blocks = 256, 8000
    left, right = np.ones((2, order, order))
    size = 9 * blocks
    pattern = np.arange(size + 1), np.random.default_rng(0).permutation(size)
    cones = compiled.Cones(compiled.Pool(1), size, np.full(blocks, 3), blocks, *pattern)
    identity = cones.identity()

    def one_pass() -> None:
        cones.reset(identity, identity)
        cones.forward(cones.backward(identity))

    with limit_threads(1):
        per_flop = _least_seconds(lambda: left @ right) / (2 * order**3)
    return per_flop, ROW_PASSES * _least_seconds(one_pass) / size


def _least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(6):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
