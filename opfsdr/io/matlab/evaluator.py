"""Evaluate a syntax tree, within the limits on work and size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfsdr.arrays import Ints
from opfsdr.io import limits
from opfsdr.io.matlab import functions, operators, tables, values
from opfsdr.io.matlab.parser import parse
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
    Range,
    Reference,
    ScriptError,
    Statement,
    Subscript,
    Unary,
    Unreadable,
)
from opfsdr.io.matlab.values import Index, Value

# The bulk reader takes these for numbers without looking for a variable.
_RESERVED = ("Inf", "inf", "NaN", "nan")


@dataclass(frozen=True)
class Workspace:
    outputs: list[str]
    variables: dict[str, Value]
    lines: dict[tuple[str, ...], Ints]
    """The line of each row, for the tables that are spelled out, by variable and fields."""


Loader = Callable[[str], Value | None]
"""The struct of the case with this name, or None if there is no such case."""


def evaluate(text: str, load: Loader = lambda name: None) -> Workspace:
    """Raises ScriptError, with a line, for any statement that it cannot evaluate.

    A field whose value cannot be found becomes Unreadable instead, since it may never be used.
    """
    script = parse(text)
    evaluator = _Evaluator(text, script.functions, load)
    try:
        with np.errstate(all="ignore"):
            evaluator.run(script.body)
    finally:
        for error in evaluator.deferred:
            raise error from None
    return Workspace(script.outputs, evaluator.variables, evaluator.lines)


class _Evaluator:
    """No two variables share an array, so an assignment to some entries can work in place."""

    def __init__(self, text: str, own_functions: set[str], load: Loader) -> None:
        self.text, self.own_functions, self.load = text, own_functions, load
        self.variables: dict[str, Any] = {}
        self.deferred: dict[ScriptError, None] = {}
        """Why variables are Unreadable. That is excused only for those that go into a field."""
        self.lines: dict[tuple[str, ...], Ints] = {}
        self.extents: list[int] = []
        """What `end` stands for in each enclosing subscript."""
        self.operations = self.entries = 0

    def run(self, body: list[Statement]) -> str | None:
        """Returns the word that ended the block early: return, break or continue."""
        for statement in body:
            try:
                jump = self._execute(statement)
            except ScriptError as error:
                error.line = error.line or statement.line
                raise
            if jump:
                return jump
        return None

    def _charge(self, entries: int, operations: int = 1) -> None:
        self.entries += entries
        self.operations += operations
        if self.operations > limits.OPERATIONS:
            raise LimitError(f"the file needs over {limits.OPERATIONS:,} operations, the limit")
        if self.entries > limits.COMPUTED_ENTRIES:
            raise LimitError(
                f"the file computes over {limits.COMPUTED_ENTRIES:,} entries in all, the limit"
            )

    def _charged(self, value: Value) -> Value:
        # An entry of a cell is a Python object, and that much slower.
        self._charge(math.prod(values.shape_of(value)) * (20 if values.is_cell(value) else 1))
        return value

    def _execute(self, statement: Statement) -> str | None:
        self._charge(0)
        match statement:
            case Assignment():
                self._assign_or_defer(statement)
            case If():
                for line, condition, body in statement.branches:
                    if self._holds(condition, line):
                        return self.run(body)
            case For():
                return self._loop(statement)
            case Command(name="clear"):
                everything = statement.words in ([], ["all"], ["variables"])
                for name in list(self.variables) if everything else statement.words:
                    self.variables.pop(name, None)
            case Command(name="return" | "break" | "continue"):
                return statement.name
        return None

    def _holds(self, condition: Expression, line: int) -> bool:
        try:
            truth = values.logical(self._charged(self._value(condition)))
        except ScriptError as error:
            error.line = error.line or line
            raise
        return truth.size > 0 and bool(truth.all())

    def _loop(self, loop: For) -> str | None:
        table = values.numbers(self._copy(self._value(loop.values)))
        self._charge(0, table.shape[1])
        for column in table.T:
            self.variables[loop.variable] = column[:, None]
            jump = self.run(loop.body)
            if jump in ("break", "return"):
                return jump if jump == "return" else None
        return None

    def _assign_or_defer(self, statement: Assignment) -> None:
        try:
            self._assign(statement)
        except ScriptError as error:
            target = statement.targets[0] if len(statement.targets) == 1 else None
            if target is None or isinstance(error, LimitError):
                raise
            error.line = error.line or statement.line
            self.extents.clear()
            # Each keeps its frames alive, and costs as much as many operations.
            self._charge(0, 100)
            failed = Unreadable(error.with_traceback(None))
            field, holder = next(iter(target.steps), None), self.variables.get(target.name, {})
            if isinstance(field, str) and isinstance(holder, dict):
                self.variables[target.name] = holder | {field: failed}
                self.deferred.pop(error, None)
            else:
                self.variables[target.name] = failed
                self.deferred[error] = None

    def _assign(self, statement: Assignment) -> None:
        node, targets = statement.value, statement.targets
        if not targets and isinstance(node, Reference) and node.name == "define_constants":
            for constants in functions.INDEX_FUNCTIONS.values():
                self._charge(0, len(constants))
                self.variables |= {name: functions.number(k) for name, k in constants.items()}
            return
        if len(targets) < 2:
            results = [self._value(node)]
        elif isinstance(node, Reference) and node.name not in self.variables:
            results = self._call(node, len(targets))[0]
        else:
            raise ScriptError("several variables are assigned from what gives one value")
        # Only a literal [] deletes.
        deletes = isinstance(node, Constant) and np.shape(node.value) == (0, 0)
        for target, result in zip(targets, results, strict=False):
            if target is None:
                continue
            if target.name in _RESERVED:
                raise ScriptError(f"{target.name} cannot be given another value")
            self._store(self.variables, [target.name, *target.steps], self._copy(result), deletes)
            path = (target.name, *(step for step in target.steps if isinstance(step, str)))
            if len(path) > len(target.steps) or deletes:
                self.lines.pop(path, None)
                if isinstance(node, Constant | Brackets) and node.lines is not None:
                    self.lines[path] = node.lines

    def _copy(self, value: Value, depth: int = 0) -> Value:
        if depth > limits.NESTING:
            raise LimitError(f"values are nested beyond the limit of {limits.NESTING} levels")
        if isinstance(value, Unreadable):
            return value
        self._charged(value)
        if isinstance(value, str):
            return value
        if isinstance(value, dict):
            return {name: self._copy(field, depth + 1) for name, field in value.items()}
        copy = value.copy()
        if values.is_cell(value) and set(map(type, value.flat)) != {str}:
            for place, entry in np.ndenumerate(value):
                copy[place] = self._copy(entry, depth + 1)
        return copy

    def _store(
        self, holder: Any, steps: list[str | Subscript], value: Value, deletes: bool
    ) -> Value:
        """The holder, or what replaces it, with the value put where the steps lead."""
        if not steps:
            return value
        step, rest, holder = steps[0], steps[1:], _readable(holder)
        if isinstance(step, str):
            if isinstance(holder, np.ndarray) and holder.size == 0:
                holder = {}
            if not isinstance(holder, dict):
                raise ScriptError(f"{values.describe(holder)} cannot have a field '{step}'")
            holder[step] = self._store(holder.get(step, np.zeros((0, 0))), rest, value, deletes)
            return holder
        if rest:
            raise ScriptError("an assignment that goes on after a subscript cannot be evaluated")
        table = values.array(holder)
        indices = self._indices(table, step)
        if deletes and not step.braces:
            return self._charged(values.delete(table, indices))
        stored = values.store(table, indices, values.boxed(value) if step.braces else value)
        whole = [stored.size] if len(indices) == 1 else stored.shape
        counts = (
            n if isinstance(i, slice) else values.array(i).size
            for i, n in zip(indices, whole, strict=True)
        )
        self._charge(math.prod(counts))
        return stored if stored is table else self._charged(stored)

    def _indices(self, table: values.Array, subscript: Subscript) -> list[Index]:
        indices: list[Index] = []
        for k, argument in enumerate(subscript.arguments):
            extent = table.size if len(subscript.arguments) == 1 else table.shape[min(k, 1)]
            if getattr(argument, "text", "") == ":":
                indices.append(slice(None))
                continue
            self.extents.append(extent)
            indices.append(self._charged(self._value(argument)))
            self.extents.pop()
        return indices

    def _value(self, node: Expression) -> Value:
        self._charge(0)
        match node:
            case Constant():
                return node.value
            case Unreadable():
                raise node.error
            case Reference():
                return self._look_up(node)
            case Chain():
                return self._chain(node)
            case Unary():
                return self._charged(operators.unary(node.operator, self._value(node.operand)))
            case Range():
                return self._charged(operators.colon([self._value(part) for part in node.parts]))
            case Brackets():
                return self._charged(self._brackets(node))
        if node.text == "end" and self.extents:
            return functions.number(self.extents[-1])
        raise ScriptError(f"'{node.text}' means nothing outside the subscript of an array")

    def _chain(self, chain: Chain) -> Value:
        result = self._value(chain.first)
        for operator, operand in chain.rest:
            if operand is None:
                result = values.array(result).T
            elif operator in ("&&", "||"):
                truth = values.scalar(values.logical(result)) != 0
                if truth == (operator == "&&"):
                    truth = values.scalar(values.logical(self._value(operand))) != 0
                result = functions.number(truth)
            else:
                result = self._charged(operators.binary(operator, result, self._value(operand)))
        return result

    def _call(self, node: Reference, outputs: int) -> tuple[list[Value], list[str | Subscript]]:
        """The function's results, and the steps that remain."""
        first = node.steps[0] if node.steps else None
        called = isinstance(first, Subscript) and not first.braces
        nodes = first.arguments if isinstance(first, Subscript) and called else []
        if node.name in self.own_functions and functions.is_known(node.name):
            raise ScriptError(f"the file defines its own '{node.name}', which cannot be evaluated")
        if not functions.is_known(node.name):
            return [self._loaded(node.name, nodes, called, outputs)], node.steps[called:]
        arguments = [self._value(argument) for argument in nodes]
        if node.name not in ("size", "numel", "length", "isempty"):
            arguments = [self._charged(argument) for argument in arguments]
        results = functions.call(node.name, arguments, outputs)
        return [self._charged(result) for result in results], node.steps[called:]

    def _loaded(self, name: str, nodes: list[Expression], called: bool, outputs: int) -> Value:
        """The result of loadcase, or of a call of a case's own function."""
        if name in self.own_functions or outputs > 1:
            raise functions.unknown(name, called)
        if name in ("loadcase", "feval") and len(nodes) == 1:
            given = self._value(nodes[0])
            found = self.load(given) if isinstance(given, str) else given
            if found is None:
                raise ScriptError(f"there is no case '{given}' in this folder or in the libraries")
        else:
            found = None if nodes else self.load(name)
        if not isinstance(found, dict):
            raise functions.unknown(name, called)
        return found

    def _look_up(self, node: Reference) -> Value:
        if node.name in self.variables:
            value, steps = _readable(self.variables[node.name]), node.steps
        else:
            (value, *_), steps = self._call(node, 1)
        for step in steps:
            if isinstance(step, str):
                if not isinstance(value, dict) or step not in value:
                    raise ScriptError(f"'{node.name}' has no field '{step}'")
                value = _readable(value[step])
                continue
            table = values.array(value)
            found = values.select(table, self._indices(table, step))
            if step.braces and not (values.is_cell(found) and found.size == 1):
                raise ScriptError("braces are evaluated only where they pick one entry of a cell")
            value = found[0, 0] if step.braces else self._charged(found)
        return value

    def _brackets(self, node: Brackets) -> Value:
        rows = []
        try:
            for row in node.rows:
                parts = [self._value(part) for part in row]
                joined = values.join_row([values.boxed(p) for p in parts] if node.cell else parts)
                rows.append(self._charged(joined))
        except ScriptError as error:
            error.line = error.line or int(node.lines[len(rows)])
            raise
        if not rows:
            return np.zeros((0, 0), dtype=object if node.cell else float)
        try:
            return values.join_rows(rows)
        except values.RaggedError as error:
            line = int(node.lines[error.row])
            commas = tables.has_decimal_comma(self.text.split("\n", line)[line - 1])
            cause = f"{error.cause}: its {tables.DECIMAL_COMMAS}" if commas else error.cause
            raise ScriptError(cause, line) from None


def _readable(value: Any) -> Any:
    if isinstance(value, Unreadable):
        raise value.error
    return value
