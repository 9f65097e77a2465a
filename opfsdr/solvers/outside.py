"""What the adapters of outside solvers share."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.conic.forms import check_form, real_form
from opfsdr.conic.pairs import balance_pairs
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.conic.repair import repair_multipliers
from opfsdr.conic.stage import Stage
from opfsdr.runtime.control import Control, Progress
from opfsdr.solvers.apart import GRACE, solve_apart
from opfsdr.solvers.protocol import Settings

T = TypeVar("T")

# Beyond this an iterate has diverged, and its squares would overflow.
LARGEST = 1e100
# With fewer entries than this, a set-up or an iteration takes less than starting a process does.
SMALL = 3e5


class OutsideSolver(ABC):
    """Restates a problem in a real form, solves that, and carries the solution back.

    The option `form` is ours, and chooses that form. All other options are the solver's.
    """

    keeps_time = False
    """Whether the solver stops at a time limit wherever it is."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.options = settings, dict(settings.options)
        self.form = check_form(self.options.pop("form")) if "form" in self.options else None

    def solve(self, problem: ConeLP, control: Control, start: Floats | None = None) -> ConeSolution:
        form, scaling = self.form or self.best_form(problem), self.settings.scaling
        stage = balance_pairs(problem) if scaling and form != "standard" else Stage(problem)
        stage = stage.then(lambda balanced: real_form(balanced, form, scaling))
        if reason := control.stop_reason():
            return no_solution(problem, reason)
        found = self._within_limit(stage.problem, control)
        if not all((np.abs(v) < LARGEST).all() for v in (found.x, found.y, found.z)):
            return no_solution(problem, control.stop_reason() or "failed", found.iterations)
        if not (found.y.any() or found.z.any()) and control.stop_reason():
            return no_solution(problem, found.status, found.iterations)
        return repair_multipliers(problem, stage.restore(found), control.remaining() + GRACE)

    def _within_limit(self, problem: ConeLP, control: Control) -> ConeSolution:
        rows = problem.cones.symmetric * (problem.cones.symmetric + 1) / 2
        small = problem.A.nnz + problem.G.nnz + rows @ rows < SMALL
        if self.keeps_time or small or control.deadline == np.inf:
            return self.solve_real(problem, control)
        found = solve_apart(self.solve_real, problem, control, self.settings.threads)
        return found or no_solution(problem, control.stop_reason() or "failed")

    def __reduce__(self) -> tuple[type, tuple[Settings]]:
        return type(self), (self.settings,)

    @abstractmethod
    def best_form(self, problem: ConeLP) -> str:
        """The form for this problem, unless the user names one."""

    @abstractmethod
    def solve_real(self, problem: ConeLP, control: Control) -> ConeSolution:
        """Solve a problem without Hermitian cones as it stands."""


def has_blocks(problem: ConeLP) -> bool:
    """Whether PSD cones remain after the real embedding."""
    return bool(len(problem.cones.symmetric) or (problem.cones.hermitian > 2).any())


def no_solution(problem: ConeLP, status: str, iterations: int = 0) -> ConeSolution:
    x, y, z = (np.zeros(len(v)) for v in (problem.c, problem.b, problem.h))
    return ConeSolution(x, y, z, status, iterations)


def stacked(problem: ConeLP) -> tuple[sp.csc_matrix, sp.csc_matrix, Floats]:
    """P, [A; G] and [b; h], as Clarabel and SCS take them."""
    P = sp.csc_matrix(sp.diags_array(problem.quadratic))
    matrix = sp.csc_matrix(sp.vstack([problem.A, problem.G]))
    return P, matrix, np.concatenate([problem.b, problem.h])


def report(control: Control, problem: ConeLP, iteration: int, value: float, error: float) -> None:
    """A solver's objective is no bound, so it is never reported as one."""
    cost = problem.scale * value + problem.constant
    objective, accuracy = (float(v) if np.isfinite(v) else None for v in (cost, error))
    control.report(Progress("solve", iteration, objective=objective, accuracy=accuracy))


class Watch:
    """Runs a solver on a thread of its own, so that this one can take Ctrl-C at any moment.

    Solvers swallow what their callbacks raise, so an exception is kept here, and stops the solver.
    """

    def __init__(self, control: Control, problem: ConeLP) -> None:
        self.control, self.problem = control, problem
        self.error: BaseException | None = None
        self.out_of_time, self._observed = False, time.monotonic()

    def should_stop(self) -> bool:
        return self.error is not None or self.stop_reason() is not None

    def stop_reason(self) -> str | None:
        return self.control.stop_reason() or ("time_limit" if self.out_of_time else None)

    def observe(self, iteration: int, value: float, error: float) -> bool:
        """Report an iteration, and return whether it should be the last."""
        before, self._observed = self._observed, time.monotonic()
        # An iteration that ends late is lost, and with it the iterate.
        took = self._observed - before if iteration else 0.0
        self.out_of_time = 1.5 * took > self.control.remaining() + GRACE
        try:
            report(self.control, self.problem, iteration, value, error)
        except BaseException as raised:
            self.error = raised
        return self.should_stop()

    def run(self, solve: Callable[[], T]) -> T:
        outcome: Future[T] = Future()

        def work() -> None:
            try:
                outcome.set_result(solve())
            except BaseException as raised:
                outcome.set_exception(raised)

        threading.Thread(target=work, daemon=True).start()
        try:
            while not outcome.done():
                wait([outcome], timeout=0.1)
        except BaseException as raised:
            self.error = raised
        if self.error is not None:
            raise self.error
        return outcome.result()
