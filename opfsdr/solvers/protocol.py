"""What every conic solver takes and gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from opfsdr.arrays import Floats
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.runtime.control import Control


@dataclass(frozen=True)
class Settings:
    threads: int = 1
    tolerance: float | None = None
    """Relative accuracy. None takes the solver's default."""
    scaling: bool = True
    """Paper A's row and objective scaling. Only outside solvers use it."""
    options: Mapping[str, object] = field(default_factory=dict)
    """Passed to the solver under its own names."""


class Solver(Protocol):
    """Built from `Settings`. It may keep work from one problem for the next of like structure."""

    def solve(self, problem: ConeLP, control: Control, start: Floats | None = None) -> ConeSolution:
        """Solve a converted problem. `start` is an interior x, which a solver may ignore."""
        ...
