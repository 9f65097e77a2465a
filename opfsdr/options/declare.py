"""How an option is declared, and how a Python function takes a dataclass's fields as its own."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Fields = ParamSpec("Fields")
Call = TypeVar("Call")
Owner = TypeVar("Owner")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Usage:
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    repeats: bool = False
    """Whether the command line takes it several times, as a list of text."""
    parse: Callable[[Any], Any] | None = None
    """From what the command line gave to the Python value."""
    named: bool = False
    """True where the command line wants a flag for what Python takes by position."""
    flag: bool = True
    """False for a keyword that only Python has."""


def option(default: Any, help: str, metavar: str | None = None, **usage: Any) -> Any:
    """A field that is a flag and a keyword. `usage` holds further fields of `Usage`."""
    return field(default=default, kw_only=True, metadata={"usage": Usage(help, metavar, **usage)})


def argument(help: str, metavar: str, **usage: Any) -> Any:
    """A field without a default, which is given by its position."""
    return field(metadata={"usage": Usage(help, metavar, **usage)})


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def values_of(group: type, call: object) -> Mapping[str, Any]:
    """The values that `call` has for the fields of `group`."""
    return {f.name: getattr(call, f.name) for f in fields(group) if hasattr(call, f.name)}


def takes(
    group: Callable[Fields, Call],
) -> Callable[[Callable[[Call], Value]], Callable[Fields, Value]]:
    """Give a function of one dataclass that dataclass's signature, for help(), editors and mypy."""
    return lambda function: _spread(function, group, 0)


def method_takes(
    group: Callable[Fields, Call],
) -> Callable[[Callable[[Owner, Call], Value]], Callable[Concatenate[Owner, Fields], Value]]:
    """`takes`, for a method."""
    return lambda function: _spread(function, group, 1)


def _spread(function: Callable[..., Any], group: Any, kept: int) -> Any:
    own, wanted = inspect.signature(function), inspect.signature(group)

    @wraps(function)
    def front(*args: Any, **kwargs: Any) -> Any:
        try:
            wanted.bind(*args[kept:], **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}() {error}") from None
        return function(*args[:kept], group(*args[kept:], **kwargs))

    parameters = [*list(own.parameters.values())[:kept], *wanted.parameters.values()]
    front.__dict__["__signature__"] = own.replace(parameters=parameters)
    front.__annotations__ = {p.name: p.annotation for p in parameters[kept:]}
    front.__annotations__["return"] = own.return_annotation
    helps = (f"{f.name}: {f.metadata['usage'].help}" for f in fields(group) if f.kw_only)
    lines = (textwrap.fill(text, 96, subsequent_indent="    ") for text in helps)
    front.__doc__ = f"{inspect.getdoc(function) or ''}\n\n" + "\n".join(lines)
    return front
