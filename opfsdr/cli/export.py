"""`opfsdr export`: the relaxation as a file for another solver."""

from typing import Annotated, Literal

import typer

from opfsdr.cli import console, flags
from opfsdr.errors import InputError
from opfsdr.options.solve import StudyCall


@flags.command_with(*flags.MODEL, "relaxation", "max_clique", "ordering", "no_scaling")
def export(
    call: StudyCall,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Ends in .cbf, .dat-s, .mat, .ptf or .task.")
    ],
    as_json: flags.Json = False,
    form: Annotated[
        Literal["standard", "dual"],
        typer.Option(help="Blocks tied by equalities, or the dual with shared entries."),
    ] = "standard",
) -> None:
    """Write the relaxation as a CBF, SDPA, SeDuMi or MOSEK file."""
    from dataclasses import asdict

    from opfsdr import stages
    from opfsdr.export.text import cost_formula
    from opfsdr.export.write import check_export
    from opfsdr.io.atomic import same_file
    from opfsdr.options.checked import Options
    from opfsdr.result import SCHEMA
    from opfsdr.result.summary import printable

    case, options = call.case, Options.of(call)
    if same_file(case, file):
        raise InputError(f"cannot export to {file}: that is the case itself")
    if options.relaxation == "adaptive":
        raise InputError(
            "a file holds one relaxation, and adaptive solves several: choose one with --max-clique"
        )
    check_export(file, form)
    network = stages.build_network(stages.read_case(case), options.model)
    built = stages.build_relaxation(network)
    if options.relaxation == "soc":
        converted = stages.pairwise(built.problem)
    else:
        converted = stages.convert(built.problem, options.max_clique, options.ordering)
    written = stages.export(converted, file, form, scaling=not options.no_scaling)
    warnings = [*network.warnings, *built.warnings]
    console.warn(warnings)
    if as_json:
        console.print_json(
            {"schema": SCHEMA, "file": file, **asdict(written), "warnings": warnings}
        )
        return
    blocks = f" and {written.blocks:,} PSD blocks of order up to {written.max_block}"
    typer.echo(
        f"Wrote {printable(file)}: {written.equalities:,} equalities"
        f"{blocks if written.blocks else ''}\n{cost_formula(written.scale, written.constant)}"
    )
