"""A fast pass over code without parsing it: to skip what is never run, and to count tokens."""

import re
from collections.abc import Iterator
from itertools import islice

from opfsdr.io import limits
from opfsdr.io.matlab import tables

_PIECE = re.compile(
    r"""(?:[ \t]++|\.\.\..*+\n?|[%\#].*+)*+
    ( \.?[A-Za-z_]\w*+'*+ | [0-9.]++(?:[eEdD][-+]?[0-9]++)?'*+ | [)\]}]'*+
    | '(?:[^'\n]++|'')*+' | "[^"\n]*+" | [=~!<>]= | \n(?:[ \t]*+(?:[%\#].*+)?\n)*+ | . | \Z )""",
    re.VERBOSE,
)
_OPENERS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "spmd")
_CLOSER = re.compile(r"end(_try_catch|_unwind_protect|if|for|parfor|while|switch|function)?|until")

Piece = tuple[str, int, str]
"""Its text, its start, and the innermost bracket that is open after it."""
Skipped = tuple[int | None, int]
"""The place where some code ends, if it does, and the number of its tokens."""


def count_tokens(text: str, start: int, inside: str, most: int) -> int:
    """About how many tokens follow, up to `most`. It errs on the low side."""
    return sum(1 for _ in islice(_pieces(text, start, inside), most))


def statement_end(text: str, start: int) -> Skipped:
    """Where the statement that starts here ends, unless its brackets or quotes leave a doubt."""
    for count, (piece, place, inside) in enumerate(_pieces(text, start)):
        if not inside and piece[:1] in ("", "\n", ";", ","):
            return place, count
        unclosed = (piece, inside) in (("=", "["), ("=", "{")) or piece[:1] + inside == "\n("
        if unclosed or piece in ("'", '"') or count > limits.TOKENS:
            break
    return None, count


def function_end(text: str, start: int) -> Skipped:
    """Where a function's body ends: at its `end`, at the next function, or with the file."""
    depth = 0
    for count, (piece, place, inside) in enumerate(_pieces(text, start)):
        if not inside:
            depth += (piece in _OPENERS) - (_CLOSER.fullmatch(piece) is not None)
            if depth < 0 or piece in ("", "function"):
                return place, count
        if count > limits.TOKENS:
            break
    return None, count


def _pieces(text: str, start: int, inside: str = "") -> Iterator[Piece]:
    """As for the parser, a table of plain numbers or names, or a run of numbers in one, is one."""
    brackets = ["", *inside]
    while True:
        match = _PIECE.match(text, start)
        assert match is not None, "any character is a piece"
        piece, place, start = match[1], match.start(1), match.end()
        first = piece[:1]
        if first in "([{" and first:
            end = tables.plain_end(text, start, first)
            if end is None:
                brackets.append(first)
            start = end or start
            while end and text.startswith("'", start):
                start += 1
        elif first in ")]}" and first and len(brackets) > 1:
            brackets.pop()
        elif brackets[-1] == "[" and first in "+-.0123456789Ii":
            start = max(start, tables.run_end(text, place))
        yield piece, place, brackets[-1]
        if not piece:
            return
