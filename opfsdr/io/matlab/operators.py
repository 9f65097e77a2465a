"""Arithmetic, comparison and logic on real arrays."""

import math
from collections.abc import Callable

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.io.matlab.syntax import ScriptError
from opfsdr.io.matlab.values import Array, Value, check_size, describe, logical, numbers, scalar

_ELEMENTWISE: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "&": lambda a, b: logical(a) & logical(b),
    "|": lambda a, b: logical(a) | logical(b),
    "^": lambda a, b: real_only(np.power, a, b),
    ".^": lambda a, b: real_only(np.power, a, b),
}


def unary(operator: str, value: Value) -> Array:
    if operator in ("~", "!"):
        return ~logical(value)
    return -numbers(value) if operator == "-" else numbers(value)


def binary(operator: str, left: Value, right: Value) -> Array:
    a, b = numbers(left), numbers(right)
    if operator == "*" and a.size != 1 and b.size != 1:
        if a.shape[1] != b.shape[0]:
            raise ScriptError(f"{describe(a)} cannot be multiplied by {describe(b)}. Is .* meant?")
        check_size(*a.shape, b.shape[1])
        return a @ b
    if operator in ("/", "^") and (b.size != 1 or (operator == "^" and a.size != 1)):
        raise ScriptError(f"'{operator}' of matrices cannot be evaluated. Is .{operator} meant?")
    return elementwise(_ELEMENTWISE[operator], a, b)


def elementwise(function: Callable[..., Array], left: Value, right: Value) -> Array:
    """An extent of 1 stretches to match the other operand's."""
    a, b = numbers(left), numbers(right)
    if a.shape != b.shape:
        if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
            raise ScriptError(f"the sizes of {describe(a)} and {describe(b)} do not match")
        check_size(*map(max, a.shape, b.shape))
    return function(a, b)


def real_only(function: Callable[..., Array], *operands: Floats) -> Array:
    """NumPy gives NaN where MATLAB would go on with a complex number."""
    result = function(*operands)
    undefined = np.isnan(result)
    for operand in operands:
        undefined &= ~np.isnan(operand)
    if undefined.any():
        raise ScriptError("the result is a complex number, which a case cannot hold")
    return result


def colon(parts: list[Value]) -> Floats:
    """first:last or first:step:last."""
    first, last = scalar(parts[0]), scalar(parts[-1])
    step = scalar(parts[1]) if len(parts) == 3 else 1.0
    steps = (last - first) / step if step else -1.0
    if steps < 0:
        return np.zeros((1, 0))
    check_size(1, steps + 1)
    # 0:0.1:0.3 has four entries, though 0.3/0.1 rounds to just below 3.
    count = math.floor(steps * (1 + 4 * np.finfo(float).eps)) + 1
    return first + step * np.arange(count, dtype=float)[None, :]
