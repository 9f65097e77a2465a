"""SCS, a first-order solver: cheap iterations, and a few correct digits."""

import io
import signal
import sys
from contextlib import AbstractContextManager, redirect_stdout
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from opfsdr.conic.optional import load
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.errors import InputError
from opfsdr.runtime.control import Control
from opfsdr.runtime.threads import limit_threads
from opfsdr.solvers.outside import OutsideSolver, no_solution, report, stacked
from opfsdr.solvers.protocol import Settings

TOLERANCE = 1e-5
ITERATION_LIMIT = 20_000
FIRST_ROUND = 500

_STATUSES = {1: "solved", -1: "unbounded", -2: "infeasible", -3: "failed", -4: "failed"}
_INTERRUPTED, _UNFINISHED = -5, 2


class ScsSolver(OutsideSolver):
    """SCS has no callback, and gives up its iterate on Ctrl-C. So it runs in rounds that double
    in length, each starting where the last ended, and only the current round can be lost."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.library = load("scs")
        tolerance = settings.tolerance or TOLERANCE
        self.parameters: dict[str, Any] = {
            "verbose": False,
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "max_iters": ITERATION_LIMIT,
        }
        trivial = {"A": sp.csc_matrix(np.ones((1, 1))), "b": np.ones(1), "c": np.ones(1)}
        for name, value in self.options.items():
            self.parameters[name] = value
            try:
                with redirect_stdout(io.StringIO()):
                    self.library.SCS(trivial, {"l": 1}, **self.parameters)
            except (TypeError, ValueError, OverflowError, ImportError) as error:
                raise InputError(f"SCS refuses {name}={value!r}: {error}") from error

    def best_form(self, problem: ConeLP) -> str:
        return "shared"

    def solve_real(self, problem: ConeLP, control: Control) -> ConeSolution:
        # The caller's limit did not cover the BLAS that came with the import of SCS.
        with limit_threads(self.settings.threads):
            return self._in_rounds(problem, control)

    def _in_rounds(self, problem: ConeLP, control: Control) -> ConeSolution:
        limit = self.parameters["max_iters"]
        own = Control(self.parameters.get("time_limit_secs") or None)
        with self._log():
            solver = self.library.SCS(*_data(problem), **self.parameters)
        solution, done = no_solution(problem, "failed"), 0
        while not (status := control.stop_reason() or own.stop_reason()) and done < limit:
            seconds = min(control.remaining(), own.remaining(), 1e9)
            iterations = min(max(done, FIRST_ROUND), limit - done)
            with self._log():
                # To SCS, zero seconds means no limit.
                solver.update(max_iters=iterations, time_limit_secs=max(seconds, 1e-3))
                found = solver.solve()
            info = found["info"]
            if info["status_val"] == _INTERRUPTED:
                # SCS took the signal in place of the program's own handler.
                signal.raise_signal(signal.SIGINT)
                status = "interrupted"
                break
            done += max(info["iter"], 1)
            if info["status_val"] in (*_STATUSES, _UNFINISHED):
                solution = _solution(problem, found, done)
                report(control, problem, done, info["pobj"], solution.accuracy or np.nan)
            if status := _STATUSES.get(info["status_val"]):
                break
        return replace(solution, status=status or "iteration_limit", iterations=done)

    def _log(self) -> AbstractContextManager[Any]:
        """SCS writes to standard output, which is for results, even when it is told not to."""
        return redirect_stdout(sys.stderr if self.parameters["verbose"] else io.StringIO())


def _data(problem: ConeLP) -> tuple[dict[str, Any], dict[str, Any]]:
    P, matrix, side = stacked(problem)
    cones = {
        "z": len(problem.b),
        "l": int(problem.cones.nonnegative),
        "q": problem.cones.second_order.tolist(),
        "s": problem.cones.symmetric.tolist(),
    }
    return {"P": P if P.nnz else None, "A": matrix, "b": side, "c": problem.c}, cones


def _solution(problem: ConeLP, found: dict[str, Any], iterations: int) -> ConeSolution:
    """Beside a ray, SCS fills the other vectors with NaN."""
    info = found["info"]
    x, dual = np.nan_to_num(found["x"]), np.nan_to_num(found["y"])
    gap = info["gap"] / max(1.0, abs(info["pobj"]))
    error = np.max([gap, info["res_pri"], info["res_dual"]])
    y, z = np.split(dual, [len(problem.b)])
    return ConeSolution(x, y, z, "", iterations, float(error) if np.isfinite(error) else None)
