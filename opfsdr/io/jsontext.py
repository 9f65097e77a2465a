"""From JSON text to plain data, within the limits on what a file may ask for."""

import json
from typing import Any

import numpy as np

from opfsdr.errors import InputError
from opfsdr.io import limits

_CHUNK = 2**22


def parse_json(text: str, source: str = "") -> Any:
    """Messages call the file `source`. Text that was a string in another document has none."""
    try:
        if _has_too_many_entries(text):
            raise InputError(f"holds more than the limit of {limits.ARRAY_ENTRIES:,} entries")
        return json.loads(text)
    except json.JSONDecodeError as error:
        source = source and f"{source}, line {error.lineno}"
        cause = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
    except RecursionError:
        cause = str(too_deep())
    except ValueError as error:
        cause = str(error)
    raise InputError(f"{source}: {cause}" if source else cause)


def too_deep() -> InputError:
    return InputError(f"values are nested beyond the limit of {limits.NESTING} levels")


def _has_too_many_entries(text: str) -> bool:
    """Each entry follows a comma or an opening bracket that is not inside a string."""
    if len(text) <= limits.ARRAY_ENTRIES or sum(map(text.count, ",[{")) <= limits.ARRAY_ENTRIES:
        return False
    unescaped = text.encode("ascii", "replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    codes, entries, quoted = np.frombuffer(unescaped, dtype=np.uint8), 0, False
    for start in range(0, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK]
        inside = np.logical_xor.accumulate(chunk == ord('"')) ^ quoted
        marks = (chunk == ord(",")) | (chunk == ord("[")) | (chunk == ord("{"))
        entries += int(np.count_nonzero(marks & ~inside))
        if entries > limits.ARRAY_ENTRIES:
            return True
        quoted = inside[-1]
    return False
