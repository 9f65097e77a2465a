"""The `opfsdr` command: its subcommands, and one way to end on an error."""

import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from opfsdr import __version__
from opfsdr.cli import console
from opfsdr.cli.batch import batch
from opfsdr.cli.exactness import exactness
from opfsdr.cli.export import export
from opfsdr.cli.info import info
from opfsdr.cli.solve import solve
from opfsdr.cli.verify import verify
from opfsdr.errors import OpfsdrError


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except OpfsdrError as error:
            raise console.fail(str(error), console.EXIT_BAD_INPUT) from error
        except MemoryError as error:
            cause = "the memory ran out. --relaxation soc needs far less"
            raise console.fail(cause, console.EXIT_NO_ANSWER) from error


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve, info, verify, export, batch, exactness):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"opfsdr {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Proven lower bounds and optimality gaps for AC optimal power flow."""


def main() -> None:
    # Names and symbols must not end a finished solve on a terminal that cannot encode them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="opfsdr")
