"""A named set of changes, and the case that it makes of another."""

from dataclasses import dataclass
from typing import Any

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.changes import Draft, change_case
from opfsdr.grid.columns import Bus
from opfsdr.grid.outages import branch_outages, cut_off, generator_outages
from opfsdr.io.scenarios.edits import TableEdit, edit_case

QUANTITIES = {
    "p": ("loads", 0, "MW"),
    "q": ("loads", 1, "MVAr"),
    "pmin": ("p_limits", 0, "MW"),
    "pmax": ("p_limits", 1, "MW"),
    "qmin": ("q_limits", 0, "MVAr"),
    "qmax": ("q_limits", 1, "MVAr"),
    "vmin": ("voltage_limits", 0, "pu"),
    "vmax": ("voltage_limits", 1, "pu"),
    "rating": ("ratings", 0, "MVA"),
}
"""What a column by element can set: the keyword of `change_case`, its place in a pair, its unit."""


@dataclass(frozen=True)
class Scenario:
    name: str = ""
    load_scale: float = 1.0
    outages: tuple[str, ...] = ()
    settings: tuple[tuple[str, float], ...] = ()
    """Columns by element, such as ("p bus 59", 120.0)."""
    edits: tuple[TableEdit, ...] | None = None
    """None unless it is from a change table. Then its rows, but for those that are `outages`."""
    flaw: str | None = None
    """Why it cannot be applied, where the rest of its file can."""


def apply_scenario(case: Case, scenario: Scenario) -> Case:
    """A copy with the same rows, whose `changes` say what differs. The load is scaled last."""
    if scenario.flaw:
        raise InputError(scenario.flaw)
    if scenario.edits is not None:
        case = edit_case(case, scenario.edits)
    changes: dict[str, Any] = {"outages": scenario.outages or None}
    for column, value in scenario.settings:
        quantity, _, element = column.partition(" ")
        keyword, place, _ = QUANTITIES[quantity]
        changes.setdefault(keyword, {}).setdefault(element, [None, None])[place] = value
    if "ratings" in changes:
        changes["ratings"] = {element: pair[0] for element, pair in changes["ratings"].items()}
    case = change_case(case, **changes)
    if scenario.load_scale == 1:
        return case
    draft = Draft(case)
    draft.tables["bus"][:, [Bus.PD, Bus.QD]] *= scenario.load_scale
    if draft.fixed is not None:
        draft.fixed.power[:] *= scenario.load_scale
    draft.say(f"every load is scaled by {scenario.load_scale:.10g}")
    return draft.finish()


def single_outages(case: Case, kinds: str, splitting: bool = True) -> list[Scenario]:
    """A scenario for each of the branches, generators or all that are in service.

    Without `splitting`, a branch whose loss would cut off a bus is left out.
    """
    groups = {
        "branch": [] if kinds == "generators" else branch_outages(case, splitting),
        "gen": [] if kinds == "branches" else generator_outages(case),
    }
    # A row's number says little without its buses.
    return [
        Scenario(name if table in case.identities else case.label(table, row), outages=(name,))
        for table, outages in groups.items()
        for name, row in outages
    ]


def splits_network(case: Case, changed: Case) -> bool:
    return len(cut_off(case, changed)) > 0
