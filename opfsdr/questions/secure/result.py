"""The answer of `secure`: that of a solve for the intact network, and a verdict on each outage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.states.secure import Security
from opfsdr.certificate.states.variants import Variants, counted
from opfsdr.certificate.subject import own_subject
from opfsdr.errors import InputError
from opfsdr.grid.join import Joined
from opfsdr.io.atomic import PathLike
from opfsdr.local import LocalSolution
from opfsdr.options.checked import Options
from opfsdr.questions.secure.screening import Finding
from opfsdr.questions.secure.search import SecureSearch
from opfsdr.questions.states import local_view, state_view
from opfsdr.result import Result
from opfsdr.result.answer import judge, strict
from opfsdr.result.certify import save_certificate
from opfsdr.result.evidence import Evidence
from opfsdr.result.report.panel import Panel
from opfsdr.result.summary import LISTED, Summary, cost_text, summarize

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Findings:
    """What the search found. Each list holds places among the outages."""

    security: Security
    outages: Variants
    findings: list[Finding]
    skips: bool
    binding: list[int]
    skipped: list[int]
    unmet: list[int]
    """Outages for which together there is no dispatch, or none was found."""
    shortfall: Floats
    prices: dict[int, float]
    """What one more p.u. of redispatch for every unit after an outage would save."""
    solutions: dict[int, LocalSolution]
    """With prices, for the outages that were joined."""

    def status(self, k: int) -> str:
        status = self.findings[k].status
        return status if status in ("survived", "hopeless") else "undecided"

    def names(self, places: list[int]) -> list[str]:
        return [self.outages.names[k] for k in places]

    def having(self, status: str) -> list[int]:
        return [k for k in range(len(self.outages)) if self.status(k) == status]


@dataclass(frozen=True, eq=False, repr=False)
class SecureResult(Result):
    """Bounds on the cost of a secure dispatch. The tables of a solve are the intact network's."""

    intact_cost: float | None
    """Of the best point found with no outage in mind."""
    _outcome: Findings
    _whole: Evidence
    """Of the joined problem, where `_evidence` is the view of its intact state."""

    @property
    def security_cost(self) -> float | None:
        if self.upper_bound is None or self.intact_cost is None:
            return None
        return self.upper_bound - self.intact_cost

    @property
    def outages(self) -> dict[str, Any]:
        """Their `count`, and the names of the `binding`, `skipped`, `hopeless` and `undecided`."""
        outcome = self._outcome
        lists = {"binding": outcome.binding, "skipped": outcome.skipped}
        lists |= {status: outcome.having(status) for status in ("hopeless", "undecided")}
        return {"count": len(outcome.outages)} | {k: outcome.names(v) for k, v in lists.items()}

    @property
    def infeasibility(self) -> dict[str, Any] | None:
        """The `outages` that cannot be met together: none if the intact network is infeasible."""
        if self.status != "infeasible":
            return None
        plain = {"limits": [], "more_limits": 0, "load_scale": None, "reduction_helps": None}
        outages = self._outcome.names(self._outcome.unmet)
        return (super().infeasibility or plain) | {"outages": outages}

    @cached_property
    def outage(self) -> "DataFrame":
        """Each outage's verdict, its price, and how the network stands after it."""
        import pandas as pd

        outcome, base = self._outcome, self.case.base_mva
        every = range(len(outcome.outages))
        survived = [f if f.status == "survived" else Finding() for f in outcome.findings]
        unpriced = np.where([f.point is None for f in survived], np.nan, 0.0)
        columns = {
            "status": np.array([outcome.status(k) for k in every], dtype=object),
            "binding": np.isin(every, outcome.binding),
            "skipped": np.isin(every, outcome.skipped),
            "price": np.array([outcome.prices.get(k, unpriced[k]) for k in every]) / base,
            "shortfall_mw": outcome.shortfall * base,
            "redispatch_mw": np.array([f.moved for f in survived]) * base,
            "max_loading_percent": np.array([f.loading for f in survived]) * 100,
        }
        return pd.DataFrame(columns, pd.Index(outcome.outages.names, name="outage", dtype=object))

    def after(self, outage: str) -> dict[str, "DataFrame"]:
        """The tables `bus`, `gen`, `branch` and `dcline` of the point that survives an outage."""
        names = self._outcome.outages.names
        if outage not in names:
            raise InputError(f"there is no outage named {outage!r}")
        if self._outcome.status(names.index(outage)) != "survived":
            raise InputError(f"no point was found that survives the outage {outage!r}")
        return self._after(names.index(outage))

    def tables(self) -> dict[str, "DataFrame"]:
        """With `outage_bus`, `outage_gen` and `outage_branch` after the outages that bind."""
        from opfsdr.questions.states import stack_tables

        tables, binding = super().tables() | {"outage": self.outage}, self._outcome.binding
        each, names = [self._after(k) for k in binding], self._outcome.names(binding)
        for kind in ("bus", "gen", "branch") if binding else ():
            tables[f"outage_{kind}"] = stack_tables([t[kind] for t in each], "outage", names)
        return tables

    def to_dict(self) -> dict[str, Any]:
        """What `opfsdr secure --json` prints."""
        facts, outcome = super().to_dict(), self._outcome
        facts["options"] |= {
            "redispatch": outcome.security.redispatch,
            "skip_hopeless": outcome.skips,
        }
        costs = {"intact_cost": self.intact_cost, "security_cost": self.security_cost}
        return facts | strict({"outages": self.outages} | costs)

    def _after(self, k: int) -> dict[str, "DataFrame"]:
        from opfsdr.result import tables

        outcome = self._outcome
        security, edits = outcome.security, outcome.outages.edits[k]
        case = security.case_after(edits)
        subject = own_subject(case, security.options, security.network_after(edits))
        local = outcome.solutions.get(k) or LocalSolution(
            "feasible", 0, None, outcome.findings[k].point
        )
        view = Evidence(case, security.options, subject, self._whole.relaxation, (), local=local)
        makers = tables.bus_table, tables.gen_table, tables.branch_table, tables.dcline_table
        return dict(zip(("bus", "gen", "branch", "dcline"), (f(view) for f in makers), strict=True))

    def _summary(self) -> Summary:
        summary, outcome = summarize(self), self._outcome
        figures = list(summary.figures)
        if (cost := self.security_cost) is not None and self.intact_cost is not None:
            note = f"above the {cost_text(self.intact_cost)} that ignores outages"
            figures.append(("security", cost_text(cost), note))
        meaning, reasons = self._verdict(summary)
        return replace(
            summary,
            size=f"{summary.size}, {counted(len(outcome.outages), 'outage')}",
            figures=figures,
            meaning=meaning,
            reasons=reasons,
            details=[*self._listings(), *summary.details],
        )

    def _verdict(self, plain: Summary) -> tuple[str, list[str]]:
        outcome = self._outcome
        names = _some(outcome.names(outcome.unmet))
        if self.status == "infeasible" and len(outcome.unmet) == 1:
            remedy = "--skip-hopeless leaves out such outages."
            return f"No dispatch survives the outage {names}. This is proven.", [remedy]
        if self.status == "infeasible" and outcome.unmet:
            meaning = f"No dispatch survives all of these outages: {names}. This is proven."
            return meaning, ["A larger --redispatch may help."]
        if self.status == "bound_only" and not (self.stopped or self.options.no_local):
            meaning = "No secure dispatch costs less than the bound. None was found"
            meaning += f" for the outages {names}" * bool(names)
            remedy = "--skip-hopeless leaves out those that are undecided by themselves."
            return f"{meaning}, which does not show that none exists.", [remedy] * (
                not outcome.skips
            )
        if self.status == "infeasible":
            return f"{plain.meaning} That is so without any outage.", plain.reasons
        meaning = plain.meaning.replace("n operating point", " secure dispatch")
        return re.sub("(feasible )?operating point", "secure dispatch", meaning), plain.reasons

    def _listings(self) -> Iterator[tuple[str, str]]:
        """Without any dispatch, only the hopeless outages have a verdict worth listing."""
        outcome, listed = self._outcome, self.outages
        yield "redispatch", f"{outcome.security.redispatch:g}% of each unit's range"
        if self.upper_bound is not None:
            yield "survived", f"{len(outcome.having('survived')):,}"
        kinds = ["binding", "hopeless"] + ["undecided"] * (self.status != "infeasible")
        for kind in (kind for kind in kinds if listed[kind]):
            skipped = ", skipped" * (set(listed[kind]) <= set(listed["skipped"]))
            yield kind, f"{len(listed[kind]):,}{skipped}: {_some(listed[kind])}"

    def _panels(self) -> list[Panel]:
        from opfsdr.questions.secure.panels import outage_panels

        return [*outage_panels(self.outage), *super()._panels()]

    def _write_certificate(self, path: PathLike) -> None:
        save_certificate(path, self._whole)


