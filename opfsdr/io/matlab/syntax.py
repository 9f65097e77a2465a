"""The syntax tree of a file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from opfsdr.arrays import Ints


class ScriptError(Exception):
    """What cannot be parsed or evaluated. One without a line gets that of its statement."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


class LimitError(ScriptError):
    """A file asks for too much, which refuses it even where the result would not be used."""


@dataclass(frozen=True)
class Unreadable:
    """Stands for what could not be parsed or evaluated. Its error is raised once it is used."""

    error: ScriptError


@dataclass(frozen=True)
class Constant:
    value: Any
    lines: Ints | None = None
    """For a table: the line of each row."""


@dataclass(frozen=True)
class Brackets:
    """[...] or {...} with something in it to compute."""

    rows: list[list[Expression]]
    lines: Ints
    cell: bool


@dataclass(frozen=True)
class Subscript:
    arguments: list[Expression]
    braces: bool


@dataclass(frozen=True)
class Reference:
    """A variable or a function, then fields and subscripts."""

    name: str
    steps: list[str | Subscript]


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(frozen=True)
class Chain:
    """Operators that apply from left to right. A transpose has no right operand."""

    first: Expression
    rest: list[tuple[str, Expression | None]]


@dataclass(frozen=True)
class Range:
    parts: list[Expression]


@dataclass(frozen=True)
class Marker:
    """A lone : or `end` in a subscript."""

    text: str


Expression = Constant | Brackets | Reference | Unary | Chain | Range | Marker | Unreadable


@dataclass(frozen=True)
class Assignment:
    line: int
    targets: list[Reference | None]
    """None stands for ~. A statement that only evaluates has no target."""
    value: Expression


@dataclass(frozen=True)
class If:
    line: int
    branches: list[tuple[int, Expression, list[Statement]]]
    """The line, the condition and the body of each."""


@dataclass(frozen=True)
class For:
    line: int
    variable: str
    values: Expression
    body: list[Statement]


@dataclass(frozen=True)
class Command:
    """return, break, continue, clear or clc, with the words that follow."""

    line: int
    name: str
    words: list[str]


Statement = Assignment | If | For | Command


@dataclass(frozen=True)
class Script:
    outputs: list[str]
    """What the function returns. A script has none."""
    body: list[Statement]
    functions: set[str]
    """The names of the file's further functions."""
