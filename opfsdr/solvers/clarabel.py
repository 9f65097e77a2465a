"""Clarabel, an interior-point solver for real cones."""

import sys
from contextlib import nullcontext, redirect_stdout
from typing import Any

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Ints, offsets
from opfsdr.conic.embedding import triangle_entries
from opfsdr.conic.optional import load
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.errors import InputError
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import require_memory
from opfsdr.solvers.outside import OutsideSolver, Watch, has_blocks, no_solution, stacked
from opfsdr.solvers.protocol import Settings

_STATUSES = {
    "Solved": "solved",
    "AlmostSolved": "inaccurate",
    "InsufficientProgress": "inaccurate",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "MaxIterations": "iteration_limit",
    "MaxTime": "time_limit",
}

# A PSD cone of m rows puts a dense m×m block in Clarabel's Newton system. Its copies and its part
# of the factor take at least this many bytes for each of the m² entries.
BYTES_PER_ENTRY = 40
# With PSD cones, Clarabel's default of 1e-8 stalls the primal forms one or two digits earlier.
REGULARIZATION = "static_regularization_constant"


class ClarabelSolver(OutsideSolver):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.library = load("clarabel")
        self.parameters = self._parameters()

    def best_form(self, problem: ConeLP) -> str:
        return "dual" if has_blocks(problem) else "shared"

    def solve_real(self, problem: ConeLP, control: Control) -> ConeSolution:
        cones, equalities = problem.cones, len(problem.b)
        rows = cones.symmetric * (cones.symmetric + 1) / 2
        require_memory(int(BYTES_PER_ENTRY * rows @ rows), "the native solver needs far less")
        P, matrix, side = stacked(problem)
        first = len(side) - cones.sizes[2]
        order = np.concatenate([np.arange(first), first + _by_rows(cones.symmetric)])
        data = P, problem.c, matrix[order].sorted_indices(), side[order], self._cones(problem)
        if REGULARIZATION not in self.options:
            setattr(self.parameters, REGULARIZATION, 1e-6 if len(rows) else 1e-8)
        watch = Watch(control, problem)

        def solve() -> Any:
            solver = self.library.DefaultSolver(*data, self.parameters)
            solver.set_termination_callback(
                lambda info: watch.observe(info.iterations, info.cost_primal, _error(info))
            )
            return None if watch.should_stop() else (solver.solve(), solver.get_info())

        # Standard output is for results.
        with redirect_stdout(sys.stderr) if self.parameters.verbose else nullcontext():
            outcome = watch.run(solve)
        if outcome is None:
            return no_solution(problem, control.stop_reason() or "failed")
        found, info = outcome
        status = _STATUSES.get(str(found.status), "failed")
        if status in ("failed", "inaccurate"):
            status = watch.stop_reason() or status
        dual = np.empty(len(side))
        dual[order] = found.z
        accuracy = None if status in ("infeasible", "unbounded") else _error(info)
        y, z = np.split(dual, [equalities])
        return ConeSolution(np.array(found.x), y, z, status, found.iterations, accuracy)

    def _cones(self, problem: ConeLP) -> list[Any]:
        library, cones = self.library, problem.cones
        return [
            library.ZeroConeT(len(problem.b)),
            library.NonnegativeConeT(cones.nonnegative),
            *map(library.SecondOrderConeT, cones.second_order.tolist()),
            *map(library.PSDTriangleConeT, cones.symmetric.tolist()),
        ]

    def _parameters(self) -> Any:
        parameters = self.library.DefaultSettings()
        parameters.verbose = False
        parameters.max_threads = self.settings.threads
        # The blocks are cliques already.
        parameters.chordal_decomposition_enable = False
        if (tolerance := self.settings.tolerance) is not None:
            parameters.tol_gap_abs = parameters.tol_gap_rel = parameters.tol_feas = tolerance
        for name, value in self.options.items():
            if name.startswith("_") or callable(getattr(parameters, name, callable)):
                raise InputError(f"Clarabel has no option {name!r}")
            try:
                setattr(parameters, name, value)
                # Some values are checked only when a solver is built.
                self.library.DefaultSolver(*_trivial(self.library), parameters)
            except Exception as error:
                raise InputError(f"Clarabel refuses {name}={value!r}: {error}") from error
        return parameters


def _trivial(library: Any) -> tuple[Any, ...]:
    one = sp.csc_matrix(np.ones((1, 1)))
    return one, np.ones(1), one, np.ones(1), [library.NonnegativeConeT(1)]


def _error(info: Any) -> float:
    return float(max(info.gap_rel, info.res_primal, info.res_dual))


def _by_rows(orders: Ints) -> Ints:
    """Clarabel stores a triangle in the order of the lower triangle's rows."""
    cone, row, column = triangle_entries(orders)
    return np.argsort(offsets(orders * (orders + 1) // 2)[cone] + row * (row + 1) // 2 + column)
