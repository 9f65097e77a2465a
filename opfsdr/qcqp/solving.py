"""What every cone program of this package shares: exact scaling, and the call of a solver."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from opfsdr.arrays import Floats
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.runtime.control import Control
from opfsdr.solvers.protocol import Settings
from opfsdr.solvers.registry import create_solver

TOLERANCE = 1e-9


def power_of_two(size: ArrayLike) -> Floats:
    """The least power of two above each size, and 1 for 0. Dividing by it rounds nothing."""
    return np.ldexp(1.0, np.frexp(np.asarray(size, dtype=float))[1])


def row_sizes(rows: sp.csr_array) -> Floats:
    """A power of two near each row's largest entry."""
    largest = np.zeros(rows.shape[0])
    np.maximum.at(largest, np.repeat(np.arange(len(largest)), np.diff(rows.indptr)), abs(rows.data))
    return power_of_two(largest)


def divide_rows(rows: sp.csr_array, sizes: Floats) -> sp.csr_array:
    return sp.csr_array(sp.diags_array(1 / sizes) @ rows)


def run(problem: ConeLP, solver: str, start: Floats | None = None) -> ConeSolution:
    """The solver's answer, with zeros for numbers that are not finite. Callers check it."""
    found = create_solver(solver, Settings(tolerance=TOLERANCE)).solve(problem, Control(), start)
    x, y, z = (np.where(np.abs(v) < 1e100, v, 0.0) for v in (found.x, found.y, found.z))
    return ConeSolution(x, y, z, found.status, found.iterations, found.accuracy)
