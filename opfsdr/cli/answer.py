"""What every command that solves does around its work: progress, printing, files and exit code."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import typer

from opfsdr.cli import console
from opfsdr.options.solve import SolveCall
from opfsdr.runtime.timeline import Listener

if TYPE_CHECKING:
    from opfsdr.result import Result

_EXIT_CODES = {"failed": console.EXIT_NO_ANSWER, "infeasible": console.EXIT_INFEASIBLE}


def status_code(result: "Result") -> int:
    return _EXIT_CODES.get(result.status, 0)


def answer(
    call: SolveCall,
    as_json: bool,
    work: Callable[[Listener | None], "Result"],
    exit_code: Callable[..., int] = status_code,
) -> None:
    """Check the output paths, do the work, and give its result."""
    from opfsdr.cli.progress import live_progress
    from opfsdr.result.outputs import Outputs

    outputs = Outputs.of(call).check(call.case)
    with live_progress() as listener:
        result = work(listener)
    result.warnings.extend(outputs.warnings(result))
    # A full disk must not cost the answer, nor a closed pipe the files.
    try:
        console.warn(result.warnings)
        if as_json:
            console.print_json(result.to_dict())
        else:
            typer.echo(str(result))
    finally:
        result._write(outputs)
    raise typer.Exit(exit_code(result))
