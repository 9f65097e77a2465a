"""Tokens, one at a time, so that the parser can take a whole table in one step."""

import re
from collections.abc import Callable
from typing import NamedTuple

from opfsdr.io import limits
from opfsdr.io.matlab import skim
from opfsdr.io.matlab.syntax import LimitError, ScriptError

_LOOK_AHEAD = (20_000, 100_000)
"""After this many tokens the rest are counted, which is many times as fast as parsing them."""

_TOKEN = re.compile(
    r"""(?:[ \t\f\v\xa0\u2000-\u200a\u202f\u3000\ufeff]++ | \.\.\.[^\n]*+\n? | [%\#][^\n]*+)*+
    (?: (?P<number> (?:\d++(?:\.(?![*/^'\\]|\.\.)\d*+)? | \.\d++) (?:[eEdD][-+]?\d++)? )
      | (?P<name> [A-Za-z_]\w*+ )
      | (?P<newline> \n (?:[ \t]*+(?:[%\#][^\n]*+)?\n)*+ )
      | (?P<symbol> \.[*/^'\\] | [=~!<>]= | && | \|\| | . )
      | (?P<eof> \Z ) )""",
    re.VERBOSE | re.ASCII,
)
_STRINGS = {
    quote: re.compile(rf"{quote}((?:[^{quote}\n]++|{quote}{quote})*+){quote}") for quote in "'\""
}
# A pattern that starts with a rare character is searched for several times as fast.
_BLOCK_OPENER = re.compile(r"\{(?<=[%#]\{)")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    spaced: bool
    """Whether blanks come before it, which inside brackets can start a new entry."""


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text)
        self.inside = ""
        """The bracket of the table that is being parsed, if any."""
        self._count = 0
        self._position, self._line = 0, 1
        self.seek(0)

    def seek(self, position: int) -> None:
        """Make `token` the one that follows this place in the text."""
        self._count += 1
        if self._count > limits.TOKENS or self._count in _LOOK_AHEAD:
            self._check_length(position)
        match = _TOKEN.match(self.text, position)
        assert match is not None, "any character is a symbol"
        kind = str(match.lastgroup)
        start = match.start(kind)
        self.token = Token(kind, match[kind], start, match.end(), start > position)

    def _check_length(self, position: int) -> None:
        left = limits.TOKENS - self._count
        if left < 0 or skim.count_tokens(self.text, position, self.inside, left + 1) > left:
            raise self.too_long()

    def too_long(self) -> LimitError:
        cause = f"the file has more code than the limit of {limits.TOKENS:,} tokens"
        return LimitError(cause, self.line)

    def skip(self, find_end: Callable[[str, int], skim.Skipped], start: int) -> bool:
        """Go on after the code that starts at this place, if its end can be found."""
        end, count = find_end(self.text, start)
        self._count += count
        if self._count > limits.TOKENS:
            raise self.too_long()
        if end is not None:
            self.inside = ""
            self.seek(end)
        return end is not None

    def take(self) -> Token:
        token = self.token
        self.seek(token.end)
        return token

    def accept(self, text: str) -> bool:
        found = self.token.text == text
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def name(self) -> str:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def string(self) -> str:
        quote = self.token.text
        match = _STRINGS[quote].match(self.text, self.token.start)
        if match is None:
            raise self.error("a quote opens text that the line does not close")
        self.seek(match.end())
        return match[1].replace(quote * 2, quote)

    @property
    def line(self) -> int:
        """The line of `token`. Counting on from the last one keeps the total work linear."""
        start = self.token.start
        self._line += self.text.count("\n", self._position, start)
        self._line -= self.text.count("\n", start, self._position)
        self._position = start
        return self._line

    def error(self, cause: str) -> ScriptError:
        return ScriptError(cause, self.line)

    def unexpected(self, wanted: str) -> ScriptError:
        kind, text = self.token.kind, self.token.text
        found = {"eof": "the end of the file", "newline": "the end of the line"}.get(kind)
        if found is None:
            found = repr(text[:40]) + ("" if text.isascii() else f" (U+{ord(text):04X})")
        return self.error(f"expected {wanted}, and found {found}")


def _without_block_comments(text: str) -> str:
    """Empty the lines from %{ to %}, which may nest. Every line keeps its number."""
    if not _BLOCK_OPENER.search(text):
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                pieces.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth > 0:
            depth -= 1
            if depth == 0:
                pieces.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth > 0:
        raise ScriptError(
            "this block comment is never closed by %}", text.count("\n", 0, start) + 1
        )
    return "".join([*pieces, text[start:]])
