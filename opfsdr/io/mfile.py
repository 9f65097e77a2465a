"""MATPOWER's .m files."""

from dataclasses import replace
from typing import Any

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.matlab.evaluator import Loader, Workspace, evaluate
from opfsdr.io.matlab.syntax import LimitError, ScriptError, Unreadable
from opfsdr.io.matpower import REQUIRED, USED, case_from_fields, find_struct

_VERSION_1_FIELDS = (*REQUIRED, "areas", "gencost")


def case_from_m(text: str, source: str, load: Loader) -> Case:
    try:
        workspace = evaluate(text, load)
        fields, paths = _fields(workspace, source)
        unread = {k: value.error for k, value in fields.items() if isinstance(value, Unreadable)}
        for name, error in unread.items():
            if name in USED:
                raise error
    except ScriptError as error:
        known = isinstance(error, LimitError) or "bus" in text or "loadcase" in text
        hint = "" if known else " (is this a MATPOWER case? It has no bus table)"
        raise InputError(f"{source}, line {error.line}: {error.cause}{hint}") from None
    lines = {name: workspace.lines[path] for name, path in paths.items() if path in workspace.lines}
    # A schedule needs these two, and refuses text in their place.
    stand_ins = {name: "unread" for name in ("storage", "time_elapsed") if name in unread}
    readable = {name: value for name, value in fields.items() if name not in unread}
    case = case_from_fields(readable | stand_ins, source, lines)
    if not unread:
        return case
    listed = ", ".join(f"{name} (line {error.line})" for name, error in unread.items())
    warning = f"Left out, since they cannot be read and a solve does not use them: {listed}"
    return replace(case, warnings=(*case.warnings, warning))


def _fields(workspace: Workspace, source: str) -> tuple[dict[str, Any], dict[str, tuple[str, ...]]]:
    """The case's fields, and the variable or the field of one that each comes from."""
    variables, outputs = workspace.variables, workspace.outputs
    name = outputs[0] if outputs else find_struct(variables, source)
    struct = variables.get(name or "mpc")
    if isinstance(struct, dict):
        return struct, {field: (name or "mpc", field) for field in struct}
    if len(outputs) == 1:
        raise InputError(
            f"{source}: not a MATPOWER case: its result, {name}, is not set to a struct"
        )
    # Version 1 returns the tables one by one, under any names.
    fields = (*REQUIRED, "gencost") if outputs[4:] == ["gencost"] else _VERSION_1_FIELDS
    found = {
        field: variable
        for field, variable in zip(fields, outputs or fields, strict=False)
        if variable in variables
    }
    values = {field: variables[variable] for field, variable in found.items()}
    return values | {"version": "1"}, {field: (variable,) for field, variable in found.items()}
