import numpy as np
import pytest

from opfsdr.errors import InputError
from opfsdr.qcqp import ExtendedTRS, orthant_cuts, sector_cuts
from opfsdr.qcqp.trust_region import nonnegative
from opfsdr.qcqp.trust_region.region import Region, bordered
from opfsdr.tightening.cuts import pair_cuts

EYE, ZERO = np.eye(2), np.zeros(2)
EXAMPLE_3 = {"H": -EYE, "g": [-0.55, -0.5], "r": 0, "R": 1, "a": -1, "b": [-1, -1], "c": ZERO}
EXAMPLE_4 = {"H": [[-1.32, 0.21], [0.21, -0.81]], "g": [-0.25, 0.05], "r": 0, "R": 1}
EXAMPLE_4 |= {"a": -0.77, "b": ZERO, "c": [-0.38, 0.18]}
# The objective is Σx − [Xe − x]₁ − tr X.
EXAMPLE_2 = {**EXAMPLE_3, "H": [[-2, -0.5], [-0.5, -1]], "g": [1, 0.5], "a": 0, "b": [1, 1]}


def feasible_points(p, rng, count=20000):
    """Rejection sampling, with a third of the points on each sphere."""
    x = rng.standard_normal((count, len(p.g)))
    radius = np.clip(rng.uniform(2 * p.r - p.R, 2 * p.R - p.r, count), p.r, p.R)
    x *= (radius / np.linalg.norm(x, axis=1))[:, None]
    return x[np.linalg.norm(x - p.c, axis=1) <= x @ p.b - p.a]


def values(matrix, points):
    lifted = np.column_stack([np.ones(len(points)), points])
    return np.einsum("ki,ij,kj->k", lifted, matrix, lifted)


def test_example_1():
    problem = ExtendedTRS(**{**EXAMPLE_3, "g": [-0.5, -0.5]})
    found = problem.solve("ksoc")
    assert 1 + found.lower_bound == pytest.approx(-0.1248, abs=5e-5)
    assert found.Y[0, 1:] == pytest.approx([0.0624, 0.0624], abs=1e-4)
    assert not found.exact
    # With c = 0 the orthogonal inequality is (6).
    cut = problem.separate(found.Y[0, 1:], found.Y[1:, 1:], "orthogonal")
    assert cut.matrix == pytest.approx(bordered(1, np.full(2, -0.5), -EYE), abs=1e-9)


def test_example_2_and_the_orthant_cuts_that_close_it():
    found = ExtendedTRS(**EXAMPLE_2).solve("ksoc", "orthant")
    assert found.bounds[0] == pytest.approx(-0.088562, abs=5e-7)
    assert -1e-5 < found.lower_bound <= 0


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize(
    ("data", "before", "after", "x"),
    [
        (EXAMPLE_3, -1.1431, -1.0707, [0.7071, -0.7071]),
        (EXAMPLE_4, -0.9087, -0.8943, [-0.9065, 0.4223]),
    ],
)
def test_examples_3_and_4(data, before, after, x, solver):
    found = ExtendedTRS(**data).solve(relaxation="ksoc", cuts=True, solver=solver)
    # The paper truncates its figures.
    assert before - 1e-4 < found.bounds[0] <= before
    assert after - 1e-4 < found.lower_bound <= after
    assert found.exact
    assert found.x == pytest.approx(x, abs=1e-3)


def test_example_3_from_shor_in_other_units():
    unit = 300.0
    data = {**EXAMPLE_3, "H": -EYE / unit**2, "g": np.array([-0.55, -0.5]) / unit}
    problem = ExtendedTRS(**{**data, "R": unit, "a": -unit})
    found = problem.solve("shor", True)
    assert found.lower_bound == pytest.approx(-1.0707, abs=1e-4)
    points = feasible_points(problem, np.random.default_rng(0))
    assert min(values(cut.matrix, points).min() for cut in found.cuts) >= 0
    assert len(problem.solve("shor", True, max_cuts=1).cuts) == 1


@pytest.mark.parametrize("seed", range(20))
def test_theorem_2(seed):
    rng = np.random.default_rng(seed)
    (r, R), (low, high) = np.sort(rng.uniform(0.5, 1.5, (2, 2)))
    angles = np.sort(rng.uniform(-1.4, 1.4, 2))
    b = np.linalg.solve(np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(2))
    limits = np.array([r, R, low, high, *angles])[:, None]
    ours = sector_cuts(r, R, b, low, [0, 0, 1], high)
    for cut, k in zip(ours, pair_cuts(*limits)[:, :, 0], strict=True):
        theirs = np.diag([k[0], k[1], k[1], k[2]])
        theirs[1:3, 3] = theirs[3, 1:3] = k[3:] / 2
        factor = np.linalg.norm(theirs) / np.linalg.norm(cut.matrix)
        assert factor * cut.matrix == pytest.approx(theirs, abs=1e-10)


