"""Tables of plain numbers or names, read in bulk. They are nearly all of a case file.

Each function returns None for what it is not sure of, which the parser then reads entry by entry.
"""

import re
from itertools import repeat

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.io import limits
from opfsdr.io.matlab.syntax import Constant, LimitError, ScriptError

_PLAIN_CHARACTERS = b"-+0123456789.eE \t\n;,"
_NUMBERS = re.compile(r"(?:[-+0-9.eE \t\n;,]++|[Ii]nf|NaN|nan|[%#][^\n]*+)*+\]")
_COMMENT = re.compile(r"[%#][^\n]*+")
_INNER_SEMICOLON = re.compile(r";[ \t]*+[^\n]")
_LONE_COMMA = re.compile(r",[ \t]*+,")
_BLANK_SEPARATOR = re.compile(r"[0-9][ \t]++[-+0-9]")
_NOT_A_DECIMAL = re.compile(r"\.|,[^0-9]|,[0-9]++,")
_INNER_COMMA = re.compile(r"[0-9],[0-9]")
_PADDED_AFTER_COMMA = re.compile(r"[0-9],0[0-9]")

_NUMBER = r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?|[Ii]nf\b)"
# A number is a whole entry if a comma, another number or the row's end follows.
_WHOLE = rf"{_NUMBER}(?=[ \t]*+[,;\n%\]]|[ \t]++{_NUMBER})"
_RUN = re.compile(rf"{_WHOLE}(?:[ \t]*+,?[ \t]*+{_WHOLE}){{0,999}}+")

_GAP = r"(?:[ \t\n]++|%[^\n]*+)*+"
_NAME = re.compile(rf"{_GAP}'((?:[^'\n]++|'')*+)'[ \t]*+(?:;|(?=[%\n}}])|\Z)")
_NAMES = re.compile(
    rf"(?:{_NAME.pattern.replace('((?:', '(?:(?:')}){{1,{limits.TOKENS}}}+(){_GAP}\}}"
)

DECIMAL_COMMAS = "numbers seem to have decimal commas. Write 0.5, not 0,5"


def number_table(text: str, start: int, line: int) -> tuple[Constant, int] | None:
    """The table that starts after a [ on this line, and the place after its ]."""
    block = _number_block(text, start)
    if block is None:
        return None
    end = start + len(block) + 1
    if "%" in block or "#" in block:
        block = _COMMENT.sub("", block)
    if len(block) > limits.ARRAY_ENTRIES:
        _refuse_oversize(block, line)
    if "," in block:
        _refuse_decimal_commas(block, line)
        if _LONE_COMMA.search(block):
            return None
        block = block.replace(",", " ")

    rows = block.split("\n")
    lines = np.arange(line, line + len(rows))
    if _INNER_SEMICOLON.search(block):
        lines = np.repeat(lines, [row.count(";") + 1 for row in rows])
        rows = ";".join(rows).split(";")
    lines = lines[np.fromiter(map(bool, map(str.lstrip, rows, repeat(" \t;"))), dtype=bool)]
    if len(lines) == 0:
        return Constant(np.zeros((0, 0))), end
    try:
        # Each semicolon that is left ends its row, as a comment would.
        return Constant(np.loadtxt(rows, ndmin=2, comments=";"), lines), end
    except ValueError:
        return None


def number_run(text: str, start: int) -> tuple[Floats, int] | None:
    """The plain numbers that a row goes on with, and the place after the last."""
    match = _RUN.match(text, start)
    if match is None:
        return None
    return np.array([match[0].replace(",", " ").split()], dtype=float), match.end()


def name_column(text: str, start: int) -> tuple[Constant, int] | None:
    """The column of quoted names that starts after a {, and the place after its }."""
    match = _NAMES.match(text, start)
    if match is None:
        return None
    block = text[start : match.end(1)]
    if "%" in block or "''" in block:
        names = [name.replace("''", "'") for name in _NAME.findall(block)]
    else:
        names = block.split("'")[1::2]
    return Constant(np.array(names, dtype=object).reshape(-1, 1)), match.end()


def plain_end(text: str, start: int, opener: str) -> int | None:
    """The place after the closing bracket, if only numbers or names stand before it."""
    match = {"[": _NUMBERS, "{": _NAMES}[opener].match(text, start) if opener != "(" else None
    return match.end() if match else None


def run_end(text: str, start: int) -> int:
    """The place after the plain numbers that a row goes on with."""
    match = _RUN.match(text, start)
    return match.end() if match else start


def has_decimal_comma(row: str) -> bool:
    """Whether a row whose length is wrong has the look of one with decimal commas."""
    row = _COMMENT.sub("", row)
    return bool(_INNER_COMMA.search(row) and _BLANK_SEPARATOR.search(row))


def _number_block(text: str, start: int) -> str | None:
    """The text up to the ], if it holds only numbers and comments. Most tables need no pattern."""
    end = text.find("]", start)
    block = text[start : max(start, end)]
    if end >= 0 and block.isascii() and not block.encode().translate(None, _PLAIN_CHARACTERS):
        return block
    match = _NUMBERS.match(text, start)
    return text[start : match.end() - 1] if match else None


def _refuse_decimal_commas(block: str, line: int) -> None:
    """MATLAB would take 0,5 for two entries, and with as many in each row it would not object."""
    if _BLANK_SEPARATOR.search(block):
        pattern = _PADDED_AFTER_COMMA if _NOT_A_DECIMAL.search(block) else _INNER_COMMA
        if found := pattern.search(block):
            raise ScriptError(DECIMAL_COMMAS, line + block.count("\n", 0, found.start()))


def _refuse_oversize(block: str, line: int) -> None:
    characters = np.frombuffer(block.encode(), dtype=np.uint8)
    blank = (characters <= ord(" ")) | (characters == ord(";")) | (characters == ord(","))
    entries, rows = np.count_nonzero(blank[:-1] > blank[1:]), block.count("\n") + block.count(";")
    if max(int(entries), rows) > limits.ARRAY_ENTRIES:
        raise LimitError(f"a table is over the limit of {limits.ARRAY_ENTRIES:,} entries", line)
