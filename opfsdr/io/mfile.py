"""MATPOWER's .m files."""

from typing import Any

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.matlab.evaluator import Workspace, evaluate
from opfsdr.io.matlab.syntax import ScriptError
from opfsdr.io.matpower import REQUIRED, case_from_fields, find_struct

_VERSION_1_FIELDS = (*REQUIRED, "areas", "gencost")


def case_from_m(text: str, source: str) -> Case:
    try:
        workspace = evaluate(text)
    except ScriptError as error:
        hint = "" if "bus" in text else " (is this a MATPOWER case? It has no bus table)"
        raise InputError(f"{source}, line {error.line}: {error.cause}{hint}") from None
    fields, paths = _fields(workspace, source)
    lines = {name: workspace.lines[path] for name, path in paths.items() if path in workspace.lines}
    return case_from_fields(fields, source, lines)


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
