"""The native solver behind the solver protocol: analysis, memory, and the main loop."""

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Floats
from opfsdr.conic.ordering import factorization_flops
from opfsdr.conic.problem import BoundedCliques, CliqueTree, ConeLP, ConeSolution, PartialMatrix
from opfsdr.errors import InputError
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import require_memory
from opfsdr.runtime.threads import limit_threads
from opfsdr.solvers.native.elimination import FrontTree
from opfsdr.solvers.native.form import BlockForm, block_form, detach
from opfsdr.solvers.native.graph import order_by_graph, wide_blocks
from opfsdr.solvers.native.method import Iterate
from opfsdr.solvers.native.monitor import Monitor
from opfsdr.solvers.native.newton import NewtonSystem
from opfsdr.solvers.protocol import Settings

TOLERANCE = 1e-7
STRAINED_TOLERANCE = 1e-6
"""For blocks of bounded order once pivots are lost. The last digit is then dear, and far below
what those blocks give up."""
ITERATION_LIMIT = 150
SHORT_STEP = 0.01
"""A step this short is tried again with more regularization, since a pivot may be to blame."""

# Rows that span a clique tree fill its upper fronts. If those then cost more than
# SPANNED·(the cliques' own flops) + SPANNED_FLOPS, the system's own graph is tried too.
SPANNED = 2.0
SPANNED_FLOPS = 1e7

# Bytes outside the factorization: the interpreter with its libraries; for each number of a vector
# of the cones, the index maps and the vectors of one iteration; and the model.
BASE_BYTES = 105e6
BYTES_PER_ROW = 450
BYTES_PER_VERTEX = 3000


class NativeSolver:
    """It keeps its analysis and its memory for the next problem of the same structure."""

    def __init__(self, settings: Settings, thin: bool = False) -> None:
        """`thin` suits a cost that is minimized under cuts which leave almost no interior."""
        self.threads, self.thin = settings.threads, thin
        self.tolerance = settings.tolerance
        self.iteration_limit = _iteration_limit(settings)
        self._analysis: Analysis | None = None

    def solve(
        self,
        problem: ConeLP,
        control: Control,
        start: Floats | None = None,
        target: float = np.inf,
    ) -> ConeSolution:
        """Also ends, with `target_reached`, once the bound on the caller's cost is at `target`."""
        form = block_form(problem)
        if self._analysis is None or not self._analysis.fits(problem, form):
            self._analysis = None
            analysis = Analysis(problem, form, self.threads)
            require_memory(analysis.memory, "--max-clique 3 or --relaxation soc needs far less")
            self._analysis = analysis
        system = self._analysis.load(form)
        x = np.zeros(len(problem.c)) if start is None else start
        # A detached block's variables start at the slack that they stand for.
        ties = system.form.A[len(problem.b) :, : len(x)] if system.form is not form else None
        if ties is not None:
            x = np.concatenate([x, system.form.b[len(problem.b) :] - ties @ x])
        monitor = Monitor(problem, self.tolerance or TOLERANCE, target)
        # The kernels' own threads call BLAS, which must then start no more.
        with limit_threads(1), np.errstate(all="ignore"):
            try:
                iterate = Iterate(system, x, interior=start is not None, thin=self.thin)
            except FloatingPointError:
                return monitor.solution("failed")
            return monitor.solution(self._iterate(iterate, monitor, control))

    def _iterate(self, iterate: Iterate, monitor: Monitor, control: Control) -> str:
        may_ease = not self.tolerance and isinstance(monitor.problem.cliques, BoundedCliques)
        while True:
            if may_ease and iterate.system.strained:
                monitor.tolerance = STRAINED_TOLERANCE
            control.report(monitor.observe(iterate))
            if status := monitor.verdict(self.iteration_limit) or control.stop_reason():
                return status
            while True:
                if not iterate.system.factorize(lambda: control.stop_reason() is not None):
                    return control.stop_reason() or "interrupted"
                step = iterate.plan(monitor.negligible, monitor.distance)
                if step.primal + step.dual > SHORT_STEP or not iterate.system.regularize():
                    break
            if not (step.primal + step.dual > 0 and iterate.advance(step)):
                return monitor.breakdown()


