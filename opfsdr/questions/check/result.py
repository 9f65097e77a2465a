"""What `check` found, as figures, tables, words and panels."""

from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from opfsdr.diagnosis.limits import Owner, Violation, listed, owner
from opfsdr.diagnosis.stored import StoredDispatch
from opfsdr.grid.changes import CONSUMERS
from opfsdr.grid.flows import total_cost
from opfsdr.grid.gap import gap_base
from opfsdr.result import Result
from opfsdr.result.answer import strict
from opfsdr.result.report.panel import Panel, table_panel
from opfsdr.result.summary import Summary, cost_text, gap_text

if TYPE_CHECKING:
    from pandas import DataFrame

LISTED = 10
"""The text and the report show this many violations and moves."""


@dataclass(frozen=True)
class Move(Owner):
    """A unit's output in the stored dispatch, and at the point that the solve found."""

    stored_p_mw: float
    p_mw: float
    change_mw: float

    def text(self) -> str:
        return f"{self.label}: {self.stored_p_mw:z,.6g} to {self.p_mw:z,.6g} MW"


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult(Result):
    """The result of `solve`, with `dispatch`. docs/reference/check-repair.md describes it."""

    _stored: StoredDispatch
    _broken: list[Violation]
    _tolerance: float

    @cached_property
    def dispatch(self) -> dict[str, Any]:
        """The stored dispatch: `cost`, `feasible`, `violations`, `saving`, `most_saving`, ..."""
        stored, network = self._stored, self._evidence.network
        cost = total_cost(network.costs, stored.point.output) if stored.balanced else None
        saving, most = (
            None if cost is None or bound is None else cost - bound
            for bound in (self.upper_bound, self.lower_bound)
        )
        gap = None if cost is None or most is None else 100 * most / gap_base(network, cost)
        found = {
            "cost": cost,
            "feasible": stored.balanced and not self._broken,
            "gap_percent": gap,
            "saving": saving,
            "most_saving": most,
            "violations": [asdict(violation) for violation in self._broken],
            "moves": [asdict(move) for move in self._moves],
            "tolerance": self._tolerance,
            "source": stored.source,
            "power_flow": stored.power_flow and asdict(stored.power_flow),
        }
        return strict(found)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"dispatch": self.dispatch}

    def tables(self) -> dict[str, "DataFrame"]:
        return super().tables() | self._findings()

    def _findings(self) -> dict[str, "DataFrame"]:
        from pandas import DataFrame

        return {
            name: DataFrame(self.dispatch[name], columns=[field.name for field in fields(kind)])
            for name, kind in (("violations", Violation), ("moves", Move))
        }

    @cached_property
    def _moves(self) -> list[Move]:
        """The largest first."""
        network, best = self._evidence.network, self._evidence.point
        if best is None:
            return []
        units, moves = network.units, []
        change = np.abs(best.output - self._stored.point.output)[: len(units)] * ~units.terminal
        for k in np.argsort(-change, kind="stable")[: np.count_nonzero(change > self._tolerance)]:
            who = owner(self.case, "gen", units.row[k])
            scale = network.base_mva * (-1 if who.element in CONSUMERS else 1)
            old, new = (round(float(p.output[k]), 8) * scale for p in (self._stored.point, best))
            moves.append(Move(**vars(who), stored_p_mw=old, p_mw=new, change_mw=new - old))
        return moves

    def _summary(self) -> Summary:
        plain = super()._summary()
        status, meaning = self._verdict()
        reasons = listed("Broken limits, worst first:", [v.text() for v in self._broken], LISTED)
        if status != "optimal dispatch":
            reasons += listed(
                "The units that would move most:", [m.text() for m in self._moves], LISTED
            )
        if self.upper_bound is None:
            meaning += f" As for the case itself: {plain.meaning[0].lower()}{plain.meaning[1:]}"
            reasons += ["", *plain.reasons] if plain.reasons else []
        base = self._evidence.network.base_mva
        tolerance = f"{self._tolerance:g} p.u., which is {self._tolerance * base:.3g} MVA"
        details = [("dispatch", _origin(self._stored)), ("tolerance", tolerance), *plain.details]
        figures = self._figures() + [row for row in plain.figures if row[0] != "gap"]
        return replace(
            plain, status=status, figures=figures, meaning=meaning, reasons=reasons, details=details
        )

    def _verdict(self) -> tuple[str, str]:
        gap, saving, count = (
            self.dispatch["gap_percent"],
            self.dispatch["saving"],
            len(self._broken),
        )
        if not self._stored.balanced:
            return "no power flow", (
                "The power flow from the stored set points does not converge, so the dispatch has "
                "no voltages or flows to judge."
            )
        if count:
            meaning = f"The stored dispatch breaks {count:,} limit{'s' * (count > 1)}."
            if saving is not None and saving < 0:
                meaning += f" opfsdr's point meets them all, and costs {-saving:,.6g} more."
            return "infeasible dispatch", meaning
        meets = "The stored dispatch meets the limits"
        if gap is not None and gap <= self.options.gap:
            within = f"{self.options.gap:g}%"
            return "optimal dispatch", f"{meets}, and is globally optimal to within {within}."
        more = "" if gap is None else f" No dispatch saves more than {gap_text(gap)} of its cost."
        return "feasible dispatch", f"{meets}.{more}"

    def _figures(self) -> list[tuple[str, str, str]]:
        cost, saving, most = (self.dispatch[key] for key in ("cost", "saving", "most_saving"))
        what = "MW of losses in" if self.options.objective == "loss" else "of"
        figures = [] if cost is None else [("cost", cost_text(cost), f"{what} the stored dispatch")]
        if saving is not None and saving > 0:
            figures.append(("saving", f"{saving:,.6g}", "by opfsdr's point"))
        if most is not None and most > 0:
            # Rounded up, so that the printed figure is proven too.
            printed = cost_text(-most, down=True).removeprefix("-")
            figures.append(("most saving", printed, "proven: no dispatch saves more"))
        return figures

    def _panels(self) -> list[Panel]:
        tables, panels = self._findings(), []
        if len(broken := tables["violations"]):
            columns = [("label", "element", ""), ("limit", "limit", "")]
            columns += [(name, name, ",.5g") for name in ("allowed", "value", "excess")]
            caption = f"The stored dispatch breaks {len(broken):,}. The worst come first."
            columns.append(("unit", "unit", ""))
            panels.append(table_panel("Broken limits", caption, broken.head(LISTED), columns))
        if len(moves := tables["moves"]):
            columns = [("label", "unit", ""), ("stored_p_mw", "stored MW", "z,.2f")]
            columns += [("p_mw", "new MW", "z,.2f"), ("change_mw", "change", "+z,.2f")]
            caption = "From the stored dispatch to opfsdr's point, which the later panels show."
            panels.append(table_panel("Units that move most", caption, moves.head(LISTED), columns))
        return panels + super()._panels()


def _origin(stored: StoredDispatch) -> str:
    flow = stored.power_flow
    where = "stored in the case" if stored.source == "case" else f"the net's {stored.source}"
    if flow is None:
        return f"{where}, in balance"
    outcome = "converged in" if flow.converged else "gave up after"
    ran = f"power flow {outcome} {flow.iterations} iteration{'s' * (flow.iterations != 1)}"
    if stored.source == "set points":
        return f"{where}. The {ran}"
    text = f"{where}, out of balance by {flow.mismatch_mva:,.3g} MVA. A {ran}"
    if flow.converged:
        text += (
            f", and moved it by up to {flow.moved_p_mw:,.3g} MW, {flow.moved_q_mvar:,.3g} MVAr, "
            f"{flow.moved_vm_pu:.2g} p.u. and {flow.moved_va_degree:.3g}°"
        )
    return text
