"""All that the stages found out about one case. Results, tables and files are views of it."""

from dataclasses import dataclass, field

from opfsdr.certificate.bound import Proof
from opfsdr.grid.case import Case
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.infeasibility import Explanation
from opfsdr.local.solution import LocalSolution
from opfsdr.relaxation.recover import Recovery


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


@dataclass(frozen=True)
class Evidence:
    case: Case
    model: ModelOptions
    network: Network
    relaxation: RelaxationInfo
    warnings: tuple[str, ...]
    multipliers: Multipliers | None = None
    proof: Proof = field(default_factory=Proof)
    """What `multipliers` prove."""
    recovery: Recovery | None = None
    """Only where `multipliers` come from the same solution, whose cliques it follows."""
    local: LocalSolution | None = None
    explanation: Explanation | None = None
    tightened_bound: float | None = None

    @property
    def point(self) -> OperatingPoint | None:
        """The operating point that passed the feasibility check, if any did."""
        return None if self.local is None else self.local.point

    @property
    def lower_bound(self) -> float | None:
        return self.proof.lower_bound if self.tightened_bound is None else self.tightened_bound
