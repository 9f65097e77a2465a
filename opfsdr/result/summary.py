"""A result in words, for the terminal, the report and notebooks alike."""

import textwrap
from dataclasses import dataclass, fields
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context

from opfsdr.diagnosis.islands import islands_text
from opfsdr.diagnosis.stored import holds_solution
from opfsdr.grid.options import ModelOptions
from opfsdr.result.answer import Answer
from opfsdr.result.evidence import Evidence

DIGITS = 9
WIDTH = 88
LISTED = 8


@dataclass(frozen=True)
class Summary:
    title: str
    size: str
    status: str
    figures: list[tuple[str, str, str]]
    """A name, its value, and what stands behind it."""
    meaning: str
    reasons: list[str]
    """Why the case is infeasible, or why no point was found."""
    details: list[tuple[str, str]]

    def text(self) -> str:
        width = max((len(value) for _, value, _ in self.figures), default=0)
        figures = [f"  {name:<13}{value:>{width}}  {note}" for name, value, note in self.figures]
        blocks = [
            [f"{self.title}: {self.size}"],
            [f"  {'status':<13}{self.status}", *figures],
            [*textwrap.wrap(self.meaning, WIDTH), *self.reasons],
            [line for name, text in self.details for line in _beside(name, text)],
        ]
        return "\n\n".join("\n".join(printable(x).rstrip() for x in block) for block in blocks)


def _beside(name: str, text: str) -> list[str]:
    wrapper = textwrap.TextWrapper(100, f"  {name:<13}", " " * 15, break_on_hyphens=False)
    return wrapper.wrap(printable(text))


def summarize(result: Answer) -> Summary:
    network, explanation = result._evidence.network, result._evidence.explanation
    counts = len(network.buses), int((~network.units.terminal).sum()), len(network.branches)
    return Summary(
        title=result.case.name,
        size=size_text(*counts),
        status=result.status,
        figures=_figures(result),
        meaning=" ".join([_meaning(result), *_pointers(result)]),
        reasons=_misses(result) if explanation is None else explanation.lines(),
        details=_details(result),
    )


def size_text(buses: int, generators: int, branches: int) -> str:
    nouns = ("bus", "buses"), ("generator", "generators"), ("branch", "branches")
    counts = zip((buses, generators, branches), nouns, strict=True)
    return ", ".join(f"{count:,} {noun[count != 1]}" for count, noun in counts)


def clique_text(count: int, largest: int) -> str:
    size = f"{largest} bus{'es' if largest != 1 else ''}"
    return f"1 clique of {size}" if count == 1 else f"{count:,} cliques of up to {size}"


def cost_text(value: float, down: bool = False) -> str:
    """A lower bound is rounded down, so that the printed figure is proven too."""
    rounding = ROUND_FLOOR if down else ROUND_HALF_EVEN
    rounded = Context(DIGITS, rounding).create_decimal_from_float(value)
    return f"{rounded:,f}" if -5 < rounded.adjusted() < 15 else f"{rounded:.{DIGITS}g}"


def gap_text(gap: float) -> str:
    return "< 0.0001%" if -5e-5 < gap < 1e-4 else f"{gap:.4f}%"


def duration_text(seconds: float) -> str:
    for unit, length, least in (("hours", 3600, 2), ("minutes", 60, 2)):
        if seconds >= least * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{max(seconds, 0.1):.1f} s"


def power_text(evidence: Evidence) -> str:
    """The totals at the operating point. Shunts and DC lines count among the losses."""
    network, point = evidence.network, evidence.point
    assert point is not None
    units, base = network.units, network.base_mva
    output = point.output[: len(units)][~units.terminal] * base
    generation = output[output > 0].sum()
    load = network.buses.load.real.sum() * base - output[output < 0].sum()
    digits = max(0, 5 - len(f"{generation:.0f}"))
    return (
        f"generation {generation:,.{digits}f} MW, load {load:,.{digits}f} MW, "
        f"losses {generation - load:z,.{digits}f} MW"
    )


def printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def model_flags(model: ModelOptions, case_flow_limit: str) -> list[str]:
    """The flags that made the problem differ from the case as it stands."""
    flags = []
    for field in fields(model):
        value, flag = getattr(model, field.name), field.name.replace("_", "-")
        if value != field.default and (field.name, value) != ("flow_limit", case_flow_limit):
            switch = f"--{flag}" if value else f"--no-{flag}"
            flags.append(switch if isinstance(value, bool) else f"--{flag} {value}")
    return flags


