"""The Python front end: `solve` for one case, and `Study` for many variants of one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from opfsdr.grid.case import Case
from opfsdr.grid.changes import Changes, Key, change_case
from opfsdr.io.atomic import PathLike
from opfsdr.io.read import read_case
from opfsdr.options.checked import Options
from opfsdr.options.declare import method_takes, takes
from opfsdr.options.solve import SolveCall, StudyCall
from opfsdr.pipeline import Pipeline
from opfsdr.result import Result
from opfsdr.result.outputs import Outputs


@takes(SolveCall)
def solve(call: SolveCall) -> Result:
    """Prove a lower bound on a case's AC optimal power flow cost, and find a feasible point.

    `case` is a path, a `pglib:` or `matpower:` name, a Case, a MATPOWER dict or a pandapower net.
    The keywords are the flags of `opfsdr solve`: `gap` is in percent, `time_limit` in seconds,
    and `min_resistance` and `truncate_limits` in per unit.

    An infeasible case or a failed solve is a `Result.status`. Bad input raises InputError, and a
    missing package, licence or memory UnavailableError. Ctrl-C returns the best bound so far.
    """
    options, outputs = Options.of(call), Outputs.of(call).check(call.case)
    return Pipeline(options).run(call.case)._deliver(outputs)


class Study:
    """One case, read and ordered once, to be solved with other loads, costs, limits or outages.

    The keywords are those of `opfsdr.solve`, and hold for every solve. A study keeps the solver's
    memory until it is deleted, and serves one thread at a time.
    """

    @method_takes(StudyCall)
    def __init__(self, call: StudyCall) -> None:
        self._pipeline = Pipeline(Options.of(call), reuse=True)
        self._case = read_case(call.case, call.costs)
        self._pipeline.order(self._case)

    @property
    def case(self) -> Case:
        return self._case

    def solve(
        self,
        *,
        load_scale: float | None = None,
        loads: Changes | None = None,
        costs: Changes | None = None,
        voltage_limits: Changes | None = None,
        p_limits: Changes | None = None,
        q_limits: Changes | None = None,
        ratings: Changes | None = None,
        outages: Iterable[Key] | None = None,
        no_local: bool | None = None,
        tighten: bool | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
        out: PathLike | None = None,
        certificate: PathLike | None = None,
        report: PathLike | None = None,
    ) -> Result:
        """Solve the study's case with these changes, which hold for this solve alone.

            loads={2: 120, 3: (80, 25)}         bus: MW, which keeps its MVAr, or (MW, MVAr)
            costs={1: (0.02, 18, 0)}            generator: a polynomial, or (MW, cost) points
            voltage_limits={4: (0.98, None)}    bus: (min, max) p.u.; None keeps the case's
            p_limits={2: (0, 80)}               generator: (min, max) MW; `q_limits` in MVAr
            ratings={3: 95}                     branch: MVA
            outages=["branch 3", "gen 2"]

        Elements go by the ids of the result tables. An option left at None is the study's.
        """
        overrides = {
            "load_scale": load_scale,
            "no_local": no_local,
            "tighten": tighten,
            "gap": gap,
            "time_limit": time_limit,
        }
        given: dict[str, Any] = {k: value for k, value in overrides.items() if value is not None}
        options = replace(self._pipeline.options, **given)
        outputs = Outputs(out=out, certificate=certificate, report=report).check(self._case)
        case = change_case(
            self._case,
            loads=loads,
            costs=costs,
            voltage_limits=voltage_limits,
            p_limits=p_limits,
            q_limits=q_limits,
            ratings=ratings,
            outages=outages,
        )
        return self._pipeline.run(case, options)._deliver(outputs)

    def __repr__(self) -> str:
        return f"<Study of {self._case.name}>"
