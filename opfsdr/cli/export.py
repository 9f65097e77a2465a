"""`opfsdr export`: the relaxation as a file for another solver."""

from typing import Annotated, Literal

import typer

from opfsdr.cli import console, flags
from opfsdr.errors import InputError


def export(
    case: flags.CaseName,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Ends in .cbf, .dat-s, .mat, .ptf or .task.")
    ],
    as_json: flags.Json = False,
    relaxation: flags.Relaxation = "sdp",
    form: Annotated[
        Literal["standard", "dual"],
        typer.Option(help="Blocks tied by equalities, or the dual with shared entries."),
    ] = "standard",
    no_scaling: flags.NoScaling = False,
    flow_limit: flags.FlowLimit = None,
    no_angle_limits: flags.NoAngleLimits = False,
    dclines: flags.Dclines = False,
    objective: flags.Objective = "cost",
    min_resistance: flags.MinResistance = None,
    truncate_limits: flags.TruncateLimits = None,
    load_scale: flags.LoadScale = 1.0,
) -> None:
    """Write the relaxation as a CBF, SDPA, SeDuMi or MOSEK file."""
    options = flags.options_from(locals())

    from dataclasses import asdict

    from opfsdr import stages
    from opfsdr.export.text import cost_formula
    from opfsdr.export.write import check_export
    from opfsdr.io.atomic import same_file
    from opfsdr.result import SCHEMA
    from opfsdr.summary import printable

    if same_file(case, file):
        raise InputError(f"cannot export to {file}: that is the case itself")
    check_export(file, form)
    network = stages.build_network(stages.read_case(case), options.model)
    built = stages.build_relaxation(network)
    converted = (stages.pairwise if relaxation == "soc" else stages.convert)(built.problem)
    written = stages.export(converted, file, form, scaling=not no_scaling)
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
