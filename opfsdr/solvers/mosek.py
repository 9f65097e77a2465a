"""MOSEK, through its Optimizer API. It needs a licence."""

import sys
from typing import Any

import numpy as np

from opfsdr.conic.optional import load
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.conic.standard import ensure_standard
from opfsdr.errors import InputError, UnavailableError
from opfsdr.runtime.control import Control
from opfsdr.solvers.mosek_task import build_task, read_solution
from opfsdr.solvers.outside import OutsideSolver, Watch, no_solution
from opfsdr.solvers.protocol import Settings

_VERDICTS = {"optimal": "solved", "prim_infeas_cer": "infeasible", "dual_infeas_cer": "unbounded"}
# A stalled iterate is often good. The proof decides what it is worth.
_ENDINGS = {
    "ok": "inaccurate",
    "trm_stall": "inaccurate",
    "trm_numerical_problem": "inaccurate",
    "trm_max_iterations": "iteration_limit",
    "trm_max_time": "time_limit",
    "trm_user_callback": "interrupted",
}
_TOLERANCES = ("CO_TOL_PFEAS", "CO_TOL_DFEAS", "CO_TOL_REL_GAP")


class MosekSolver(OutsideSolver):
    keeps_time = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.library = load("mosek")
        # An empty task shows a wrong option or a missing licence before any long work.
        with self.library.Task() as task:
            self._configure(task, Control())
            self._optimize(task)

    def best_form(self, problem: ConeLP) -> str:
        return "standard"

    def solve_real(self, problem: ConeLP, control: Control) -> ConeSolution:
        stage = ensure_standard(problem)
        watch = Watch(control, stage.problem)

        def solve() -> ConeSolution:
            with build_task(stage.problem) as task:
                self._configure(task, control)
                task.set_InfoCallback(lambda *state: int(self._observe(watch, *state)))
                if any(name.startswith("MSK_IPAR_LOG") for name in self.options):
                    task.set_Stream(self.library.streamtype.log, sys.stderr.write)
                return self._conclude(task, self._optimize(task), stage.problem, watch)

        return stage.restore(watch.run(solve))

    def _configure(self, task: Any, control: Control) -> None:
        parameters: dict[str, object] = {
            "MSK_IPAR_NUM_THREADS": self.settings.threads,
            "MSK_IPAR_OPTIMIZER": "MSK_OPTIMIZER_CONIC",
        }
        if np.isfinite(seconds := control.remaining()):
            parameters["MSK_DPAR_OPTIMIZER_MAX_TIME"] = seconds
        if self.settings.tolerance is not None:
            parameters |= {
                f"MSK_DPAR_INTPNT_{name}": self.settings.tolerance for name in _TOLERANCES
            }
        for name, value in (parameters | self.options).items():
            try:
                task.putparam(name, str(int(value) if isinstance(value, bool) else value))
            except (self.library.Error, ValueError) as error:
                raise InputError(f"MOSEK refuses {name}={value!r}: {_message(error)}") from error

    def _optimize(self, task: Any) -> str:
        """The name of MOSEK's termination code."""
        try:
            return _name(task.optimize())
        except self.library.Error as error:
            code = _name(error.errno)
            if "licens" in code or code == "err_flexlm":
                raise UnavailableError(
                    f"MOSEK has no usable licence ({code}). Get one from mosek.com and save it as "
                    "mosek/mosek.lic in your home folder, or name it in MOSEKLM_LICENSE_FILE. "
                    "Or leave out --solver: the default solver needs no licence"
                ) from error
            if code == "err_space":
                raise MemoryError(_message(error)) from error
            raise UnavailableError(f"MOSEK stopped with {code}: {_message(error)}") from error

    def _observe(self, watch: Watch, caller: Any, reals: Any, integers: Any, _: Any) -> bool:
        mosek = self.library
        if caller not in (mosek.callbackcode.conic, mosek.callbackcode.intpnt):
            return watch.should_stop()
        value = reals[mosek.dinfitem.intpnt_primal_obj]
        error = _error(
            value,
            reals[mosek.dinfitem.intpnt_dual_obj],
            reals[mosek.dinfitem.intpnt_primal_feas],
            reals[mosek.dinfitem.intpnt_dual_feas],
        )
        return watch.observe(integers[mosek.iinfitem.intpnt_iter], value, error)

    def _conclude(self, task: Any, ending: str, problem: ConeLP, watch: Watch) -> ConeSolution:
        which = self.library.soltype.itr
        iterations = task.getintinf(self.library.iinfitem.intpnt_iter)
        status = _ENDINGS.get(ending, "failed")
        if status == "interrupted":
            status = watch.stop_reason() or status
        if not task.solutiondef(which):
            return no_solution(problem, "failed" if status == "inaccurate" else status, iterations)
        verdict = _name(task.getsolsta(which))
        status = "failed" if "illposed" in verdict else _VERDICTS.get(verdict, status)
        x, y, z = read_solution(task, problem)
        accuracy = None
        if not verdict.endswith("_cer"):
            # MOSEK also says optimal after a stall within 1000 times its tolerances.
            primal = np.abs(problem.A @ x - problem.b).max(initial=0.0)
            dual = np.abs(problem.c + problem.A.T @ y + problem.G.T @ z).max(initial=0.0)
            accuracy = _error(float(problem.c @ x), float(-problem.b @ y), primal, dual)
        return ConeSolution(x, y, z, status, iterations, accuracy)


def _error(primal: float, dual: float, *residuals: float) -> float:
    return float(max(abs(primal - dual) / max(1.0, abs(primal)), *residuals))


def _name(constant: object) -> str:
    return str(constant).rpartition(".")[2]


def _message(error: Exception) -> str:
    return str(getattr(error, "msg", "") or error).strip()
