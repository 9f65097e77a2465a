"""The answer of `schedule`: that of a solve, with its tables by period."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfsdr.certificate.states.schedule import Schedule
from opfsdr.certificate.states.variants import counted
from opfsdr.errors import InputError
from opfsdr.io.atomic import PathLike
from opfsdr.result import Result
from opfsdr.result.outputs import CASE_SUFFIXES
from opfsdr.result.report.panel import Panel
from opfsdr.result.summary import Summary, size_text, summarize

if TYPE_CHECKING:
    from pandas import DataFrame

    from opfsdr.questions.schedule.tables import PeriodTables


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleResult(Result):
    """Bounds on the cost of all periods. Tables count periods from 1, and price a MWh."""

    _problem: Schedule
    _reasons: dict[str, list[str]]

    @property
    def periods(self) -> int:
        return len(self._problem.periods)

    @property
    def infeasibility(self) -> dict[str, Any] | None:
        """The periods and the limits that carry a proof of infeasibility."""
        reason = super().infeasibility
        return reason and reason | {"periods": self._reasons["periods"]}

    @cached_property
    def period(self) -> "DataFrame":
        """Each period's name, cost, load, generation, losses and prices."""
        return self._tables.period(self.bus, self.storage)

    @cached_property
    def storage(self) -> "DataFrame":
        """What each store draws, and its energy at the end of each period."""
        return self._tables.storage()

    @cached_property
    def bus(self) -> "DataFrame":
        return self._tables.bus()

    @cached_property
    def gen(self) -> "DataFrame":
        return self._tables.gen()

    @cached_property
    def branch(self) -> "DataFrame":
        return self._tables.branch()

    @cached_property
    def dcline(self) -> "DataFrame":
        return self._tables.dcline()

    @cached_property
    def binding(self) -> "DataFrame":
        return self._tables.binding(self.gen)

    @cached_property
    def cliques(self) -> "DataFrame":
        return self._tables.cliques()

    def tables(self) -> dict[str, "DataFrame"]:
        return {"period": self.period, "storage": self.storage} | super().tables()

    def to_dict(self) -> dict[str, Any]:
        """What `opfsdr schedule --json` prints."""
        facts = super().to_dict()
        facts["options"] |= vars(self._problem.timing)
        return facts | {"periods": self.periods, "stores": len(self._problem.stores)}

    def fill(self, net: Any, setpoints: bool = False) -> None:
        raise InputError("a net holds one period, so a schedule cannot fill it. Use its tables")

    @cached_property
    def _tables(self) -> "PeriodTables":
        from opfsdr.questions.schedule.tables import PeriodTables

        return PeriodTables(self._evidence, self._problem)

    def _summary(self) -> Summary:
        summary, problem = summarize(self), self._problem
        state, stores = problem.joined.states[0], len(problem.stores)
        size = size_text(len(state.buses), int((~state.units.terminal).sum()), len(state.branches))
        size += (
            f", {counted(stores, 'store')}" * (stores > 0) + f", {counted(self.periods, 'period')}"
        )
        return replace(
            summary,
            size=size,
            meaning=summary.meaning.replace("n operating point", " schedule").replace(
                "operating point", "schedule"
            ),
            reasons=self._reasons.get("text", summary.reasons),
            details=problem.terms + summary.details,
        )

    def _panels(self) -> list[Panel]:
        from opfsdr.questions.schedule.panels import schedule_panels

        return schedule_panels(self, self.period, self.storage)

    def _write_out(self, path: PathLike) -> None:
        refuse_solved_case(path)
        super()._write_out(path)


def refuse_solved_case(path: PathLike | None) -> None:
    if path is not None and Path(path).suffix.lower() in CASE_SUFFIXES:
        raise InputError(
            "a MATPOWER case holds one period, so a schedule's --out is .json or .xlsx"
        )
