"""The options of a schedule and of a secure dispatch."""

from dataclasses import dataclass
from typing import Any

from opfsdr.options.batch import PlaceFlags
from opfsdr.options.declare import argument, option
from opfsdr.options.solve import FileName, SolveCall


@dataclass(frozen=True)
class ScheduleCall(SolveCall):
    profile: Any = argument("A scenario table whose rows are the periods.", "PROFILE.csv")
    ramp: float | None = option(
        None, "A unit's change in an hour, of Pmax - Pmin. Default: twice RAMP_30.", "PERCENT"
    )
    step: float | None = option(
        None, "The length of a period. Default: the case's time_elapsed, or 60.", "MINUTES"
    )
    final_energy: str = option("free", "What the stores end with.", choices=("free", "initial"))
    out: FileName | None = option(None, "Write the tables (.json, .xlsx).", "FILE")


@dataclass(frozen=True)
class SecureCall(SolveCall, PlaceFlags):
    outages: Any = option(
        None,
        "A scenario table, .con file or change table. Default: each branch that splits nothing.",
        "FILE",
    )
    redispatch: float = option(
        0.0, "How far a unit's P may move after an outage, of Pmax - Pmin.", "PERCENT"
    )
    skip_hopeless: bool = option(
        False, "Leave out the outages that are hopeless or undecided when taken alone."
    )
