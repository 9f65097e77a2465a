"""From a case to a result: the stages in their order.

`Pipeline.run` is all of `solve`. A command that asks another question calls the same steps, with a
problem of its own between `read` and `evaluate`.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from opfsdr.certificate.bound import Proof
from opfsdr.diagnosis.infeasibility import explain
from opfsdr.diagnosis.islands import refute
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.io.read import read_case
from opfsdr.options.checked import Options
from opfsdr.pipeline.climb import climb
from opfsdr.pipeline.point import PointSearch
from opfsdr.pipeline.relaxer import Relaxer
from opfsdr.pipeline.tighten import tightened
from opfsdr.result import Result
from opfsdr.result.answer import judge
from opfsdr.result.evidence import Evidence, RelaxationInfo
from opfsdr.runtime.control import Control
from opfsdr.runtime.interrupt import stop_on_interrupt
from opfsdr.runtime.threads import limit_threads
from opfsdr.runtime.timeline import Listener, Timeline


class Pipeline:
    """Solves one case, or with `reuse` many variants of one case, such as `change_case` makes."""

    def __init__(self, options: Options, reuse: bool = False) -> None:
        self.options = options.resolved()
        self.relaxer = Relaxer(self.options, reuse)

    def order(self, case: Case) -> None:
        """Build, order and convert ahead of the first solve."""
        self.relaxer.order(build_network(case, self.options.model))

    def run(
        self, source: Any, options: Options | None = None, listener: Listener | None = None
    ) -> Result:
        """`options` may differ from the pipeline's in load_scale and in how far the solve goes."""
        options = (options or self.options).resolved()
        with timed(options, listener) as timeline:
            case = self.read(source, timeline)
            with timeline.stage("build"):
                evidence = Evidence.about(case, options.model)
            evidence = self.evaluate(evidence, timeline, options)
            return Result._of(judge(explained(evidence, options, timeline), options, timeline))

    def read(self, source: Any, timeline: Timeline) -> Case:
        costs = self.options.costs
        # A variant has the costs already, with any change to them.
        priced = isinstance(source, Case) and source.costs_source == costs
        with timeline.stage("read"):
            return read_case(source, None if priced else costs)

    def evaluate(
        self, posed: Evidence, timeline: Timeline, options: Options | None = None
    ) -> Evidence:
        """Add a proven bound or infeasibility, and the point and tightening that are asked for."""
        options, control = options or self.options, timeline.control
        evidence = replace(posed, relaxation=RelaxationInfo(str(options.solver), "not_run"))
        with timeline.stage("prove"):
            evidence = _screened(evidence, control, options.settings.threads)
        if evidence.proof.infeasible:
            return evidence
        search = PointSearch(evidence.network, control, options.settings.threads)
        with nullcontext() if options.no_local else search as started:
            evidence = climb(self.relaxer, evidence, timeline, options, started)
        if options.tighten and not evidence.proof.infeasible:
            return tightened(evidence, options, timeline)
        with timeline.stage("local"):
            return search.last_resort(evidence, options)


@contextmanager
def timed(options: Options, listener: Listener | None = None) -> Iterator[Timeline]:
    """The clock of one command. While it runs, Ctrl-C asks the stages to stop."""
    timeline = Timeline(options.time_limit, listener)
    # Outside the solvers the dense work is on tiny blocks, where BLAS threads only spin.
    with stop_on_interrupt(timeline.control), limit_threads(1):
        yield timeline


def explained(evidence: Evidence, options: Options, timeline: Timeline) -> Evidence:
    """With the reasons, if the relaxation is infeasible."""
    if not evidence.proof.infeasible:
        return evidence
    with timeline.stage("explain"):
        subject = evidence.case, evidence.model, evidence.network, evidence.multipliers
        threads, local = options.settings.threads, not options.no_local
        explanation = explain(*subject, timeline.control, threads, local)
    return replace(evidence, explanation=explanation)


def _screened(evidence: Evidence, control: Control, threads: int) -> Evidence:
    """Prove what needs no relaxation: crossed limits, or an island that cannot balance."""
    if evidence.prove(None).infeasible:
        return replace(evidence, proof=Proof(infeasible=True))
    if evidence.subject.derivation is not None:
        return evidence
    found = refute(evidence.case, evidence.model, evidence.network, control, threads)
    if found is None:
        return evidence
    return replace(evidence, multipliers=found, proof=evidence.prove(found))
