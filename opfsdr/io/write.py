"""A struct as a MATLAB function or a .mat file.

Its values are numbers, text, 2-D arrays of floats or of such values (cell arrays), and structs.
"""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|end[a-z_]*|for|function|global|if|mpc|"
    "otherwise|parfor|persistent|return|spmd|switch|try|until|unwind_protect[a-z_]*|while"
)
_CONTROLS = re.compile("[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029]")
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q mu_Vmax mu_Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf mu_Pmax mu_Pmin mu_Qmax mu_Qmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt "
    "mu_Sf mu_St mu_angmin mu_angmax",
}


def m_file(struct: Mapping[str, Any], name: str) -> str:
    """Every number reads back as the same double. A line break in a text becomes a space."""
    function = name if _NAME.fullmatch(name) and not _KEYWORDS.fullmatch(name) else "solved_case"
    lines = [f"function mpc = {function}", "% A case and its solution, written by opfsdr."]
    for field, value in _portable(struct).items():
        if isinstance(value, np.ndarray | dict):
            lines.append("")
        if field in _HEADINGS:
            lines.append("%\t" + _HEADINGS[field].replace(" ", "\t"))
        lines += _assignments(f"mpc.{field}", value)
    return "\n".join(lines) + "\n"


def mat_file(struct: Mapping[str, Any]) -> bytes:
    """A version 5 file with the one variable `mpc`."""
    from scipy.io import savemat

    content = io.BytesIO()
    savemat(content, {"mpc": _portable(struct)}, long_field_names=True, do_compression=True)
    return content.getvalue()


def _portable(value: Any) -> Any:
    """Without the fields whose names MATLAB does not allow, and with every number a double."""
    if isinstance(value, Mapping):
        return {name: _portable(item) for name, item in value.items() if _NAME.fullmatch(name)}
    if isinstance(value, np.ndarray):
        return np.frompyfunc(_portable, 1, 1)(value) if value.dtype == object else value
    return value.encode(errors="replace").decode() if isinstance(value, str) else float(value)


def _assignments(target: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for name, item in value.items():
            yield from _assignments(f"{target}.{name}", item)
    elif isinstance(value, np.ndarray) and value.size > 1:
        opening, closing = "{}" if value.dtype == object else "[]"
        yield f"{target} = {opening}"
        yield from ("\t" + "\t".join(map(_literal, row)) + ";" for row in value.tolist())
        yield f"{closing};"
    else:
        yield f"{target} = {_literal(value)};"


def _literal(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
    if isinstance(value, str):
        return "'" + _CONTROLS.sub(" ", value).replace("'", "''") + "'"
    if isinstance(value, dict):
        # `struct` would spread a bare cell array over an array of structs.
        fields = (f"'{name}', {{{_literal(item)}}}" for name, item in value.items())
        return f"struct({', '.join(fields)})"
    rows = "; ".join(", ".join(map(_literal, row)) for row in value.tolist() if row)
    return f"{{{rows}}}" if value.dtype == object else f"[{rows}]"
