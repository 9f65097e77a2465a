"""The options of `check`."""

from dataclasses import dataclass

from opfsdr.options.declare import option
from opfsdr.options.solve import SolveCall


@dataclass(frozen=True)
class CheckCall(SolveCall):
    limit_tolerance: float = option(1e-4, "A limit may be exceeded by this much.", "PU")
    setpoints: bool = option(False, "Ignore stored results: run a power flow from the set points.")