def secure_result(
    search: SecureSearch, chosen: list[int], evidence: Evidence, options: Options
) -> SecureResult:
    """`evidence` is about the chosen outages. It is restated for all that were not skipped."""
    security, outages, findings = search.security, search.outages, search.findings
    infeasible = evidence.proof.infeasible or evidence.tightened_infeasible
    secure = search.is_secure and not infeasible
    if infeasible:
        findings = [Finding() if f.status == "survived" else f for f in findings]
    if infeasible and len(chosen) == 1:
        findings[chosen[0]] = Finding("hopeless")
    skipped = [
        k for k in search.having("hopeless", "undecided") if search.skips and k not in chosen
    ]
    kept = sorted(set(range(len(outages))) - set(skipped))
    if options.no_local or infeasible:
        evidence = replace(evidence, local=None)
    points = {i: p for i, k in enumerate(kept) if evidence.point and (p := findings[k].point)}
    places = [kept.index(k) for k in chosen]
    joined, subject = security.pose(outages.only(kept), places, points, len(skipped))
    notes = []
    if skipped:
        notes.append(
            f"The dispatch need not survive {counted(len(skipped), 'skipped outage')}: "
            f"{_some([outages.names[k] for k in skipped])}"
        )
    whole = replace(evidence, subject=subject, warnings=(*evidence.warnings, *notes))
    prices, solutions = _priced(search) if secure else ({}, {})
    outcome = Findings(
        security,
        outages,
        findings,
        search.skips,
        binding=sorted(search.binding(), key=lambda k: -prices.get(k, 0.0)) if secure else [],
        skipped=skipped,
        unmet=sorted(chosen if infeasible else [] if search.evidence.point else search.chosen),
        shortfall=search.shortfall,
        prices=prices,
        solutions=solutions,
    )
    intact = search.intact.local.cost if search.intact.local else None
    if intact is not None and whole.local and whole.local.cost is not None:
        intact = min(intact, whole.local.cost)
    answer = judge(whole, options, search.timeline)
    view = _intact_view(whole, joined, search)
    return SecureResult._of(
        answer, _evidence=view, intact_cost=intact, _outcome=outcome, _whole=whole
    )


