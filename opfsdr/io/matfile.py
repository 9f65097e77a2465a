"""MATLAB's MAT-files, up to version 7.

scipy.io.loadmat is not used for versions 5 to 7: one damaged byte can crash the process in it, and
it inflates and allocates whatever a file asks for.
"""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import limits
from opfsdr.io.matpower import USED, case_from_fields, find_struct
from opfsdr.io.text import too_large

_HEADER = 128
# The types of the file's elements, and the classes of its arrays.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CHARACTER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 17: 2, 18: 4}
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_DAMAGE = (ValueError, KeyError, IndexError, StopIteration, struct.error, zlib.error)
_RESAVE = "Save it again with save('-v7', ...) or savecase"


@dataclass(frozen=True)
class _Unread:
    """A sparse matrix, an object or a function handle. Only whether it is empty matters."""

    shape: tuple[int, ...]


def is_mat_file(data: bytes, name: str) -> bool:
    """By its content. Version 4 has no signature, and starts with a small binary number."""
    signed = data.startswith((b"MATLAB ", b"# Created by Octave", b"Octave-1-", b"\x89HDF"))
    return signed or (name.lower().removesuffix(".gz").endswith(".mat") and b"\0" in data[:4])


def case_from_mat(data: bytes, source: str) -> Case:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"{source}: MAT-files of version 7.3 (HDF5) cannot be read. {_RESAVE}")
    if data.startswith((b"#", b"Octave")):
        raise InputError(f"{source}: this is Octave's own format, not a MAT-file. {_RESAVE}")
    try:
        variables = _Reader(data, source).variables() if b"\0" not in data[:4] else _version_4(data)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{source}: the MAT-file is damaged or cut short") from None
    name = find_struct(variables, source)
    return case_from_fields(variables[name] if name else {"version": "1"} | variables, source)


def _version_4(data: bytes) -> dict[str, Any]:
    """Plain matrices, uncompressed. SciPy reads these in Python."""
    from scipy.io import loadmat

    try:
        variables = loadmat(io.BytesIO(data))
    except Exception as error:
        raise ValueError from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Reader:
    def __init__(self, data: bytes, source: str) -> None:
        self.data, self.source = memoryview(data), source
        self.order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
        self.bytes_left = limits.FILE_BYTES
        self.arrays = self.entries = 0

    def variables(self) -> dict[str, Any]:
        variables = {}
        for kind, body in self._elements(self.data[_HEADER:]):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._inflate(body)))
            name, value = self._array(kind, body, 0)
            if name:
                variables[name] = value
        return variables

    def _inflate(self, body: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, self.bytes_left + 1)
        self.bytes_left -= len(data)
        if self.bytes_left < 0:
            raise too_large(self.source)
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each has a type and a length. One of up to four bytes has both in a single word."""
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError
            yield kind, data[start : start + size]
            position = end

    def _numbers(self, element: tuple[int, memoryview]) -> NDArray[Any]:
        return np.frombuffer(element[1], self.order + _NUMBERS[element[0]])

    def _integers(self, element: tuple[int, memoryview]) -> tuple[int, ...]:
        if element[0] not in (5, 6) or len(element[1]) > 128:
            raise ValueError
        return struct.unpack(f"{self.order}{len(element[1]) // 4}I", element[1])

    def _count(self, size: int, depth: int) -> None:
        self.arrays += 1
        self.entries += size
        for what, amount, limit in (
            ("levels of nesting", depth, limits.NESTING),
            ("arrays", self.arrays, limits.TOKENS),
            ("entries in an array", size, limits.ARRAY_ENTRIES),
            ("entries in all", self.entries, limits.COMPUTED_ENTRIES),
        ):
            if amount > limit:
                raise InputError(f"{self.source}: holds more than the limit of {limit:,} {what}")

    def _array(self, kind: int, body: memoryview, depth: int) -> tuple[str, Any]:
        """Its name and its value. The elements are the flags, the shape, the name, the content."""
        if kind != _MATRIX:
            raise ValueError
        if len(body) == 0:
            self._count(0, depth)
            return "", np.zeros((0, 0))
        parts = self._elements(body)
        flags = self._integers(next(parts))[0]
        array_class = flags & 0xFF
        shape = (1, 1) if array_class == _OPAQUE else self._integers(next(parts))
        name = str(next(parts)[1], "latin-1")
        if len(shape) != 2 or array_class not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            self._count(0, depth)
            return name, _Unread(shape)
        self._count(math.prod(max(extent, 1) for extent in shape), depth)
        if array_class == _CHAR:
            return name, self._text(next(parts), shape) if 0 not in shape else ""
        if array_class in _NUMERIC:
            values = self._numbers(next(parts)).astype(float)
            if flags & _COMPLEX_FLAG:
                values = values + 1j * self._numbers(next(parts))
            return name, values.reshape(shape, order="F")
        entries: list[Any]
        if array_class == _CELL:
            entries = [self._array(*part, depth + 1)[1] for part in parts]
        else:
            entries = self._structs(parts, depth)
            if shape == (1, 1):
                return name, entries[0]
            shape = (len(entries), 1)
        return name, np.fromiter(entries, dtype=object).reshape(shape, order="F")

    def _field(self, name: str, kind: int, body: memoryview, depth: int) -> tuple[str, Any]:
        """What a field holds that is never used cannot refuse the file."""
        try:
            return self._array(kind, body, depth)
        except _DAMAGE as error:
            if name in USED or isinstance(error, InputError):
                raise
            return "", _Unread((1, 1))

    def _structs(self, parts: Iterator[tuple[int, memoryview]], depth: int) -> list[dict[str, Any]]:
        width = max(self._integers(next(parts))[0], 1)
        packed = str(next(parts)[1], "latin-1")
        self._count(len(packed) * 8, depth)
        fields = [packed[k : k + width].partition("\0")[0] for k in range(0, len(packed), width)]
        names = itertools.cycle(fields or [""])
        values = [self._field(next(names), *part, depth + 1)[1] for part in parts]
        if not fields:
            return [{}]
        starts = range(0, len(values), len(fields))
        return [dict(zip(fields, values[k : k + len(fields)], strict=True)) for k in starts]

    def _text(self, element: tuple[int, memoryview], shape: tuple[int, ...]) -> Any:
        """A str, or a cell with one for each row of a character matrix."""
        kind, body = element
        end = "le" if self.order == "<" else "be"
        by_width = {1: "latin-1", 2: f"utf-16-{end}", 4: f"utf-32-{end}"}
        text = str(body, "utf-8" if kind == _UTF8 else by_width[_CHARACTER_BYTES[kind]], "replace")
        if shape[0] == 1:
            return text
        if shape[0] > min(len(body), limits.TOKENS):
            raise ValueError
        return np.array([[text[k :: shape[0]].rstrip()] for k in range(shape[0])], dtype=object)
