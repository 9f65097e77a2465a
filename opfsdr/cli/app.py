"""The `opfsdr` command: its subcommands, and one way to end on an error."""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from opfsdr import __version__
from opfsdr.cli import console
from opfsdr.cli.batch import batch
from opfsdr.cli.check import check
from opfsdr.cli.exactness import exactness
from opfsdr.cli.export import export
from opfsdr.cli.info import info
from opfsdr.cli.repair import repair
from opfsdr.cli.schedule import schedule
from opfsdr.cli.secure import secure
from opfsdr.cli.solve import solve
from opfsdr.cli.verify import verify
from opfsdr.errors import OpfsdrError

_WRITE_ERRORS = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except OpfsdrError as error:
            raise console.fail(str(error), console.EXIT_BAD_INPUT) from error
        except MemoryError as error:
            cause = "the memory ran out. --max-clique 3 needs far less"
            raise console.fail(cause, console.EXIT_NO_ANSWER) from error


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve, check, repair, schedule, secure, info, verify, export, batch, exactness):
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
    try:
        app(prog_name="opfsdr")
    except OSError as error:
        # Files report their own errors, so one without a name is standard output's or error's.
        if error.filename is not None or error.errno not in _WRITE_ERRORS:
            raise
        with suppress(OSError):
            console.fail(f"cannot write to standard output: {error.strerror}", 0)
        # What is still buffered would fail again as Python exits.
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        raise SystemExit(console.EXIT_BAD_INPUT) from None