def _priced(search: SecureSearch) -> tuple[dict[int, float], dict[int, LocalSolution]]:
    local, joined = search.evidence.local, search.joined
    if local is None or local.limit_prices is None:
        return dict.fromkeys(search.chosen, np.nan), {}
    rows = np.abs(local.limit_prices.coupling_upper - local.limit_prices.coupling_lower)
    ends = np.cumsum([len(links.names) for links in joined.links])
    sums = (float(part.sum()) for part in np.split(rows[joined.row_start[-1] :], ends))
    prices, binding = dict(zip(search.chosen, sums, strict=False)), search.binding()
    solutions = {k: local_view(local, joined, place) for place, k in enumerate(search.chosen, 1)}
    return {k: prices[k] for k in binding}, solutions


def _intact_view(whole: Evidence, joined: Joined, search: SecureSearch) -> Evidence:
    """More load at a bus must be served in every state, so its price is the sum over them."""
    view, local = state_view(whole, joined, 0, whole.case), search.evidence.local

    def summed(joined: Joined, prices: np.ndarray) -> np.ndarray:
        total = np.zeros(len(whole.case.bus), dtype=complex)
        np.add.at(total, joined.network.buses.row, prices)
        return total[joined.states[0].buses.row]

    if view.multipliers is not None and whole.multipliers is not None:
        balance = summed(joined, whole.multipliers.balance)
        view = replace(view, multipliers=replace(view.multipliers, balance=balance))
    if whole.point is None or local is None or local.prices is None:
        return view
    own = local_view(local, search.joined, 0)
    return replace(view, local=replace(own, prices=summed(search.joined, local.prices)))


def _some(names: list[str]) -> str:
    more = len(names) - LISTED
    return ", ".join(names[:LISTED]) + (f" and {more:,} more" if more > 0 else "")