def _figures(result: Answer) -> list[tuple[str, str, str]]:
    figures = []
    if result.lower_bound is not None:
        note = "proven, but trivial" if result.trivial_bound else "proven"
        figures.append(("lower bound", cost_text(result.lower_bound, down=True), note))
    if result.upper_bound is not None and result.local is not None:
        note = f"the cost of a point feasible to {result.local.max_violation:.0e} p.u."
        if result.options.objective == "loss":
            note = note.replace("the cost of", "the losses in MW at")
        figures.append(("upper bound", cost_text(result.upper_bound), note))
    if result.gap_percent is not None:
        figures.append(("gap", gap_text(result.gap_percent), ""))
    return figures


def _meaning(result: Answer) -> str:
    options = result.options
    if result.status == "infeasible":
        return "No operating point meets all the constraints. This is proven."
    if result.status == "optimal":
        return (
            f"opfsdr found an operating point that is globally optimal to within {options.gap:g}%."
        )
    if result.status == "failed":
        return "The solver gave no answer. That says nothing about whether the case is feasible."
    if result.status == "bound_only":
        if result.local is not None and not result.stopped:
            found = "The local solve found no feasible point, which does not show that none exists."
        else:
            found = "No feasible point was looked for." if options.no_local else ""
        return f"No operating point costs less than the bound. {found}".strip()
    if result.lower_bound is None:
        return "opfsdr found a feasible operating point, but proved no bound."
    meaning = "opfsdr found a feasible operating point, and the optimum lies between the bounds."
    if result.stopped:
        return meaning
    if options.relaxation == "soc":
        return f"{meaning} --relaxation sdp gives a stronger bound."
    if (solver := result._evidence.relaxation).max_clique_limit is not None:
        remedy = f"More {solver.limited_by}" if solver.limited_by else "A larger --max-clique"
        return f"{meaning} {remedy} may give a stronger bound."
    return meaning if options.tighten else f"{meaning} --tighten works on the gap."


def _misses(result: Answer) -> list[str]:
    misses = result.local.obstacles if result.local else []
    if len(result._evidence.islands) < 2:
        return [f"The least violation was {miss.text()}." for miss in misses[:1]]
    lines = [f"  Island of {miss.buses:,} buses: {miss.text()}" for miss in misses[:LISTED]]
    return ["The least violation in each island without a point:", *lines] if lines else []


def _pointers(result: Answer) -> list[str]:
    """The command that answers the likely next question."""
    evidence = result._evidence
    if evidence.subject.derivation is not None:
        return []
    searched = result.status == "bound_only" and result.local is not None and not result.stopped
    if searched or result.status == "infeasible":
        return ["`opfsdr repair` looks for the least change that gives one."]
    if result.upper_bound is not None and holds_solution(evidence.case):
        return ["This is not the dispatch stored in the case: `opfsdr check` judges that."]
    return []


def _details(result: Answer) -> list[tuple[str, str]]:
    details, solver, local = [], result._evidence.relaxation, result.local
    if flags := model_flags(result._evidence.model, result.case.flow_limit):
        details.append(("assuming", " ".join(flags)))
    details += [("assuming", text) for text in result.assumptions]
    details += [("changed", text) for text in result.case_changes[:LISTED]]
    if (more := len(result.case_changes) - LISTED) > 0:
        details.append(("changed", f"and {more:,} more, which the JSON lists"))
    if len(islands := result._evidence.islands) > 1:
        details.append(("islands", islands_text(islands)))
    if solver.status != "not_run":
        how = f"{solver.solver}, {solver.status}, {solver.iterations} iterations"
        blocks = clique_text(solver.cliques, solver.max_clique)
        limit = solver.max_clique_limit
        kind = {None: "SDP", 2: "SOC"}.get(limit, f"SDP on blocks of at most {limit} buses")
        details.append(("relaxation", f"{kind}: {how}, {blocks}"))
    if local is not None:
        details.append(("local solve", f"{local.status}, {local.iterations} iterations"))
    plain = result._evidence.proof.lower_bound
    if result._evidence.tightened_bound is not None and plain is not None:
        details.append(("tightening", f"raised the bound from {cost_text(plain, down=True)}"))
    *stages, (_, total) = result.seconds.items()
    spent = ", ".join(f"{stage} {time:.2f}" for stage, time in stages if time >= 0.005)
    details.append(("seconds", f"{total:.2f} ({spent})" if spent else f"{total:.2f}"))
    return details
