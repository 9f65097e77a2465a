"""PYPOWER's cases: a .py file, read as data and never executed, or its dict saved as JSON."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io import limits
from opfsdr.io.matlab.functions import INDEX_FUNCTIONS
from opfsdr.io.matlab.syntax import ScriptError
from opfsdr.io.matlab.values import check_size
from opfsdr.io.matpower import case_from_fields, find_struct

_GAP = r"(?:[\s,]++|#.*+)*+"
_ROW = r"\[(?:[-+0-9.eE\s,]++|[Ii]nf)++\]"
# Comments and text are matched only so that no table is looked for in them.
_TABLE = re.compile(
    rf"""#.*+|"{{3}}(?s:.*?)(?:"{{3}}|\Z)|"[^"\n]*+"|'[^'\n]*+'"""
    rf"|\((?<=array\()\s*+\[((?:{_GAP}{_ROW})++){_GAP}\]"
)
_LOOKS_LIKE = re.compile(
    r"^(?:def \w+ ?\(.*\).*:|from [\w.]+ import |import numpy\b)", re.MULTILINE
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# PYPOWER counts its columns from 0.
_CODES = ("PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL")
_CONSTANTS: dict[str, Any] = {"pi": math.pi, "inf": math.inf, "Inf": math.inf, "nan": math.nan} | {
    name: float(k - (name not in _CODES))
    for table in ("idx_bus", "idx_brch", "idx_gen", "idx_cost")
    for name, k in INDEX_FUNCTIONS[table].items()
}
_MODULES = ("np", "numpy", "math")


def is_python(text: str) -> bool:
    return _LOOKS_LIKE.search(text, 0, 2**13) is not None


def case_from_py(text: str, source: str, stem: str) -> Case:
    try:
        with np.errstate(all="ignore"):
            fields = _PypowerReader().case(text, stem)
    except ScriptError as error:
        line = f", line {error.line}" if error.line else ""
        raise InputError(f"{source}{line}: {error.cause}") from None
    return case_from_fields(fields, source)


def case_from_dict(document: Any, source: str) -> Case | None:
    """None unless the JSON document, or one of its values, has MATPOWER's tables as lists."""
    if not isinstance(document, dict):
        return None
    fields = document if "bus" in document else document.get(find_struct(document, source))
    if not (isinstance(fields, dict) and isinstance(fields["bus"], list)):
        return None
    try:
        return case_from_fields(_PypowerReader().fields(fields), source)
    except ScriptError as error:
        raise InputError(f"{source}: {error.cause}") from None


class _PypowerReader:
    """Evaluates assignments of numbers, lists, dicts and arrays. Every number is a float."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {}
        self.operations = self.entries = 0

    def case(self, text: str, stem: str) -> dict[str, Any]:
        body = self._parse(text)
        functions = {node.name: node for node in body if isinstance(node, ast.FunctionDef)}
        self._run([node for node in body if not isinstance(node, ast.FunctionDef)])
        cases = [k for k, node in functions.items() if "'bus'" in ast.dump(node)]
        if len(cases) > 1 and stem not in functions:
            raise ScriptError(f"holds several cases ({', '.join(cases)}), and none is {stem}")
        if cases or stem in functions:
            result = self._run(functions[stem if stem in functions else cases[0]].body)
        else:
            result = self.names.get("ppc") or self.names.get(find_struct(self.names, "it") or "")
        if not isinstance(result, dict):
            raise ScriptError("not a PYPOWER case: it neither returns a dict nor sets ppc to one")
        return self.fields(result)

    def fields(self, struct: dict[Any, Any], depth: int = 0) -> dict[str, Any]:
        """With lists as arrays. Any other list stays as a note that the field is not empty."""
        fields = {}
        for name, value in struct.items():
            self._charge(0)
            if isinstance(value, dict):
                value = self.fields(value, depth + 1) if depth < 2 else {}
            elif isinstance(value, list) and set(map(type, value)) == {str}:
                self._charge(20 * len(value))
                value = np.array(value, dtype=object)
            elif isinstance(value, list):
                try:
                    value = self._array(value)
                except (TypeError, ValueError, OverflowError):
                    value = "?"
            fields[str(name)] = value
        return fields

    def _parse(self, text: str) -> list[ast.stmt]:
        if text.count(",") > limits.ARRAY_ENTRIES:
            raise ScriptError(f"holds more than the limit of {limits.ARRAY_ENTRIES:,} entries")
        code = _TABLE.sub(self._set_aside, text)
        if len(code) - code.count(" ") - code.count("\n") > limits.TOKENS:
            raise ScriptError(f"the file has more code than the limit of {limits.TOKENS:,} tokens")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(code).body
        except SyntaxError as error:
            raise ScriptError(f"not valid Python: {error.msg}", error.lineno) from None
        except (RecursionError, MemoryError, ValueError):
            raise ScriptError("code is nested beyond what can be read") from None

    def _set_aside(self, match: re.Match[str]) -> str:
        """A table of plain numbers is read in bulk, and a name takes its place."""
        self._charge(0)
        if match[1] is None:
            return "" if match[0][0] == "#" else match[0]
        check_size(match[1].count("]") * 10)
        block = re.sub("#.*", "", match[1]).replace("\n", " ")
        try:
            rows = [row.strip(" \t,[") for row in block.split("]")[:-1]]
            table = np.loadtxt(rows, delimiter=",", ndmin=2) if all(rows) else None
        except ValueError:
            table = None
        if table is None:
            return match[0]
        name = f"_table_{self.operations}"
        self.names[name] = table
        return f"({name}" + "\n" * match[0].count("\n")

    def _charge(self, entries: float) -> None:
        if entries > limits.ARRAY_ENTRIES:
            check_size(entries)
        self.operations += 1
        self.entries += int(entries)
        if self.operations > limits.OPERATIONS or self.entries > limits.COMPUTED_ENTRIES:
            raise ScriptError(
                f"the file needs more than the limit of {limits.OPERATIONS:,} operations, or of "
                f"{limits.COMPUTED_ENTRIES:,} entries"
            )

    def _run(self, body: list[ast.stmt]) -> Any:
        for node in body:
            try:
                if isinstance(node, ast.Return):
                    return node.value and self._value(node.value)
                self._execute(node)
            except ScriptError as error:
                raise ScriptError(error.cause, error.line or node.lineno) from None
            except (TypeError, ValueError, LookupError, OverflowError, RecursionError) as error:
                raise ScriptError(f"cannot be evaluated ({error!s:.100})", node.lineno) from None
        return None

    def _execute(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._store(target, result)
            case ast.AugAssign(target, sign, value):
                old = self._value(target)
                new = self._arithmetic(sign, old, self._value(value))
                if isinstance(old, np.ndarray | list):
                    old[:], new = new, old
                self._store(target, new)
            case ast.Import() | ast.ImportFrom() | ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.If(ast.Compare(ast.Name("__name__"), [ast.Eq()]), _, []):
                pass
            case _:
                raise _code(node)

    def _store(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.names[name] = value
            case ast.Tuple(parts) | ast.List(parts):
                for part, item in zip(parts, value, strict=True):
                    self._store(part, item)
            case ast.Subscript(holder, index):
                into = self._value(holder)
                if isinstance(into, np.ndarray | list):
                    self._charge(into.size if isinstance(into, np.ndarray) else len(into))
                into[self._index(index)] = (
                    self._array(value) if isinstance(into, np.ndarray) else value
                )
            case _:
                raise _code(target)

    def _index(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Tuple):
            return tuple(self._index(part) for part in node.elts)
        if isinstance(node, ast.Slice):
            return slice(
                *(part and self._index(part) for part in (node.lower, node.upper, node.step))
            )
        value = self._value(node)
        if isinstance(value, str):
            return value
        index = self._array(value)
        if index.ndim > 1 or index.size > 1000 or (index != np.floor(index)).any():
            raise _code(node)
        return index.astype(np.int64).tolist()

    def _value(self, node: ast.expr) -> Any:
        self._charge(0)
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Constant(str() | None as text):
                return text
            case ast.Name(name) if name in self.names:
                return self.names[name]
            case ast.Name() | ast.Attribute() if _name(node) in _CONSTANTS:
                return _CONSTANTS[_name(node)]
            case ast.List(parts) | ast.Tuple(parts):
                return [self._value(part) for part in parts]
            case ast.Dict(keys, values) if all(keys):
                return {
                    k and self._value(k): self._value(v) for k, v in zip(keys, values, strict=True)
                }
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return _OPERATORS[type(sign)](self._array(self._value(operand)))
            case ast.BinOp(left, sign, right):
                return self._arithmetic(sign, self._value(left), self._value(right))
            case ast.Subscript(holder, index):
                found = self._value(holder)[self._index(index)]
                self._charge(len(found) if isinstance(found, list) else getattr(found, "size", 0))
                return found
            case ast.ListComp(element, [ast.comprehension(target, items, [], 0)]):
                return list(self._each(element, target, self._value(items)))
            case ast.Call(function, arguments, keywords) if all(map(_asks_for_floats, keywords)):
                return self._call(node, _name(function), [self._value(a) for a in arguments])
        raise _code(node)

    def _each(self, element: ast.expr, target: ast.expr, items: Any) -> Iterator[Any]:
        outer = self.names
        self._charge(20 * len(outer))
        self.names = dict(outer)
        for item in items:
            self._store(target, item)
            yield self._value(element)
        self.names = outer

    def _arithmetic(self, sign: ast.operator, left: Any, right: Any) -> Any:
        if isinstance(left, list) and isinstance(right, list) and isinstance(sign, ast.Add):
            self._charge(len(left) + len(right))
            return left + right
        for items, count in ((left, right), (right, left)):
            if isinstance(items, list) and isinstance(count, float) and isinstance(sign, ast.Mult):
                self._charge(len(items) * max(count, 0))
                return items * int(count)
        left, right = self._array(left), self._array(right)
        self._charge(math.prod(np.broadcast_shapes(left.shape, right.shape)))
        if type(sign) not in _OPERATORS:
            raise ScriptError("only + - * / and ** are evaluated")
        return _OPERATORS[type(sign)](left, right)

    def _call(self, node: ast.expr, name: str, arguments: list[Any]) -> Any:
        match name, arguments:
            case "array" | "asarray" | "float", [value]:
                return self._array(value)[()]
            case "sqrt", [value]:
                return np.sqrt(self._array(value))
            case "zeros" | "ones", [size]:
                shape = self._array(size).ravel().tolist()
                if len(shape) <= 2:
                    check_size(*shape)
                    self._charge(math.prod(shape))
                    return np.full(list(map(int, shape)), float(name == "ones"))
            case "range", [_] | [_, _]:
                numbers = range(*map(int, arguments))
                self._charge(20 * len(numbers))
                return list(map(float, numbers))
        raise _code(node)

    def _array(self, value: Any) -> Floats:
        """A copy, of at most two dimensions. Rows may be shared, so the size is checked first."""
        size, first = 1, value
        for _ in range(2):
            if isinstance(first, list) and first:
                size, first = size * len(first), first[0]
        if isinstance(first, list) and first:
            raise ValueError("an array has at most two dimensions")
        self._charge(size * getattr(first, "size", 1))
        return np.array(value, dtype=float)


def _name(node: ast.expr) -> str:
    """Of a name, or of a member of NumPy or math."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(module), name) if module in _MODULES:
            return name
    return ""


def _asks_for_floats(keyword: ast.keyword) -> bool:
    return keyword.arg == "dtype" and _name(keyword.value) in ("float", "float64")


def _code(node: ast.stmt | ast.expr) -> ScriptError:
    text = ast.unparse(node).partition("\n")[0][:60]
    return ScriptError(
        f"{text!r} is code, and opfsdr reads a .py file only as data. If you trust the file, "
        "import it and pass the dict that it returns to opfsdr.solve",
        node.lineno,
    )
