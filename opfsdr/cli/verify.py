"""`opfsdr verify`: check a certificate against a case."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from opfsdr.certificate.check import Verdict
    from opfsdr.grid.options import ModelOptions


def verify(
    case: Annotated[str, typer.Argument(help="A case file, or a pglib: or matpower: name.")],
    certificate: Annotated[str, typer.Argument(help="A file from `opfsdr solve --certificate`.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Check a certificate without a solver: rebuild the model and recompute both bounds."""
    from opfsdr.certificate import check

    verdict = check.verify(case, certificate)
    if as_json:
        typer.echo(json.dumps(verdict.to_dict(), indent=2, allow_nan=False))
    else:
        typer.echo("\n".join(describe(verdict)))
    if not verdict.valid:
        raise typer.Exit(1)


def describe(verdict: "Verdict") -> list[str]:
    """The verdict as lines of text."""
    if not verdict.valid or verdict.options is None:
        return ["The certificate is NOT valid.", *(f"  {line}" for line in verdict.problems)]
    rows = []
    if verdict.infeasible:
        rows.append(("infeasible", "no operating point meets all the constraints"))
    if verdict.lower_bound is not None:
        # Every digit, since a rounded figure could lie above what is proven.
        rows.append(("lower bound", f"{verdict.lower_bound!r}  (no operating point costs less)"))
    if verdict.upper_bound is not None:
        within = f"a point feasible to {verdict.max_violation:.1e} p.u."
        rows.append(("upper bound", f"{verdict.upper_bound!r}  ({within})"))
    if verdict.gap_percent is not None:
        rows.append(("gap", f"{verdict.gap_percent:.4f}%"))
    changed = bool(verdict.changes) or _changed(verdict.options)
    return [
        "The certificate is valid"
        + (", for a problem that DIFFERS from the case's own." if changed else "."),
        *(f"  {name:<17}{text}" for name, text in rows),
        *(["The problem differs in this:"] if verdict.changes else []),
        *(f"  {line}" for line in verdict.changes),
        "The proof assumes these options:",
        *_assumptions(verdict.options),
        *(f"Note: {note}" for note in verdict.notes),
    ]


def _changed(options: "ModelOptions") -> bool:
    return options != type(options)(flow_limit=options.flow_limit)


def _assumptions(options: "ModelOptions") -> list[str]:
    defaults = asdict(type(options)())
    lines = []
    for name, value in asdict(options).items():
        shown = {"None": "off", "False": "off", "True": "on"}.get(str(value), str(value))
        changed = name != "flow_limit" and value != defaults[name]
        lines.append(f"  {name:<17}{shown}{'  (not the default)' if changed else ''}")
    return lines
