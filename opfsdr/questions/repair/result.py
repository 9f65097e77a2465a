"""What `repair` found, as figures, tables, words and panels."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfsdr.diagnosis.changes import Change
from opfsdr.diagnosis.limits import listed
from opfsdr.grid.easing import VOLTAGE_REACH
from opfsdr.io.atomic import PathLike
from opfsdr.result import Result
from opfsdr.result.answer import strict
from opfsdr.result.certify import save_certificate
from opfsdr.result.evidence import Evidence
from opfsdr.result.outputs import CASE_SUFFIXES, write_out
from opfsdr.result.report.panel import Panel, table_panel
from opfsdr.result.summary import Summary, cost_text, gap_text

if TYPE_CHECKING:
    from pandas import DataFrame

LISTED = 20
"""The text and the report show this many changes."""
_KINDS = {
    "load": "shedding of load",
    "limits": f"easing of ratings, unit limits, or voltage limits by up to {VOLTAGE_REACH:.0%}",
}


@dataclass(frozen=True, eq=False, repr=False)
class RepairResult(Result):
    """The bounds are on the size of the change. `case` and the tables are of the repaired case.

    docs/reference/check-repair.md describes it.
    """

    ease: str
    _changes: list[Change]
    _proof: Evidence
    """What the certificate holds."""

    @property
    def changes(self) -> list[dict[str, Any]]:
        """Each has `element`, `id`, `limit`, `amount` and `unit`. The largest come first."""
        return strict([asdict(change) for change in self._changes])

    @property
    def trivial_bound(self) -> bool:
        return self.lower_bound is not None and self._proof.trivial

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"ease": self.ease, "changes": self.changes}

    def tables(self) -> dict[str, "DataFrame"]:
        return super().tables() | {"changes": self._table()}

    def _table(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self.changes, columns=[field.name for field in fields(Change)])

    def _write_certificate(self, path: PathLike) -> None:
        save_certificate(path, self._proof)

    def _write_out(self, path: PathLike) -> None:
        is_case = Path(path).suffix.lower() in CASE_SUFFIXES
        write_out(path, self._dispatch() if is_case else self)

    def _dispatch(self) -> Result:
        """The repaired case's point under its own cost, on which no bound was proven."""
        cost = None if self._evidence.local is None else self._evidence.local.cost
        status = "failed" if cost is None else "feasible"
        figures = {"lower_bound": None, "upper_bound": cost, "gap_percent": None}
        return Result._of(self, status=status, **figures, _history=[])

    def _summary(self) -> Summary:
        return replace(
            super()._summary(),
            figures=self._figures(),
            meaning=self._meaning(),
            reasons=listed("Changes, largest first:", [c.text() for c in self._changes], LISTED),
        )

    def _figures(self) -> list[tuple[str, str, str]]:
        lower, upper, gap, figures = self.lower_bound, self.upper_bound, self.gap_percent, []
        if lower is not None and lower > 0:
            figures.append(("lower bound", cost_text(lower, down=True), "MW must go: proven"))
        if upper and self.local is not None:
            what = "MW shed" if self.ease == "load" else "percent in all"
            note = f"{what}, at a point feasible to {self.local.max_violation:.0e} p.u."
            figures.append(("upper bound", cost_text(upper), note))
        if gap is not None:
            figures.append(("gap", gap_text(gap), ""))
        return figures

    def _meaning(self) -> str:
        kind, other = (
            _KINDS[self.ease],
            f"Try --ease {'limits' if self.ease == 'load' else 'load'}.",
        )
        if self.status == "infeasible":
            return f"No {kind} gives an operating point. This is proven. {other}"
        if self.options.no_local:
            return "No repair was looked for."
        if self.upper_bound is None and self.stopped:
            return "The search was stopped before it found a repair."
        if self.upper_bound is None:
            return f"No {kind} was found that works. That does not show that none exists. {other}"
        if not self._changes:
            return "The case has an operating point as it is, and needs no change."
        works = "These changes give the case an operating point"
        if self.status == "optimal":
            return f"{works}, and no repair sheds less, to within {self.options.gap:g}%."
        if self.ease == "limits":
            return f"{works}. They are the least that a local search found, which is no proof."
        return f"{works}. The least that must be shed lies between the bounds."

    def _panels(self) -> list[Panel]:
        if not self._changes:
            return self._dispatch()._panels()
        columns = [("label", "element", ""), ("limit", "change", "")]
        columns += [(name, name, "z,.5g") for name in ("old", "new", "amount")]
        columns += [("unit", "unit", ""), ("percent", "%", ".3g")]
        caption = f"{len(self._changes):,} in all. The other panels show the repaired case."
        panel = table_panel("Changes", caption, self._table().head(LISTED), columns)
        return [panel, *self._dispatch()._panels()]
