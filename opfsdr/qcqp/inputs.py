"""Checks on a caller's arrays. Each failure is an InputError that names the argument."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from opfsdr.errors import InputError

Matrix: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix

HERMITIAN_TOLERANCE = 1e-10
"""Asymmetry up to this share of the largest entry is rounding, and is averaged away."""

# The products of up to four such numbers neither overflow nor lose digits to underflow.
LARGEST = 1e60


def numbers(
    name: str,
    value: Matrix,
    shape: tuple[int, ...] | None = None,
    *,
    real: bool = True,
    infinite: bool = False,
) -> NDArray[Any]:
    """A dense copy in double precision."""
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)  # type: ignore[union-attr]
        if array.dtype.kind not in "biufcO" or value is None:
            raise TypeError
        array = array.astype(complex if array.dtype.kind == "c" else float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers, in rows of equal length") from None
    if shape is not None and array.shape != shape:
        wanted = f"have shape {shape}" if shape else "be one number"
        raise InputError(f"{name} must {wanted}, but has shape {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN")
    if not infinite and np.isinf(array).any():
        raise InputError(f"{name} holds an infinite value")
    if (np.abs(array[np.isfinite(array)]) > LARGEST).any():
        raise InputError(f"{name} holds a number beyond {LARGEST:g}; rescale the problem")
    if real and array.imag.any():
        raise InputError(f"{name} must be real")
    return array.real.copy() if real else array


def scalar(name: str, value: ArrayLike) -> float:
    return float(numbers(name, value, ()))


def count(name: str, value: int, least: int) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def choice(name: str, value: object, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def hermitian(name: str, value: Matrix, order: int | None = None) -> sp.coo_array:
    """The matrix, exactly Hermitian and without stored zeros."""
    given: Any = value if sp.issparse(value) else numbers(name, value, real=False)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.shape[0]:
        raise InputError(f"{name} must be a square matrix, but has shape {given.shape}")
    if order is not None and given.shape[0] != order:
        raise InputError(f"{name} must have shape {(order, order)}, but has shape {given.shape}")
    matrix = sp.csr_array(given, copy=True)
    matrix.data = numbers(name, matrix.data, real=False)
    skew = sp.coo_array(matrix - matrix.conj().T)
    if skew.nnz and abs(skew).max() > HERMITIAN_TOLERANCE * abs(matrix).max():
        at = np.abs(skew.data).argmax()
        i, j = skew.row[at], skew.col[at]
        other = f" and [{j}, {i}] is {matrix[j, i]:g}" if i != j else ""
        kind = "Hermitian" if matrix.dtype.kind == "c" else "symmetric (Hermitian)"
        raise InputError(f"{name} is not {kind}: entry [{i}, {j}] is {matrix[i, j]:g}{other}")
    result = sp.coo_array((matrix + matrix.conj().T) / 2)
    result.eliminate_zeros()
    return result
