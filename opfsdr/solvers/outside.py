"""What the adapters of outside solvers share."""

import threading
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
from opfsdr.solvers.protocol import Settings

T = TypeVar("T")

# Beyond this an iterate has diverged, and its squares would overflow.
LARGEST = 1e100


class OutsideSolver(ABC):
    """Restates a problem in a real form, solves that, and carries the solution back.

    The option `form` is ours, and chooses that form. All other options are the solver's.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.options = settings, dict(settings.options)
        self.form = check_form(self.options.pop("form")) if "form" in self.options else None

    def solve(self, problem: ConeLP, control: Control, start: Floats | None = None) -> ConeSolution:
        form, scaling = self.form or self.best_form(problem), self.settings.scaling
        stage = balance_pairs(problem) if scaling and form != "standard" else Stage(problem)
        stage = stage.then(lambda balanced: real_form(balanced, form, scaling))
        if reason := control.stop_reason():
            return no_solution(problem, reason)
        found = self.solve_real(stage.problem, control)
        if not all((np.abs(v) < LARGEST).all() for v in (found.x, found.y, found.z)):
            return no_solution(problem, control.stop_reason() or "failed", found.iterations)
        return repair_multipliers(problem, stage.restore(found))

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

    def should_stop(self) -> bool:
        return self.error is not None or self.control.stop_reason() is not None

    def observe(self, iteration: int, value: float, error: float) -> bool:
        """Report an iteration, and return whether it should be the last."""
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
