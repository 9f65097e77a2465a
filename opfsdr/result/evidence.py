"""All that the stages found out about one case. Results, tables and files are views of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from opfsdr.certificate.bound import Proof, prove_subject
from opfsdr.certificate.problems import pose
from opfsdr.certificate.subject import Derivation, Subject
from opfsdr.conic.dimacs import dimacs_errors
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.diagnosis.infeasibility import Explanation
from opfsdr.diagnosis.islands import Island, describe_islands
from opfsdr.grid.case import Case
from opfsdr.grid.gap import sufficient_bound
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.local.solution import LocalSolution
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.recover import Recovery, recover

if TYPE_CHECKING:
    from opfsdr.certificate.log import Log


@dataclass(frozen=True)
class RelaxationInfo:
    """What the conic solver says of its own work. None of it is proven."""

    solver: str
    status: str
    objective: float | None = None
    iterations: int = 0
    cliques: int = 0
    max_clique: int = 0
    dimacs: dict[str, float] = field(default_factory=dict)
    accuracy: float | None = None
    max_clique_limit: int | None = None
    """The order that the blocks were held to, if they are not those of the full relaxation."""
    limited_by: str | None = None
    """`memory` or `time`, if that and not the options kept the relaxation from being stronger."""


class RelaxedSolution:
    """What a conic solution shows beyond the bound, worked out when it is first asked for."""

    def __init__(self, relaxation: Relaxation, converted: ConeLP, solution: ConeSolution) -> None:
        self._relaxation, self._converted, self._solution = relaxation, converted, solution

    @cached_property
    def dimacs(self) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return dimacs_errors(self._converted, self._solution)

    @cached_property
    def recovery(self) -> Recovery:
        with np.errstate(all="ignore"):
            return recover(self._relaxation, self._converted, self._solution.x)

    def settle(self) -> None:
        """Work everything out now, and let go of the cone program."""
        _ = self.dimacs, self.recovery
        del self._relaxation, self._converted, self._solution


@dataclass(frozen=True)
class Evidence:
    case: Case
    model: ModelOptions
    subject: Subject
    relaxation: RelaxationInfo
    warnings: tuple[str, ...]
    multipliers: Multipliers | None = None
    proof: Proof = field(default_factory=Proof)
    """What `multipliers` prove."""
    relaxed: RelaxedSolution | None = None
    has_primal: bool = False
    """Whether the solution behind `relaxed` approaches an optimum, and gave `multipliers`."""
    local: LocalSolution | None = None
    explanation: Explanation | None = None
    tightened_bound: float | None = None
    tightened_infeasible: bool = False
    """Whether tightening proved that no operating point exists, where `proof` does not."""
    log: "Log" = ()
    """The steps from which the checker derived either of the two."""

    @classmethod
    def about(cls, case: Case, model: ModelOptions, derivation: Derivation | None = None) -> Self:
        """A problem of which nothing is known yet: the case's own, or one derived from it."""
        subject = pose(case, model, derivation)
        return cls(case, model, subject, RelaxationInfo("", "not_run"), subject.network.warnings)

    def prove(self, multipliers: Multipliers | None) -> Proof:
        return prove_subject(self.subject, multipliers)

    def is_within(self, gap: float) -> bool:
        """Whether there is a point, and the bound lies within `gap` percent of its cost."""
        lower, upper = self.lower_bound, self.local.cost if self.local else None
        if lower is None or upper is None:
            return False
        return lower >= sufficient_bound(self.network, upper, gap)

    @property
    def network(self) -> Network:
        return self.subject.network

    @property
    def recovery(self) -> Recovery | None:
        """Its eigenvalue ratios follow the cliques of `multipliers`."""
        return self.relaxed.recovery if self.relaxed and self.has_primal else None

    @property
    def point(self) -> OperatingPoint | None:
        """The operating point that passed the feasibility check, if any did."""
        return None if self.local is None else self.local.point

    @property
    def trivial(self) -> bool:
        """Whether the bound rests on no price of any bus, and so on no load."""
        if self.multipliers is None or self.lower_bound is None:
            return False
        return self.lower_bound == self.proof.lower_bound and not self.multipliers.balance.any()

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        if self.explanation is not None:
            return self.explanation.islands
        if self.subject.derivation is not None:
            return ()
        return describe_islands(self.case, self.network, self.local)

    @property
    def lower_bound(self) -> float | None:
        if self.tightened_infeasible:
            return None
        return self.proof.lower_bound if self.tightened_bound is None else self.tightened_bound