@pytest.mark.parametrize("seed", range(9))
def test_no_cut_removes_a_feasible_point(seed):
    rng = np.random.default_rng(seed)
    n, kind = 2 + seed % 2, ["general", "general", "sector", "two_balls"][seed % 4]
    problem = ExtendedTRS.random(n, rng, kind)
    points = feasible_points(problem, rng)
    assert len(points) > 20
    least = values(bordered(0, problem.g, problem.H), points).min()
    found = problem.solve("shor", ["orthogonal", "slab", "general"], max_cuts=3)
    assert found.lower_bound <= least
    assert np.all(problem.r * points @ problem.c <= problem.c_max * (points**2).sum(axis=1))

    s = rng.standard_normal(n)
    cuts = [*found.cuts, *problem.slab_cuts((points @ s).min(), s, (points @ s).max())]
    # Far outside the set, every family has a cut.
    x = 3 * (problem.c - problem.b) + 0.1 * s
    X = np.outer(x, x) + 9 * np.eye(n)
    for family in ("general", "slab", "orthogonal"):
        cuts.append(problem.separate(x, X, family, relaxation=["shor", "ksoc"][seed % 2]))
        assert cuts[-1].value(x, X) < 0
    assert min(values(cut.matrix, points).min() for cut in cuts) >= 0


def test_orthant_cuts_hold_on_the_orthant_and_touch_the_cone_constraints():
    rng = np.random.default_rng(1)
    points = np.abs(rng.standard_normal((5000, 4))) * (rng.random((5000, 4)) < 0.7) + 1e-12
    points *= (
        2 * np.minimum(1, rng.uniform(0, 2, (5000, 1))) / np.linalg.norm(points, axis=1)[:, None]
    )
    x, X = rng.random(4), np.diag(3 * rng.random(4))
    assert min(values(cut.matrix, points).min() for cut in orthant_cuts(x, X, 2.0)) >= 0
    y = X.sum(axis=1) - x
    first, second = (cut.value(x, X) for cut in orthant_cuts(x, X))
    assert first == pytest.approx(1 - np.linalg.norm(y[y < 0]) - np.trace(X))
    assert second == pytest.approx(x.sum() - np.linalg.norm(y[y > 0]) - np.trace(X))


def test_c_max_of_a_ball_away_from_the_origin():
    # On ‖x − c‖ ≤ ¼ with ‖c‖ = ¾, cᵀx/‖x‖² is largest at the point nearest the origin: 3/2.
    problem = ExtendedTRS(EYE, ZERO, 0.2, 1, -0.25, ZERO, [0.45, 0.6])
    assert 0.3 <= problem.c_max <= 0.3 + 1e-6
    assert ExtendedTRS(**EXAMPLE_4).c_max == 0


def test_the_cliques_stand_for_the_whole_kronecker_product():
    rng = np.random.default_rng(2)
    n = 3
    region = Region(0.0, 1.5, -0.5, rng.uniform(-0.9, 0.9, n), rng.uniform(-0.9, 0.9, n))
    x = rng.standard_normal(n)

    def arrow(head, tail):
        return bordered(head, tail, head * np.eye(n))

    # The second cone is scaled by 1/2, the power of two above its entries.
    whole = np.kron(arrow(region.R, x), arrow(region.b @ x - region.a, x - region.c) / 2)
    row, column = nonnegative._kronecker_cliques(n)[:2]
    W = rng.standard_normal(whole.shape)
    W += W.T
    terms = nonnegative.constraints(region, kronecker=True).terms[4:]
    quadratic = nonnegative.unpacked(W[row, column] @ terms, n + 1)
    assert values(quadratic, x[None])[0] == pytest.approx(np.vdot(W, whole))


def test_any_multipliers_give_a_true_floor():
    rng = np.random.default_rng(3)
    problem = ExtendedTRS(**EXAMPLE_3)
    known = nonnegative.constraints(problem._region, kronecker=True, cone=True)
    points = feasible_points(problem, rng)
    for _ in range(50):
        w = rng.standard_normal(len(known.terms))
        quadratic = nonnegative.unpacked(w @ known.terms, 3)
        assert known.floor(quadratic, w) <= values(quadratic, points).min()


def test_degenerate_sets():
    assert ExtendedTRS(EYE, ZERO, 0, 1, -1, ZERO, [5, 5]).solve(cuts=True).status == "infeasible"
    sphere = ExtendedTRS(np.diag([1, 2]), ZERO, 2, 2, -100, ZERO, ZERO).solve(cuts=True)
    assert (sphere.exact, sphere.lower_bound) == (True, pytest.approx(4))
    line = ExtendedTRS([[-1]], [0.1], 0.5, 1, 0, [2], [0]).solve(cuts=True)
    assert (line.exact, line.lower_bound) == (True, pytest.approx(-0.8))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": [[1, 2], [0, 1]]}, r"H is not symmetric.*\[0, 1\] is 2"),
        ({"H": [[1, 1j], [-1j, 1]]}, "H must be real"),
        ({"H": [1, 2]}, "H must be a square matrix"),
        ({"g": [1, 2, 3]}, r"g must have shape \(2,\)"),
        ({"c": [np.nan, 0]}, "c holds NaN"),
        ({"R": np.inf}, "R holds an infinite"),
        ({"r": 2}, "0 ≤ r ≤ R"),
        ({"a": "one"}, "a must hold numbers"),
    ],
)
def test_bad_data(change, message):
    with pytest.raises(InputError, match=message):
        ExtendedTRS(**{**EXAMPLE_3, **change})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relaxation": "sdp"}, "'shor', 'ksoc'"),
        ({"cuts": "rlt"}, "cuts must be one of"),
        ({"cuts": "orthant"}, "within x ≥ 0"),
        ({"max_cuts": -1}, "max_cuts"),
        ({"solver": "other"}, "solver"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        ExtendedTRS(**EXAMPLE_3).solve(**options)
