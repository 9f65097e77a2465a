"""The expected values are those that Octave gives for the same code."""

import numpy as np
import pytest

from opfsdr.io import limits
from opfsdr.io.matlab.evaluator import evaluate
from opfsdr.io.matlab.syntax import ScriptError

A = "a = [1 2 3; 4 5 6];"
VALUES = [
    ("x = [1 -2]", [[1, -2]]),
    ("x = [1 - 2]", [[-1]]),
    ("x = [1-2, 3 +4, 5+ 6]", [[-1, 3, 4, 11]]),
    ("b = 2; x = [b -b, b - b, b (3), (b -b)]", [[2, -2, 0, 2, 3, 0]]),
    ("x = [1 2 *3 4 /8 -1 ^2]", [[1, 6, 0.5, -1]]),
    ("x = [1 2 ...\n -3 ... note\n - 4]", [[1, 2, -7]]),
    ("x = [1., .5, 1e2, 1.E-1, 2d1, +3]", [[1, 0.5, 100, 0.1, 20, 3]]),
    ("x = [1 2;; 3 4,\n\n % a ] comment\n 5 6]", [[1, 2], [3, 4], [5, 6]]),
    ("x = [1 -Inf inf 1/0]", [[1, -np.inf, np.inf, np.inf]]),
    ("x = [50/3 135/sqrt(3)]", [[50 / 3, 135 / 3**0.5]]),
    ("x = [-2^2, 2^-1, 2^3^2, 2^-1^2, -2*-3, 8/4/2, 1-2-3]", [[-4, 0.5, 64, 0.25, 6, 1, -4]]),
    ("x = [1./[1 2], 2.^[1 2], 3.*[1 2]]", [[1, 0.5, 2, 4, 3, 6]]),
    ("x = [~0 + 1, 1 < 2 == 1, 1 | 0 & 0, 1 ~= 2, 1 ~2]", [[2, 1, 1, 1, 1, 0]]),
    ("x = [1 || undefined, 0 && undefined]", [[1, 0]]),
    ("x = [1:3+1, 5:-2:1, 3:2, numel(0:0.1:0.3)]", [[1, 2, 3, 4, 5, 3, 1, 4]]),
    ("b = [1 2]; x = [b' b']", [[1, 1], [2, 2]]),
    ("x = [1 2] * [3; 4] + [1 2] .* [3; 4]", [[14, 17], [15, 19]]),
    ("x = [[1; 2], [3; 4]; [], 5 6]", [[1, 3], [2, 4], [5, 6]]),
    (f"{A} x = a(end, [end 1])", [[6, 4]]),
    (f"{A} x = a(:)'", [[1, 4, 2, 5, 3, 6]]),
    (f"{A} x = a(a > 2)", [[4], [5], [3], [6]]),
    (f"{A} x = a([1 2; 3 end])", [[1, 4], [2, 6]]),
    (f"{A} x = a(a(:, 1) == 4, 2:min(end, 9))", [[5, 6]]),
    (f"{A} x = a; a(1) = 9; x(2, :) = [7; 8; 9]", [[1, 2, 3], [7, 8, 9]]),
    (f"{A} x = a; x(:, [1 2]) = x(:, [2 1])", [[2, 1, 3], [5, 4, 6]]),
    (f"{A} x = a; x(end + 1, 4) = 7", [[1, 2, 3, 0], [4, 5, 6, 0], [0, 0, 0, 7]]),
    (f"{A} x = a; x(:, 2) = []; x(1, :) = []", [[4, 6]]),
    (f"{A} x = a; x(x > 4) = 0; x(find(x == 99), 1) = 5", [[1, 2, 3], [4, 0, 0]]),
    ("x(:, 2) = [3; 4]", [[0, 3], [0, 4]]),
    ("x = []; x(3) = 1; x(1) = []", [[0, 1]]),
    ("m = [1 0 0] > 0; m(3) = 1; x = [7 8 9]; x = x(m)", [[7, 9]]),
    (f"{A} [m, n] = size(a); x = [m n size(a, 2) length(a) isempty([])]", [[2, 3, 3, 3, 1]]),
    (f"{A} x = [sum(a) max(a(:)) sum(a, 2)' any(a(1, :) > 3)]", [[5, 7, 9, 6, 6, 15, 0]]),
    ("x = [round([-2.5 0.5 1.4]) mod(-1, 3) mod(5, 0) fix(-1.5)]", [[-3, 1, 1, 2, 5, -1]]),
    ("x = [zeros(1, 2) ones(size([7 7])) repmat(4, 1, 2)]", [[0, 0, 1, 1, 4, 4]]),
    ("x = find(ismember([5 6 7], [7 5]))", [[1, 3]]),
    ("x = sin(acos(0.8))", [[0.6]]),
    ("s.a.b = 1; t = s; t.a.b = 2; x = [s.a.b t.a.b isfield(s, 'a')]", [[1, 2, 1]]),
    ("c = {'a'; 'b'; 'a'}; c{2} = 7; x = [strcmp(c, 'a')' c{2}]", [[1, 0, 1, 7]]),
    ("if 0, x = 1; elseif [1 1], x = 2; else x = 3; end", [[2]]),
    ("x = 0; if [], x = 1; end, if [1 0], x = unknown(2); end", [[0]]),
    ("x = 0; for k = 1:9, if k == 2, continue, end, if k > 4, break, end, x = x + k; end", [[8]]),
    ("x = 1;\n%{\nx = 2;\n %{\n %}\nx = 3;\n%}\n%{ not a block\nx = x + 10;", [[11]]),
]