class Analysis:
    """All that depends on a problem's structure alone."""

    def __init__(self, problem: ConeLP, form: BlockForm, threads: int) -> None:
        self.structure = _structure(problem, form)
        none = np.zeros(0, dtype=np.int64)
        matrix = problem.matrix or PartialMatrix(0, none, none, none)
        self.vertices = matrix.order
        if isinstance(tree := problem.cliques, CliqueTree):
            plans = [_on_tree(form, matrix, tree, threads)]
            usual = SPANNED * factorization_flops(tree, rows=3) + SPANNED_FLOPS
            if plans[0][1].factor.flops > usual:
                plans.append(_on_graph(form, matrix, threads))
        else:
            plans = [_on_graph(form, matrix, threads)]
        self.misfits, self.system = min(plans, key=lambda plan: plan[1].factor.flops)

    @property
    def memory(self) -> int:
        """The peak of the whole process, in bytes. The factor is not yet allocated."""
        factor, rows = self.system.factor, self.system.cones.size
        return process_bytes(factor.factor_bytes + factor.workspace_bytes, rows, self.vertices)

    def fits(self, problem: ConeLP, form: BlockForm) -> bool:
        other = _structure(problem, form)
        return len(other) == len(self.structure) and all(map(np.array_equal, other, self.structure))

    def load(self, form: BlockForm) -> NewtonSystem:
        self.system.load(detach(form, self.misfits) if self.misfits.any() else form)
        return self.system


def _on_tree(
    form: BlockForm, matrix: PartialMatrix, tree: CliqueTree, threads: int
) -> tuple[Bools, NewtonSystem]:
    """The blocks that are detached, and the system."""
    fronts = FrontTree(matrix, tree)
    home, row_home, misfits = fronts.homes(form)
    if misfits.any():
        form = detach(form, misfits)
        home, row_home, _ = fronts.homes(form)
    return misfits, NewtonSystem(form, fronts.elimination(home, row_home), threads)


def _on_graph(form: BlockForm, matrix: PartialMatrix, threads: int) -> tuple[Bools, NewtonSystem]:
    if (wide := wide_blocks(form)).any():
        form = detach(form, wide)
    return wide, NewtonSystem(form, order_by_graph(form, matrix), threads)


def process_bytes(factorization: float, rows: int, vertices: int) -> int:
    """The peak of the whole process, from that of its factorization."""
    return int(factorization + BASE_BYTES + BYTES_PER_ROW * rows + BYTES_PER_VERTEX * vertices)


def predict_memory(problem: ConeLP, threads: int = 1) -> int:
    """The bytes that a process needs to solve this converted problem."""
    return Analysis(problem, block_form(problem), threads).memory


def _structure(problem: ConeLP, form: BlockForm) -> list[np.ndarray]:
    def pattern(matrix: sp.csr_array) -> list[np.ndarray]:
        return [np.array(matrix.shape), matrix.indptr, matrix.indices]

    parts = [form.orders, np.array(form.cliques), *pattern(form.A), *pattern(form.F)]
    if isinstance(tree := problem.cliques, CliqueTree):
        parts += [tree.members, tree.own, tree.parent]
    return parts


def _iteration_limit(settings: Settings) -> int:
    options = dict(settings.options)
    limit = options.pop("max_iterations", ITERATION_LIMIT)
    if options:
        raise InputError(
            f"the native solver has no option {next(iter(options))!r}; it takes max_iterations"
        )
    if not str(limit).isdecimal():
        raise InputError(f"max_iterations must be a whole number, not {limit!r}")
    return int(str(limit))
