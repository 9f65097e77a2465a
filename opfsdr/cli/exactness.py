"""`opfsdr exactness`: whether a radial network's relaxation must be exact, and whether it is."""

from typing import Any

import typer

from opfsdr.cli import console, flags
from opfsdr.options.solve import StudyCall

LINES_SHOWN = 12

_OUTCOMES = {
    "exact": "exact. Recovered voltages meet every limit and attain the bound.",
    "inexact": "not exact. No voltages that attain the bound were recovered.",
    "infeasible": "infeasible. No voltages meet the limits, so there is nothing to be exact about.",
    "failed": "unknown. The solver failed.",
}
_SYSTEMS = {"feasible": "fails", "undecided": "is undecided"}


@flags.command_with(
    "flow_limit", "no_angle_limits", "objective", "costs", "min_resistance", "load_scale"
)
def exactness(call: StudyCall, as_json: flags.Json = False) -> None:
    """Test whether a radial network's relaxation is exact for every load, and solve it."""
    from opfsdr.io.read import read_case
    from opfsdr.options.checked import Options
    from opfsdr.qcqp.radial import check_radial
    from opfsdr.result.summary import printable

    options = Options.of(call)
    facts = check_radial(read_case(call.case, options.costs), options.model)
    console.warn(facts["warnings"])
    if as_json:
        console.print_json(facts)
    else:
        typer.echo("\n".join(map(printable, _describe(facts))))
    if facts["relaxation"]["status"] == "failed":
        raise typer.Exit(console.EXIT_NO_ANSWER)


def _describe(facts: dict[str, Any]) -> list[str]:
    solved, eased = facts["relaxation"], facts["oversatisfied"]
    figures = [
        # Every digit of the bound, since a rounded figure could lie above it.
        ("lower bound", solved["lower_bound"], ""),
        ("cost of the voltages", solved["upper_bound"], ".10g"),
        ("eigenvalue ratio", solved["eigenvalue_ratio"], ".1e"),
    ]
    return [
        f"{facts['case']}: radial, {facts['buses']} buses, {facts['branches']} branches",
        "",
        "Assumptions:",
        *(f"  {text}" for text in facts["assumptions"]),
        "",
        f"Exact for every load: {_verdict(facts, facts['branches'])}",
        *_lines(facts["lines"]),
        f"If buses may take more than their load: {_verdict(eased, facts['branches'])}",
        *(_lines(eased["lines"]) if eased["lines"] != facts["lines"] else []),
        "",
        f"At this load, the relaxation is {_OUTCOMES[solved['status']]}",
        *(f"  {name:<22}{value:{form}}" for name, value, form in figures if value is not None),
    ]


def _verdict(found: dict[str, Any], branches: int) -> str:
    if found["guaranteed"]:
        return "guaranteed."
    return f"no guarantee, because of {len(found['lines'])} of {branches} branches."


def _lines(lines: list[dict[str, str]]) -> list[str]:
    shown = [f"  the test {_SYSTEMS[line['system']]} at {line['line']}" for line in lines]
    if len(shown) <= LINES_SHOWN:
        return shown
    return [
        *shown[: LINES_SHOWN - 2],
        f"  and {len(shown) - LINES_SHOWN + 2} more; --json lists all",
    ]
