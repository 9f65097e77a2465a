"""`opfsdr solve`: the bound, a feasible point and the gap."""

from typing import Annotated

import typer

from opfsdr.cli import console, flags

_EXIT_CODES = {"failed": console.EXIT_NO_ANSWER, "infeasible": console.EXIT_INFEASIBLE}


def solve(
    case: flags.CaseName,
    as_json: flags.Json = False,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the solved case: .m, .mat or .json.")
    ] = None,
    certificate: Annotated[
        str | None, typer.Option(metavar="FILE.npz", help="Write the proof, for `opfsdr verify`.")
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE.html", help="Write a page with charts and tables.")
    ] = None,
    no_local: flags.NoLocal = False,
    tighten: flags.Tighten = False,
    gap: flags.Gap = 0.01,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    flow_limit: flags.FlowLimit = None,
    no_angle_limits: flags.NoAngleLimits = False,
    dclines: flags.Dclines = False,
    objective: flags.Objective = "cost",
    min_resistance: flags.MinResistance = None,
    truncate_limits: flags.TruncateLimits = None,
    load_scale: flags.LoadScale = 1.0,
    relaxation: flags.Relaxation = "sdp",
    solver: flags.Solver = None,
    tolerance: flags.Tolerance = None,
    no_scaling: flags.NoScaling = False,
    solver_option: flags.SolverOption = None,
) -> None:
    """Prove a lower bound, find a feasible point, and give the gap.

    Ctrl-C stops with the best bound so far. The exit code is 0 for an answer, 1 for none, 2 for
    bad input, and 3 if the case is proven infeasible.
    """
    options = flags.options_from(locals())

    from opfsdr.cli.progress import live_progress
    from opfsdr.outputs import Outputs
    from opfsdr.pipeline import Pipeline

    outputs = Outputs(out, certificate, report).check(case)
    with live_progress() as listener:
        result = Pipeline(options).run(case, listener=listener)
    result.warnings.extend(outputs.warnings(result))
    # A full disk must not cost the answer, nor a closed pipe the files.
    try:
        console.warn(result.warnings)
        if as_json:
            console.print_json(result.to_dict())
        else:
            typer.echo(str(result))
    finally:
        outputs.write(result)
    raise typer.Exit(_EXIT_CODES.get(result.status, 0))
