"""The functions and constants that a file may use. All are pure."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.io.matlab.operators import elementwise, real_only
from opfsdr.io.matlab.syntax import ScriptError
from opfsdr.io.matlab.values import (
    Array,
    Value,
    array,
    boxed,
    check_size,
    is_cell,
    logical,
    numbers,
    scalar,
    shape_of,
)


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: k for k, name in enumerate(names.split(), first)}


# What MATPOWER's idx_* functions return, in their order, which is not always the columns' own.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
    "idx_ct": _numbered("CT_LABEL CT_PROB CT_TABLE")
    | _numbered("CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH")
    | _numbered("CT_ROW CT_COL CT_CHGTYPE", 4)
    | _numbered("CT_REP CT_REL CT_ADD")
    | _numbered("CT_NEWVAL", 7)
    | _numbered("CT_TLOAD CT_TAREALOAD", 7)
    | _numbered("CT_LOAD_ALL_PQ CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ")
    | _numbered("CT_LOAD_ALL_P CT_LOAD_FIX_P CT_LOAD_DIS_P", 4)
    | _numbered("CT_TGENCOST CT_TAREAGENCOST", 9)
    | {"CT_MODCOST_F": -1, "CT_MODCOST_X": -2},
}
_DCLINE_COLUMNS = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
)

_ADVICE = {
    "sparse": "User constraints and costs (A, N, H) are not modelled",
    "add_userfcn": "Callbacks (userfcn) are not modelled",
    "toggle_dcline": "Remove the call, and give --dclines",
}


def number(value: float) -> Array:
    return np.full((1, 1), value, dtype=bool if isinstance(value, bool) else float)


def is_known(name: str) -> bool:
    return name in _FUNCTIONS or name in INDEX_FUNCTIONS


def unknown(name: str, called: bool) -> ScriptError:
    """The error for a name that means nothing. `called` tells that ( follows."""
    if not called:
        return ScriptError(f"'{name}' is not defined")
    advice = _ADVICE.get(name, "Run the file in MATLAB or Octave, and save it with savecase")
    return ScriptError(f"'{name}' is no variable, and no function that opfsdr evaluates. {advice}")


def call(name: str, arguments: list[Value], outputs: int) -> list[Value]:
    """The function's results: at least one, and at least `outputs`."""
    results: list[Value]
    if len(arguments) not in (_FUNCTIONS[name][0] if name in _FUNCTIONS else (0,)):
        raise ScriptError(f"'{name}' cannot be evaluated with {len(arguments)} arguments")
    if name in INDEX_FUNCTIONS:
        results = [number(k) for k in INDEX_FUNCTIONS[name].values()]
    elif name == "size" and outputs == 2 and len(arguments) == 1:
        results = [number(extent) for extent in shape_of(arguments[0])]
    else:
        results = [_FUNCTIONS[name][1](*arguments)]
    if outputs > len(results):
        raise ScriptError(f"'{name}' cannot be evaluated with {outputs} results")
    return results


def _extents(*arguments: Value) -> tuple[int, int]:
    """The size that zeros(n), zeros(m, n) or zeros([m n]) asks for."""
    given = [n for argument in arguments for n in numbers(argument).ravel()[:3]] or [1.0]
    if len(given) > 2 or any(n != np.floor(n) for n in given):
        raise ScriptError("a size is one or two whole numbers")
    rows, columns = max(given[0], 0), max(given[-1], 0)
    check_size(rows, columns)
    return int(rows), int(columns)


def _filled(value: float, *size: Value) -> Array:
    return np.tile(number(value), _extents(*size))


def _repmat(value: Value, *size: Value) -> Array:
    block, (rows, columns) = array(value), _extents(*size)
    check_size(rows * block.shape[0], columns * block.shape[1])
    return np.tile(block, (rows, columns))


def _axis(dimension: Value) -> int:
    if scalar(dimension) not in (1, 2):
        raise ScriptError("a dimension is 1 or 2")
    return int(scalar(dimension)) - 1


def _size(value: Value, dimension: Value | None = None) -> Array:
    shape = np.array([shape_of(value)], dtype=float)
    return shape if dimension is None else shape[:, [_axis(dimension)]]


def _reduce(function: Callable[..., Any], value: Value, dimension: Value | None = None) -> Array:
    """Along the first dimension that is not 1, unless one is given."""
    table = numbers(value)
    if dimension is not None:
        return function(table, axis=_axis(dimension), keepdims=True)
    if table.shape == (0, 0):
        table = table.reshape(0, 1)
    return function(table, axis=int(len(table) == 1), keepdims=True)


def _extreme(function: np.ufunc, first: Value, second: Value | None = None) -> Array:
    if second is not None:
        return elementwise(function, first, second)
    return _reduce(function.reduce, first) if numbers(first).size else np.zeros((0, 0))


def _find(value: Value) -> Array:
    table = numbers(value)
    found = np.flatnonzero(table.ravel("F")) + 1.0
    return found.reshape((1, -1) if len(table) == 1 else (-1, 1))


def _round(x: Floats) -> Floats:
    """Halves go away from zero."""
    whole = np.trunc(x)
    return whole + np.sign(x) * (np.abs(x - whole) >= 0.5)


def _mod(x: Floats, y: Floats) -> Floats:
    return np.where(y == 0, x, np.mod(x, y))


def _struct(*arguments: Value) -> Value:
    names, values = arguments[::2], arguments[1::2]
    if not all(isinstance(name, str) for name in names) or any(map(is_cell, values)):
        raise ScriptError("'struct' is evaluated only for pairs of a name and a value, not a cell")
    return dict(zip(map(str, names), values, strict=True))


def _has_field(struct: Value, name: Value) -> bool:
    if not isinstance(name, str):
        raise ScriptError("a field's name is text")
    return isinstance(struct, dict) and name in struct


def _rmfield(struct: Value, name: Value) -> Value:
    if not _has_field(struct, name) or not isinstance(struct, dict):
        raise ScriptError(f"there is no field '{name}' to remove")
    return {key: value for key, value in struct.items() if key != name}


def _strcmp(first: Value, second: Value) -> Array:
    if isinstance(first, str):
        first, second = second, first
    if not isinstance(second, str):
        raise ScriptError("'strcmp' is evaluated only where one argument is text")
    cell = array(first) if is_cell(first) else boxed(first)
    same = [isinstance(entry, str) and entry == second for entry in cell.flat]
    return np.array(same, dtype=bool).reshape(cell.shape)


def _each(function: Callable[..., Any], value: Value) -> Array:
    return real_only(function, numbers(value))


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil", "sign")
} | {
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sind": lambda x: np.sin(np.radians(x)),
    "cosd": lambda x: np.cos(np.radians(x)),
    "tand": lambda x: np.tan(np.radians(x)),
    "acosd": lambda x: np.degrees(np.arccos(x)),
    "deg2rad": np.radians,
    "rad2deg": np.degrees,
    "round": _round,
    "fix": np.trunc,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "isfinite": np.isfinite,
    "double": np.positive,
    "logical": logical,
}
_FILLS = {"zeros": 0.0, "ones": 1.0, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FILLS |= {"true": True, "false": False}
_CONSTANTS = {"pi": np.pi, "eps": 2.0**-52, "realmax": float(np.finfo(float).max), "nargin": 0.0}
_REDUCTIONS: dict[str, Callable[..., Any]] = {"sum": np.sum, "any": np.any, "all": np.all}

# The numbers of arguments that each function takes, and the function.
_FUNCTIONS: dict[str, tuple[range | tuple[int, ...], Callable[..., Value]]] = {
    **{name: ((1,), partial(_each, function)) for name, function in _ELEMENTWISE.items()},
    **{name: ((0, 1, 2), partial(_filled, value)) for name, value in _FILLS.items()},
    **{name: ((0,), partial(number, value)) for name, value in _CONSTANTS.items()},
    **{name: ((1, 2), partial(_reduce, function)) for name, function in _REDUCTIONS.items()},
    "max": ((1, 2), partial(_extreme, np.fmax)),
    "min": ((1, 2), partial(_extreme, np.fmin)),
    "mod": ((2,), partial(elementwise, _mod)),
    "atan2": ((2,), partial(elementwise, np.arctan2)),
    "hypot": ((2,), partial(elementwise, np.hypot)),
    "size": ((1, 2), _size),
    "numel": ((1,), lambda value: _size(value).prod(keepdims=True)),
    "length": ((1,), lambda value: number(max(shape_of(value)) * (0 not in shape_of(value)))),
    "isempty": ((1,), lambda value: number(0 in shape_of(value))),
    "find": ((1,), _find),
    "ismember": ((2,), lambda value, among: np.isin(numbers(value), numbers(among))),
    "repmat": ((2, 3), _repmat),
    "strcmp": ((2,), _strcmp),
    "struct": (range(0, 200, 2), _struct),
    "isfield": ((2,), lambda struct, name: number(_has_field(struct, name))),
    "rmfield": ((2,), _rmfield),
    "idx_dcline": ((0,), lambda: {name: number(k) for name, k in _DCLINE_COLUMNS.items()}),
}
