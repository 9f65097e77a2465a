"""What the native solver would need for a family of blocks, before the problem is converted."""

import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from opfsdr.conic.problem import BoundedCliques, Cliques, CliqueTree, ConeLP
from opfsdr.runtime.threads import available_cores, limit_threads
from opfsdr.solvers.native.solver import BASE_BYTES, BYTES_PER_ROW


@dataclass(frozen=True)
class Forecast:
    memory: int
    """The peak of the whole process, in bytes."""
    work: float
    """In flops of matrix multiplication that take as long. It is the same on every machine."""
    threads: int

    @property
    def seconds(self) -> float:
        """To convert and solve, at this machine's measured speed. Good to a factor of two."""
        cores = min(self.threads, available_cores())
        return self.work / machine_speed() * (0.2 + 0.8 / cores)


def forecast(problem: ConeLP, cliques: Cliques, threads: int = 1) -> Forecast:
    """For an unconverted problem, and a family that `Families` gave for it."""
    assert isinstance(cliques, CliqueTree | BoundedCliques)
    tree = cliques if isinstance(cliques, CliqueTree) else cliques.tree
    reach = np.inf if tree is cliques else 2.0 * cliques.orders.max()
    front, boundary = (
        r * (np.minimum(r, reach) + 1) for r in (tree.orders, tree.orders - tree.own)
    )
    flops, entries = np.sum(front**3 - boundary**3) / 3, np.sum(front**2 - boundary**2) / 2
    rows = len(problem.h) + np.sum(cliques.orders**2)
    memory = BASE_BYTES + BYTES_PER_ROW * rows + 8 * entries + 12 * front.max(initial=0) ** 2
    iterations = 12 + 0.09 * np.sqrt(len(tree.rank))
    work = iterations * (1.4 * flops + 300 * entries + 15e3 * rows)
    return Forecast(int(memory), float(work), threads)


@cache
def machine_speed() -> float:
    """The flops a second of one core, in a matrix multiplication of a few milliseconds."""
    order, least = 256, np.inf
    matrix = np.ones((order, order))
    other = matrix.copy()
    with limit_threads(1):
        for _ in range(8):
            began = time.perf_counter()
            matrix @ other
            least = min(least, time.perf_counter() - began)
    return 2 * order**3 / least
