"""Results go to standard output, and warnings and errors to standard error."""

import json
from collections.abc import Iterable
from typing import Any

import typer

EXIT_NO_ANSWER = 1
EXIT_BAD_INPUT = 2
EXIT_INFEASIBLE = 3


def print_json(content: dict[str, Any]) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _tell("Warning", warning)


def note(text: str) -> None:
    _tell("Note", text)


def fail(cause: str, code: int) -> typer.Exit:
    """Print the cause, and return the exit for the caller to raise."""
    _tell("Error", cause)
    return typer.Exit(code)


def _tell(kind: str, message: str) -> None:
    from opfsdr.result.summary import printable

    typer.echo(f"{kind}: " + "\n".join(map(printable, message.split("\n"))), err=True)
