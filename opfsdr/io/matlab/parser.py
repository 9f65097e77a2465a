"""From text to a syntax tree, by recursive descent with MATLAB's precedence."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from opfsdr.io import limits
from opfsdr.io.matlab import skim, tables
from opfsdr.io.matlab.scanner import Scanner
from opfsdr.io.matlab.syntax import (
    Assignment,
    Brackets,
    Chain,
    Command,
    Constant,
    Expression,
    For,
    If,
    LimitError,
    Marker,
    Range,
    Reference,
    Script,
    ScriptError,
    Statement,
    Subscript,
    Unary,
    Unreadable,
)

_LEVELS = ("||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {operator: k for k, level in enumerate(_LEVELS) for operator in level.split()}
_SIGNS = ("-", "+", "~", "!")
_ENDS = ("end", "endif", "endfor", "endfunction")
_CLOSERS = (*_ENDS, "else", "elseif", "function")
_COMMANDS = ("return", "break", "continue", "clear", "clc")
_UNSUPPORTED = ("while", "switch", "try", "global", "persistent", "parfor", "classdef", "do")
_TARGET_LIST = re.compile(
    r"\[(?:[\w \t,~]|\.\.\.[^\n]*+\n|\.)*+\][ \t]*+(?:\.\.\..*+\n\s*+)?=(?!=)"
)
_FIELD = re.compile(r"(\w++)\.([A-Za-z]\w*+)", re.ASCII)


def parse(text: str) -> Script:
    return _Parser(Scanner(text)).script()


class _Parser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.depth = self.loops = 0
        self.functions: set[str] = set()

    def script(self) -> Script:
        scanner = self.scanner
        self._skip_separators()
        is_function = scanner.accept("function")
        outputs = self._header() if is_function else []
        body = self._block()
        self._further_functions()
        if is_function and scanner.token.text in _ENDS:
            scanner.take()
            self._skip_separators()
            self._further_functions()
        if scanner.token.kind != "eof":
            raise scanner.unexpected("the end of the file")
        return Script(outputs, body, self.functions)

    def _further_functions(self) -> None:
        """They act only if called, which is refused. So they may hold any code."""
        scanner = self.scanner
        while scanner.accept("function"):
            name = ""
            while scanner.token.kind not in ("newline", "eof") and scanner.token.text != "(":
                if scanner.token.kind == "name":
                    name = scanner.token.text
                scanner.take()
            self.functions.add(name)
            if not scanner.skip(skim.function_end, scanner.token.start):
                raise scanner.error(f"the function '{name}' leaves a bracket open")
            if scanner.token.text in _ENDS:
                scanner.take()
                self._skip_separators()
                if scanner.token.kind != "eof" and scanner.token.text not in _CLOSERS:
                    raise scanner.error(f"code after the function '{name}' cannot be evaluated")

    def _header(self) -> list[str]:
        scanner, outputs = self.scanner, []
        if scanner.accept("["):
            while not scanner.accept("]"):
                outputs.append(scanner.name())
                scanner.accept(",")
        else:
            outputs.append(scanner.name())
        if not scanner.accept("="):
            raise scanner.error("the function returns nothing, so it is not a case")
        # MATLAB goes by the file's name, so this one may be anything, such as case-2030.v2.
        while scanner.token.kind not in ("newline", "eof") and scanner.token.text not in "(,;":
            scanner.take()
        self._parameters()
        return outputs

    def _parameters(self) -> None:
        scanner = self.scanner
        if scanner.accept("("):
            while not scanner.accept(")"):
                if not scanner.accept("~"):
                    scanner.name()
                scanner.accept(",")

    def _block(self) -> list[Statement]:
        scanner, body = self.scanner, []
        with self._nested():
            self._skip_separators()
            while scanner.token.kind != "eof" and scanner.token.text not in _CLOSERS:
                body.append(self._statement())
                if not self._skip_separators() and scanner.token.text not in ("", *_CLOSERS):
                    raise scanner.unexpected("the end of the statement")
        return body

    def _skip_separators(self) -> bool:
        found = False
        while self.scanner.token.kind == "newline" or self.scanner.token.text in (",", ";"):
            self.scanner.take()
            found = True
        return found

    def _statement(self) -> Statement:
        scanner = self.scanner
        line, word = scanner.line, scanner.token.text
        if word == "if":
            return self._if(line)
        if word == "for":
            return self._for(line)
        if word in _UNSUPPORTED:
            raise scanner.error(f"a '{word}' statement cannot be evaluated")
        if word in ("break", "continue") and not self.loops:
            raise scanner.error(f"'{word}' is outside a loop")
        if word in _COMMANDS:
            scanner.take()
            words = []
            while word == "clear" and scanner.token.kind == "name":
                words.append(scanner.name())
            return Command(line, word, words)
        if _TARGET_LIST.match(scanner.text, scanner.token.start):
            return Assignment(line, self._targets(), self._expression())
        if scanner.token.kind != "name":
            # A row of numbers after the ] of its table would otherwise be lost without a word.
            raise scanner.unexpected("a statement")
        field = _FIELD.match(scanner.text, scanner.token.start)
        if field is None:
            return self._assignment(line)
        try:
            statement = self._assignment(line)
            if scanner.token.kind != "newline" and scanner.token.text not in (*_CLOSERS, *",;", ""):
                raise scanner.unexpected("the end of the statement")
        except ScriptError as error:
            if isinstance(error, LimitError) or not scanner.skip(skim.statement_end, field.start()):
                raise
            return Assignment(line, [Reference(field[1], [field[2]])], Unreadable(error))
        return statement

    def _assignment(self, line: int) -> Assignment:
        scanner, word = self.scanner, self.scanner.token.text
        left = self._expression()
        if isinstance(left, Reference) and scanner.accept("="):
            return Assignment(line, [left], self._expression())
        if isinstance(left, Reference) and not left.steps and scanner.token.kind == "name":
            raise scanner.error(f"the command '{word}' cannot be evaluated")
        return Assignment(line, [], left)

    def _targets(self) -> list[Reference | None]:
        scanner = self.scanner
        targets: list[Reference | None] = []
        scanner.expect("[")
        while not targets or not scanner.accept("]"):
            targets.append(None if scanner.accept("~") else self._reference(in_brackets=True))
            scanner.accept(",")
        scanner.expect("=")
        return targets

    def _if(self, line: int) -> If:
        scanner = self.scanner
        branches: list[tuple[int, Expression, list[Statement]]] = []
        while scanner.token.text == ("elseif" if branches else "if"):
            scanner.take()
            branches.append((scanner.line, self._expression(), self._block()))
        if scanner.accept("else"):
            branches.append((line, Constant(np.ones((1, 1))), self._block()))
        self._end("if", line)
        return If(line, branches)

    def _for(self, line: int) -> For:
        scanner = self.scanner
        scanner.take()
        enclosed = scanner.accept("(")
        variable = scanner.name()
        scanner.expect("=")
        values = self._expression()
        if enclosed:
            scanner.expect(")")
        self.loops += 1
        body = self._block()
        self.loops -= 1
        self._end("for", line)
        return For(line, variable, values, body)

    def _end(self, keyword: str, line: int) -> None:
        if self.scanner.token.text not in _ENDS:
            raise ScriptError(f"this '{keyword}' has no 'end'", line)
        self.scanner.take()

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self._too_deep("code is")
        try:
            yield
        finally:
            self.depth -= 1

    def _too_deep(self, what: str) -> LimitError:
        cause = f"{what} nested beyond the limit of {limits.NESTING} levels"
        return LimitError(cause, self.scanner.line)

    def _expression(self, in_brackets: bool = False, level: int = 0) -> Expression:
        with self._nested():
            first = self._signed(in_brackets)
            rest: list[tuple[str, Expression | None]] = []
            while (found := self._binary_level(in_brackets)) >= level:
                operator = self.scanner.take().text
                operand = self._expression(in_brackets, found + 1)
                if operator != ":":
                    rest.append((operator, operand))
                    continue
                parts = [Chain(first, rest), operand]
                if self.scanner.accept(":"):
                    parts.append(self._expression(in_brackets, found + 1))
                if self.scanner.token.text == ":":
                    raise self.scanner.error("a range has at most three parts")
                first, rest = Range(parts), []
            return Chain(first, rest) if rest else first

    def _binary_level(self, in_brackets: bool) -> int:
        """The precedence of the next token as a binary operator, or -1. [a -b] has two entries."""
        token = self.scanner.token
        may_be_sign = in_brackets and token.spaced and token.text in _SIGNS
        if may_be_sign and self.scanner.text[token.end : token.end + 1] not in " \t":
            return -1
        return _PRECEDENCE.get(token.text, -1)

    def _signed(self, in_brackets: bool, exponent: bool = False) -> Expression:
        """-a^b is -(a^b), and a^-b^c is (a^-b)^c."""
        scanner = self.scanner
        if scanner.token.text in _SIGNS:
            with self._nested():
                return Unary(scanner.take().text, self._signed(in_brackets, exponent))
        first = self._primary(in_brackets)
        rest: list[tuple[str, Expression | None]] = []
        while not exponent:
            token = scanner.token
            if token.text in ("^", ".^"):
                rest.append((scanner.take().text, self._signed(in_brackets, exponent=True)))
            elif token.text in ("'", ".'") and not (in_brackets and token.spaced):
                rest.append((scanner.take().text, None))
            else:
                break
        return Chain(first, rest) if rest else first

    def _primary(self, in_brackets: bool) -> Expression:
        scanner = self.scanner
        token = scanner.token
        if token.kind == "number":
            number = float(scanner.take().text.lower().replace("d", "e"))
            return Constant(np.full((1, 1), number))
        if scanner.accept("end"):
            return Marker("end")
        if token.kind == "name":
            return self._reference(in_brackets)
        if token.text in ("'", '"'):
            return Constant(scanner.string())
        if token.text in ("[", "{"):
            return self._brackets()
        if token.text == "@":
            raise scanner.error("function handles, as in userfcn, cannot be evaluated or modelled")
        if not scanner.accept("("):
            raise scanner.unexpected("a value")
        inner = self._expression()
        scanner.expect(")")
        return Chain(inner, [])

    def _reference(self, in_brackets: bool) -> Reference:
        scanner = self.scanner
        name = scanner.name()
        steps: list[str | Subscript] = []
        while not (in_brackets and scanner.token.spaced):
            if scanner.accept("."):
                steps.append(scanner.name())
            elif scanner.token.text in ("(", "{"):
                steps.append(self._subscript())
            else:
                break
            if len(steps) > limits.NESTING:
                raise self._too_deep("fields are")
        return Reference(name, steps)

    def _subscript(self) -> Subscript:
        scanner = self.scanner
        closer = ")" if scanner.take().text == "(" else "}"
        arguments: list[Expression] = []
        while not scanner.accept(closer):
            if arguments and not scanner.accept(","):
                raise scanner.unexpected(f"',' or '{closer}'")
            arguments.append(Marker(":") if scanner.accept(":") else self._expression())
        return Subscript(arguments, braces=closer == "}")

    def _brackets(self) -> Expression:
        scanner = self.scanner
        line, start, cell = scanner.line, scanner.token.end, scanner.token.text == "{"
        if cell:
            bulk = tables.name_column(scanner.text, start)
        else:
            bulk = tables.number_table(scanner.text, start, line)
        if bulk is not None:
            scanner.seek(bulk[1])
            return bulk[0]

        opener, closer = scanner.take().text, "}" if cell else "]"
        outer, scanner.inside = scanner.inside, opener
        rows, lines = [], []
        while not scanner.accept(closer):
            if scanner.token.kind == "eof":
                raise ScriptError(f"this '{opener}' is never closed. Is the file cut short?", line)
            if scanner.token.kind == "newline" or scanner.token.text == ";":
                scanner.take()
            else:
                lines.append(scanner.line)
                rows.append(self._row(closer, line))
        scanner.inside = outer
        return Brackets(rows, np.array(lines, dtype=np.int64), cell)

    def _row(self, closer: str, opened: int) -> list[Expression]:
        scanner = self.scanner
        row: list[Expression] = []
        while True:
            run = tables.number_run(scanner.text, scanner.token.start) if closer == "]" else None
            if run is None:
                row.append(self._expression(in_brackets=True))
            else:
                row.append(Constant(run[0]))
                scanner.seek(run[1])
            separated = scanner.accept(",") or scanner.token.spaced
            if scanner.token.kind in ("newline", "eof") or scanner.token.text in (";", closer):
                return row
            if scanner.token.text == "=":
                raise scanner.error(f"the table that starts on line {opened} has no '{closer}'")
            if not separated:
                raise scanner.unexpected(f"a blank, a comma or '{closer}' after the entry")
