"""`opfsdr info`: a case's size, and what solving it would take."""

from typing import TYPE_CHECKING, Any

import typer

from opfsdr.cli import console, flags
from opfsdr.options.solve import StudyCall

if TYPE_CHECKING:
    from opfsdr.options.checked import Options

QUICKER = 2
NOTICEABLE_SECONDS = 2.0


@flags.command_with("dclines", "threads", "max_clique", "ordering")
def info(call: StudyCall, as_json: flags.Json = False) -> None:
    """Show a case's size, its largest clique, and the memory and time for its bound."""
    from opfsdr.options.checked import Options

    facts = _measure(call.case, Options.of(call))
    console.warn(facts["warnings"])
    if as_json:
        console.print_json(facts)
        return
    from opfsdr.result.summary import clique_text, duration_text, printable, size_text

    size = size_text(facts["buses"], facts["generators"], facts["branches"])
    needed, usable = _size(facts["memory_bytes"]), _size(facts["memory_available_bytes"])
    typer.echo(
        f"{printable(facts['case'])}: {size} in service\n\n"
        f"  load      {facts['load_mw']:,.6g} MW, {facts['load_mvar']:,.6g} MVAr\n"
        f"  ordering  {clique_text(facts['cliques'], facts['max_clique'])}\n"
        f"  memory    about {needed} to solve, of {usable} available\n"
        f"  time      about {duration_text(facts['solve_seconds'])} for the bound"
    )
    for rung in facts["bounded"]:
        if QUICKER * rung["solve_seconds"] < facts["solve_seconds"] > NOTICEABLE_SECONDS:
            typer.echo(
                f"            {duration_text(rung['solve_seconds'])} in "
                f"{_size(rung['memory_bytes'])} with --max-clique {rung['max_clique']}"
            )


def _measure(source: str, options: "Options") -> dict[str, Any]:
    from dataclasses import asdict, replace

    from opfsdr.errors import InputError
    from opfsdr.grid.build import build_network
    from opfsdr.io.read import read_case
    from opfsdr.pipeline.needs import predict_needs
    from opfsdr.result import SCHEMA
    from opfsdr.runtime.memory import usable_memory

    case = read_case(source)
    try:
        network, warnings = build_network(case, options.model), []
    except InputError as error:
        # Costs that are absent or cannot be modelled do not change the size. Other errors recur.
        network = build_network(case, replace(options.model, objective="loss"))
        warnings = [str(error)]
    load = complex(network.buses.load.sum()) * network.base_mva
    return {
        "schema": SCHEMA,
        "case": case.name,
        "buses": len(network.buses),
        "generators": int((~network.units.terminal).sum()),
        "branches": len(network.branches),
        # Twelve digits hide the round trip through per unit.
        "load_mw": float(f"{load.real:.12g}"),
        "load_mvar": float(f"{load.imag:.12g}"),
        **asdict(predict_needs(network, options)),
        "memory_available_bytes": usable_memory(),
        "warnings": [*network.warnings, *warnings],
    }


def _size(count: int) -> str:
    return f"{count / 2**30:.1f} GiB" if count >= 2**30 else f"{count / 2**20:.0f} MiB"
