"""The figures and tables that answer one solve."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

from opfsdr.grid.case import Case
from opfsdr.grid.gap import gap_percent
from opfsdr.options.checked import Options
from opfsdr.result.evidence import Evidence, RelaxationInfo
from opfsdr.result.obstacles import NearestMiss, nearest_misses
from opfsdr.runtime.control import Progress
from opfsdr.runtime.timeline import Timeline

if TYPE_CHECKING:
    from pandas import DataFrame

SCHEMA = 1
TABLES = "bus", "gen", "branch", "dcline", "binding", "cliques"


@dataclass(frozen=True)
class LocalInfo:
    status: str
    iterations: int
    max_violation: float | None
    obstacles: list[NearestMiss]


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """The data of a `Result`, which summaries, files and reports are made from."""

    status: str
    """optimal, feasible, bound_only, infeasible or failed."""
    lower_bound: float | None
    """Proven: no operating point that meets the constraints costs less."""
    upper_bound: float | None
    """The cost of a point that meets every AC constraint to 1e-6 p.u."""
    gap_percent: float | None
    stopped: str | None
    """`time_limit` or `interrupted` if the work was cut short."""
    local: LocalInfo | None
    seconds: dict[str, float]
    options: Options
    warnings: list[str]
    _evidence: Evidence
    _history: list[tuple[float, Progress]]

    @property
    def case(self) -> Case:
        """The case that was solved, with a study's changes but before the options."""
        return self._evidence.case

    @property
    def relaxation(self) -> RelaxationInfo:
        """The conic solver's own account: status, objective, iterations, cliques, DIMACS errors."""
        info, relaxed = self._evidence.relaxation, self._evidence.relaxed
        return info if relaxed is None else replace(info, dimacs=dict(relaxed.dimacs))

    @property
    def infeasibility(self) -> dict[str, Any] | None:
        """The limits that carry a proof of infeasibility, and the load scale that ends it."""
        explanation = self._evidence.explanation
        return None if explanation is None else explanation.to_dict()

    @property
    def case_changes(self) -> list[str]:
        """What a study or a scenario changed in the case."""
        return list(self.case.changes)

    @property
    def assumptions(self) -> list[str]:
        """What the reader took as given, where the file leaves it open."""
        return list(self.case.assumptions)

    @property
    def trivial_bound(self) -> bool:
        """Whether the lower bound is only the least cost within the units' limits."""
        return self._evidence.trivial

    @cached_property
    def islands(self) -> list[dict[str, Any]]:
        """Each island's buses, load, generation and verdict. Empty for a network of one piece."""
        return [asdict(island) for island in self._evidence.islands]

    @cached_property
    def bus(self) -> "DataFrame":
        """Voltages, net demand, nodal prices, and how far the relaxation is from exact."""
        return _tables().bus_table(self._evidence)

    @cached_property
    def gen(self) -> "DataFrame":
        """Dispatch, limits and costs."""
        return _tables().gen_table(self._evidence)

    @cached_property
    def branch(self) -> "DataFrame":
        """Flows, losses and loading."""
        return _tables().branch_table(self._evidence)

    @cached_property
    def dcline(self) -> "DataFrame":
        """Flows on DC lines."""
        return _tables().dcline_table(self._evidence)

    @cached_property
    def binding(self) -> "DataFrame":
        """The limits at which the operating point sits, and what easing each would save."""
        return _tables().binding_table(self._evidence)

    @cached_property
    def cliques(self) -> "DataFrame":
        """The relaxation's cliques, the furthest from rank one first."""
        return _tables().clique_table(self._evidence)

    def to_dict(self) -> dict[str, Any]:
        """What `opfsdr solve --json` prints. It holds no NaN or infinity."""
        return strict(
            {
                "schema": SCHEMA,
                "case": self.case.name,
                "status": self.status,
                "lower_bound": self.lower_bound,
                "upper_bound": self.upper_bound,
                "gap_percent": self.gap_percent,
                "stopped": self.stopped,
                "relaxation": asdict(self.relaxation),
                "local": None if self.local is None else asdict(self.local),
                "infeasibility": self.infeasibility,
                "trivial_bound": self.trivial_bound,
                "islands": self.islands,
                "case_changes": self.case_changes,
                "assumptions": self.assumptions,
                "seconds": self.seconds,
                "options": asdict(self.options),
                "warnings": self.warnings,
            }
        )

    def tables(self) -> dict[str, "DataFrame"]:
        """Every table, by its name."""
        return {name: getattr(self, name) for name in TABLES}


def judge(evidence: Evidence, options: Options, timeline: Timeline) -> Answer:
    local, lower = evidence.local, evidence.lower_bound
    upper = None if local is None else local.cost
    gap = gap_percent(evidence.network, lower, upper)
    if evidence.proof.infeasible or evidence.tightened_infeasible:
        status = "infeasible"
    elif upper is None:
        no_answer = lower is None or evidence.relaxation.status == "failed"
        status = "failed" if no_answer else "bound_only"
    else:
        status = "optimal" if evidence.is_within(options.gap) else "feasible"
    stopped = None if status == "optimal" else timeline.control.stop_reason()
    return Answer(
        status=status,
        lower_bound=lower,
        upper_bound=upper,
        gap_percent=gap,
        stopped=stopped,
        local=_local_info(evidence),
        seconds=timeline.seconds(),
        options=replace(options, flow_limit=evidence.network.flow_limit),
        warnings=[*evidence.warnings, *_shortfalls(evidence, stopped)],
        _evidence=evidence,
        _history=timeline.history,
    )


def strict(value: Any) -> Any:
    """A copy that strict JSON can hold: None stands for NaN and infinity."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _local_info(evidence: Evidence) -> LocalInfo | None:
    if (local := evidence.local) is None:
        return None
    return LocalInfo(local.status, local.iterations, local.max_violation, nearest_misses(evidence))


def _shortfalls(evidence: Evidence, stopped: str | None) -> list[str]:
    """Why the answer may be less than the method can give."""
    notes, solver, proof = [], evidence.relaxation, evidence.proof
    if stopped:
        cause = "was interrupted" if stopped == "interrupted" else "reached its time limit"
        notes.append(f"The solve {cause}, so this is the best answer found by then")
    if evidence.trivial:
        notes.append(
            "The lower bound is the trivial one: the least cost within the units' limits, "
            "whatever the load and the network"
        )
    if solver.limited_by:
        room = "the memory" if solver.limited_by == "memory" else "--time-limit"
        notes.append(
            f"A stronger relaxation would not fit in {room}, so the bound is that of "
            f"--max-clique {solver.max_clique_limit}"
        )
    if proof.infeasible or solver.status in ("not_run", "target_reached", stopped):
        return notes
    if solver.status == "infeasible":
        notes.append("The solver reports infeasibility, but its multipliers do not prove it")
    elif proof.lower_bound is None:
        notes.append(f"The solver ended as {solver.status}, and its multipliers prove no bound")
    elif solver.status != "solved":
        notes.append(
            f"The solver ended as {solver.status}. The bound is valid, but may be weaker than "
            "the relaxation allows"
        )
    return notes


def _tables() -> ModuleType:
    """Importing pandas takes longer than a mid-sized solve, so it waits for the first table."""
    from opfsdr.result import tables

    return tables
