"""The options of `repair`."""

from dataclasses import dataclass

from opfsdr.options.declare import option
from opfsdr.options.solve import SolveCall


@dataclass(frozen=True)
class RepairCall(SolveCall):
    ease: str = option(
        "load", "Shed load, or ease ratings, voltage and unit limits.", choices=("load", "limits")
    )
