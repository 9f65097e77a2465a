"""A command's flags, made from the dataclass that declares its options."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import MISSING, Field, fields
from functools import partial, wraps
from inspect import Parameter
from typing import Annotated, Any, Literal, get_args

from typer import Argument, Option

from opfsdr.options.declare import Usage, flag_name
from opfsdr.options.solve import CASE_HELP, ModelFlags

Command = Callable[..., None]

CaseName = Annotated[str, Argument(metavar="CASE", help=CASE_HELP)]
Json = Annotated[bool, Option("--json", help="Print JSON in place of text.")]

MODEL = tuple(field.name for field in fields(ModelFlags))


def command(function: Command, only: Collection[str] | None = None) -> Command:
    """Spread a function's first parameter, a dataclass of options, into flags for Typer.

    Its other parameters go to Typer as they are.
    """
    first, *others = inspect.signature(function).parameters.values()
    declared = [
        field
        for field in fields(first.annotation)
        if _usage(field).flag and (only is None or not field.kw_only or field.name in only)
    ]

    @wraps(function)
    def run(**given: Any) -> None:
        values = {field.name: given.pop(field.name) for field in declared}
        for field in declared:
            if parse := _usage(field).parse:
                values[field.name] = parse(values[field.name])
        function(first.annotation(**values), **given)

    # A command's own options come first in its help, and the shared ones after them.
    own = inspect.get_annotations(first.annotation)
    declared.sort(key=lambda field: (field.kw_only, field.kw_only and field.name not in own))
    spread = [_parameter(field) for field in declared]
    count = sum(not field.kw_only for field in declared)
    rest = [other.replace(kind=Parameter.KEYWORD_ONLY) for other in others]
    parameters = [*spread[:count], *rest, *spread[count:]]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def command_with(*names: str) -> Callable[[Command], Command]:
    """`command`, with the dataclass's positional arguments and only these of its options."""
    return partial(command, only=names)


def _usage(field: Field[Any]) -> Usage:
    return field.metadata["usage"]


def _parameter(field: Field[Any]) -> Parameter:
    usage = _usage(field)
    if field.kw_only or usage.named:
        shown = Option(flag_name(field.name), metavar=usage.metavar, help=usage.help)
    else:
        shown = Argument(metavar=usage.metavar, help=usage.help)
    kind = _typed_as(field) | None if field.default is None else _typed_as(field)
    default = Parameter.empty if field.default is MISSING else field.default
    return Parameter(
        field.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, shown]
    )


def _typed_as(field: Field[Any]) -> Any:
    """Whatever is no switch, number or choice arrives as text."""
    usage = _usage(field)
    if usage.repeats:
        return list[str]
    if usage.choices:
        return Literal[usage.choices]
    kind = (get_args(field.type) or (field.type,))[0]
    return kind if kind in (bool, int, float) else str