@pytest.mark.parametrize(("code", "expected"), VALUES)
def test_value(code, expected):
    value = evaluate(code).variables["x"]
    assert value.shape == np.shape(expected)
    np.testing.assert_allclose(value.astype(float), expected, rtol=1e-15)


def test_index_functions_return_their_columns_in_matpowers_order():
    variables = evaluate(
        "[~, ~, ~, ~, ~, ~, ~, ~, ~, ~, s, p] = idx_brch; define_constants; c = idx_dcline;\n"
        "x = [s p ANGMIN PMIN PC1 MU_PMAX VMIN NCOST c.LOSS1]"
    ).variables
    assert variables["x"].tolist() == [[11, 14, 12, 10, 11, 22, 13, 4, 17]]


def test_text_keeps_what_looks_like_code():
    code = """a = {'it''s' "5% [x]"; 'a;b' ''}; b = {'%' % 'c'\n '}...'}; c = ['x' 'y']"""
    variables = evaluate(code).variables
    assert variables["a"].tolist() == [["it's", "5% [x]"], ["a;b", ""]]
    assert variables["b"].tolist() == [["%"], ["}..."]]
    assert variables["c"] == "xy"


@pytest.mark.parametrize(
    "rest",
    [
        "function [a, b] = g(~, c)\nx = 2;\nfunction h\nx = 3;",
        "end\nfunction a = g()\nif 1, x = 2; end\nend",
        "function g\nx = 2;\nend\nend",
    ],
)
def test_functions_that_are_not_called_do_nothing(rest):
    assert evaluate(f"function x = f\nx = 1;\n{rest}").variables["x"] == 1


def test_code_after_a_nested_function_is_not_lost():
    with pytest.raises(ScriptError, match="code after the function 'g'"):
        evaluate("function x = f\nx = 1;\nfunction g\nend\nx = 2;\nend")


def test_return_ends_the_function():
    assert evaluate("function x = f\nx = 1; return\nx = 2;\nend").variables["x"] == 1


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("system('echo')", "'system' is no variable"),
        ("x = eval('1')", "'eval' is no variable"),
        ("load other", "command 'load'"),
        ("other_script", "'other_script' is not defined"),
        ("!ls", "expected a statement"),
        ("x = helper(1);\nfunction y = helper(x)\ny = x;", "'helper' is no variable"),
        ("function f(a), end, y = 2;", "code after the function 'f'"),
        ("x = sqrt(4);\nfunction x = sqrt(a)\nx = a;", "defines its own 'sqrt'"),
        ("if 1, break, end, y = 2;", "outside a loop"),
        ("continue", "outside a loop"),
        ("x = @sin", "function handles"),
        ("x = sparse(1, 1, 1)", "User constraints"),
        ("while 1, end", "'while'"),
        ("x = sqrt(-1)", "complex"),
        ("x = 2i", "found 'i'"),
        ("x = [1 2] + [1 2 3]", "do not match"),
        ("x = [1 2] / [1 2]", "./ meant"),
        ("x = [1 2]; x(3)", "beyond the last"),
        ("x = [1 2]; x(0) = 1", "index 0"),
        ("x = [1 2; 3 4]; x(:, 1) = [1 2 3]", "does not fit"),
        ("x = [1,,2]", "expected a value"),
        ("x = [1.2.3]", "after the entry"),
        ("x = [1 \u22122]", "U+2212"),
        ("x = [1 'a']", "mixes numbers"),
        ("x = [{1 2}; [3 4]]", "row 2 has 1 entry"),
        ("x = 'open", "does not close"),
        ("x = [1 2", "never closed"),
        ("if 1, x = 1;", "no 'end'"),
        ("%{\nx = 1;", "never closed"),
        ("Inf = 3", "cannot be given"),
        ("1 2 3;", "expected a statement"),
        ("x = zeros(1e5)", "limit"),
        ("x = 1:1e12", "limit"),
        ("x = 1:Inf", "limit"),
        ("x(1e9, 1e9) = 1", "limit"),
        ("x = ones(1e4, 1) + ones(1, 1e4)", "limit"),
        ("x = ones(1e4, 1) * ones(1, 1e4)", "limit"),
        ("x = 1; x = x(ones(1e4, 1), ones(1e4, 1))", "limit"),
        ("for k = 1:2e6, end", "limit"),
        ("x = " + "(" * 500 + "1" + ")" * 500, "limit"),
        ("x = " + "[" * 500, "limit"),
        ("x = " + "-" * 500 + "1", "limit"),
        ("if 1, " * 500, "limit"),
        ("x" + ".a" * 500 + " = 1", "limit"),
        ("x = 1; for k = 1:500, x = {x}; end", "limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusal_names_the_line_and_the_cause(code, cause):
    with pytest.raises(ScriptError) as caught:
        evaluate(f"y = 1;\n\n{code}")
    assert cause in caught.value.cause
    assert caught.value.line == 3


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        ("TOKENS", "x = 1" + "+1" * 600),
        ("OPERATIONS", "for i = 1:40, for j = 1:40, end, end"),
        ("COMPUTED_ENTRIES", "for k = 1:20, x = zeros(10); end"),
        ("ARRAY_ENTRIES", "x = 'ab'; for k = 1:20, x = [x x]; end"),
        ("ARRAY_ENTRIES", "x = [" + "1 " * 1100 + "]"),
    ],
    ids=lambda value: value[:30],
)
def test_total_work_is_limited(monkeypatch, limit, code):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(ScriptError, match="1,000"):
        evaluate(code)


def test_a_long_sum_is_not_nesting():
    assert evaluate("x = 0" + " + 1" * 3000).variables["x"] == 3000
