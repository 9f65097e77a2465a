from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from opfsdr.conic.problem import ConeSolution
from opfsdr.errors import InputError
from opfsdr.qcqp import QCQP, CycleError, alternative, shor


def path(diagonal, above):
    upper = np.diag(above, 1)
    return np.diag(diagonal) + upper + upper.conj().T


EXAMPLE_1 = [
    path([1, 4, 4, 1], [1, -1, 1]),
    path([-2, 0, 0, 0], [0, 1, 0]),
    path([0, 0, 0, -2], [0, 1, 0]),
    path([0, 0, 0, -2], [0, 0, -1]),
]
EXAMPLE_4 = [*EXAMPLE_1, np.eye(4)], [3, 3, 0, -5]
COMPLEX_EXAMPLE = [
    path([4, 4, 4, 4], [1 - 1j, 2 + 1j, -1 + 1j]),
    path([-3, 0, 0, 0], [1 + 2j, -1 - 0.5j, 0]),
    path([0, 0, 0, 0], [1 - 1j, 0, 1 + 1j]),
    path([0, 0, 0, 0], [-1 - 1j, 0, -1 - 1j]),
]


def statuses(found):
    return {system.entry: system.status for system in found.systems}


def value(A, x):
    return (x.conj() @ A @ x).real


def random_hermitian(rng, pattern, complex_):
    A = rng.standard_normal(pattern.shape) + (
        1j * rng.standard_normal(pattern.shape) if complex_ else 0
    )
    return (A + A.conj().T) * (pattern | pattern.T | np.eye(len(A), dtype=bool)) / 2


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize(
    ("matrices", "alpha"), [(EXAMPLE_1, [3, 3, 0]), (COMPLEX_EXAMPLE, [0, 0, 1])]
)
def test_examples_on_a_path_are_guaranteed(matrices, alpha, solver):
    problem = QCQP(matrices, alpha)
    found = problem.exactness(separability=False, solver=solver)
    assert statuses(found) == dict.fromkeys([(0, 0), (1, 2), (3, 3)], "infeasible")
    assert found.guaranteed
    assert "infeasible" in statuses(problem.exactness(solver=solver)).values()
    assert problem.solve(solver=solver).exact


def test_example_with_linear_terms_in_both_forms():
    zero = np.zeros((2, 2))
    linear = [[-2, 1], None, [-0.5, 0], [0, -0.5]]
    problem = QCQP([np.diag([-1, 1]), np.eye(2), zero, zero], [-1, 0, 0], linear=linear)
    assert problem.exactness().guaranteed
    found = problem.solve()
    assert -5 - 1e-7 < found.lower_bound <= -5
    assert found.x == pytest.approx([1, 0], abs=1e-7)

    corner, first, second = np.diag([1, 0, 0]), np.zeros((3, 3)), np.zeros((3, 3))
    first[0, 1] = first[1, 0] = second[0, 2] = second[2, 0] = -0.5
    objective = [[0, -2, 1], [-2, -1, 0], [1, 0, 1]]
    by_hand = QCQP(
        [objective, np.diag([0, 1, 1]), first, second, corner, -corner], [-1, 0, 0, -1, 1]
    )
    assert statuses(by_hand.exactness(separability=False)) == {
        (1, 1): "infeasible",
        (2, 2): "infeasible",
    }


def test_example_3():
    found = QCQP(EXAMPLE_1, [3, 3, 0]).robust_radii([(3, path([0] * 4, [0, 0, 1]))])
    assert 1 - 2e-4 < found.radius <= 1
    assert found.radii[0, 0] == found.radii[1, 2] == np.inf
    for entry, guaranteed in ((-1.99, True), (-0.01, True), (-2.01, False)):
        moved = QCQP([*EXAMPLE_1[:3], path([0, 0, 0, -2], [0, 0, entry])], [3, 3, 0])
        assert moved.exactness().guaranteed == guaranteed


def test_robust_radius_of_a_separable_edge_and_of_a_failing_one():
    problem = QCQP([path([0, 0], [3]), path([1, 1], [2])], [-1])
    change = path([0, 0], [1])
    assert problem.robust_radii([(0, change), (0, 2 * change)]).radius == pytest.approx(1, rel=2e-4)
    assert QCQP(*EXAMPLE_4).robust_radii([(1, np.eye(4))]).radius == 0


def test_example_4():
    problem = QCQP(*EXAMPLE_4)
    found = problem.exactness()
    assert not found.guaranteed
    assert [system.entry for system in found.failed] == [(1, 2), (3, 3)]
    assert problem.solve().multipliers == pytest.approx([0.366, 0.366, 0, 0], abs=5e-5)
    restricted = problem.restricted_radii()
    assert restricted.radii[0, 0] == np.inf
    assert restricted.radius == restricted.radii[1, 2] == pytest.approx(0.3027, abs=5e-5)
    assert restricted.radii[3, 3] == pytest.approx(1.461, abs=5e-4)


def test_restricted_radius_is_zero_where_the_relaxation_is_not_exact():
    # |x₀| = |x₁| = 1 and x₀x₁ = 0 have no solution, but X = I meets them.
    forms = [path([1, 1], [1]), np.diag([1, 0]), np.diag([0, 1]), path([0, 0], [1])]
    problem = QCQP(forms, lower=[1, 1, 0], upper=[1, 1, 0])
    assert len(problem.exactness().failed) == 1
    assert problem.solve().status == "bound_only"
    assert problem.restricted_radii().radius < 1e-6


def test_problems_declared_exact_have_a_solution_of_rank_one():
    seen = Counter()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        n, complex_ = rng.integers(3, 5), seed % 2
        pattern = np.zeros((n, n), dtype=bool)
        pattern[np.arange(1, n), rng.integers(np.arange(1, n))] = rng.random(n - 1) < 0.9
        count = 3 + complex_ if seed % 3 else 6 + 2 * complex_
        matrices = [random_hermitian(rng, pattern, complex_) for _ in range(count)]
        matrices[0] += (0.3 - np.linalg.eigvalsh(matrices[0])[0]) * np.eye(n)
        inside = rng.standard_normal(n)
        upper = np.array([value(A, inside) for A in matrices[1:]]) + 0.1
        lower = np.where(rng.random(len(upper)) < (0.2 if seed % 3 else 1), upper - 0.2, -np.inf)
        problem = QCQP(matrices, lower=lower, upper=upper)
        verdict, found = problem.exactness(), problem.solve()
        seen.update(system.status for system in verdict.systems)
        seen["guaranteed"] += verdict.guaranteed
        seen["inexact"] += not found.exact
        assert found.lower_bound <= value(matrices[0], inside)
        if verdict.guaranteed:
            assert found.exact
            at_x = np.array([value(A, found.x) for A in matrices])
            assert np.all((lower - 1e-7 <= at_x[1:]) & (at_x[1:] <= upper + 1e-7))
            assert at_x[0] == pytest.approx(found.lower_bound, rel=1e-5, abs=1e-7)
    # The sample must hold every kind of outcome to show anything.
    assert set(+seen) == {"guaranteed", "inexact", "separable", "infeasible", "feasible"}
    assert seen["guaranteed"] >= 10


def test_a_separable_edge_is_pushed_to_rank_one():
    # The solver ends at X[0, 1] = −½, in the middle of the optimal set.
    forms = [np.eye(2), np.diag([1, 0]), np.diag([0, 1]), path([0, 0], [1])]
    for field in ("real", "complex"):
        problem = QCQP(forms, lower=[1, 1, -np.inf], upper=[1, 1, 0], field=field)
        assert statuses(problem.exactness()) == {(0, 1): "separable"}
        found = problem.solve()
        assert (found.exact, found.eigenvalue_ratio > 0.1) == (True, True)


def test_separability_is_not_rounded():
    def settled(tilt):
        points = [1, -1 + tilt * 1j, 1j]
        found = QCQP([path([0, 0], [complex(p)]) for p in points], [0, 0]).exactness()
        return found.systems[0].status == "separable"

    assert [settled(tilt) for tilt in (1e-20, 0, -1e-20)] == [True, True, False]


def test_a_solver_that_lies_gets_no_guarantee(monkeypatch):
    def confident(problem, solver):
        y, z = np.zeros(len(problem.b)), np.zeros(len(problem.h))
        return ConeSolution(-np.sign(problem.c), y, z, "solved", 1)

    monkeypatch.setattr(alternative, "run", confident)
    found = QCQP(*EXAMPLE_4).exactness()
    assert not found.guaranteed
    assert [system.entry for system in found.undecided] == [(1, 2), (3, 3)]


@pytest.mark.parametrize("boxed", [False, True])
def test_wrong_multipliers_give_no_false_bound(monkeypatch, boxed):
    rng, run = np.random.default_rng(0), shor.run
    problem = QCQP(*EXAMPLE_4) if boxed else QCQP(EXAMPLE_1, [3, 3, 0])
    for noise in (1e-9, 1e-5, 1e-2, 1):

        def noisy(*arguments, noise=noise):
            found = run(*arguments)
            return replace(found, z=found.z * (1 + noise * rng.random(len(found.z))))

        monkeypatch.setattr(shor, "run", noisy)
        found = problem.solve()
        assert found.status != "infeasible"
        assert found.lower_bound is None or found.lower_bound <= 3 * np.sqrt(3) - 3


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_generalized_eigenvalue_on_a_graph_with_cycles(complex_, scale):
    rng = np.random.default_rng(5)
    pattern = np.roll(np.eye(12, dtype=bool), 1, axis=0) | (rng.random((12, 12)) < 0.06)
    A, B = (random_hermitian(rng, pattern, complex_) for _ in range(2))
    B += 6 * np.eye(12)
    least = scale * scipy.linalg.eigvalsh(A, B)[0]
    found = QCQP([sp.csr_array(A), sp.coo_matrix(B)], lower=[scale], upper=[scale]).solve()
    assert least - 1e-6 * abs(least) < found.lower_bound <= least
    assert found.exact
    assert value(B, found.x) == pytest.approx(scale)


def test_the_units_of_the_variables_do_not_matter():
    units = np.array([1, 1e3, 1e-3, 1])
    problem = QCQP([A * np.outer(units, units) for A in EXAMPLE_1], [3, 3, 0])
    assert problem.exactness().guaranteed
    found = problem.solve()
    assert found.exact
    assert value(EXAMPLE_1[0], found.x * units) == pytest.approx(3 * np.sqrt(3) - 3)
    far = QCQP([np.eye(2)], linear=[[1e4, 0]]).solve()
    assert (far.exact, far.x) == (True, pytest.approx([-1e4, 0], abs=1))
    stray = QCQP([EXAMPLE_1[0], EXAMPLE_1[1] + 1e-17 * np.eye(4), *EXAMPLE_1[2:]], [3, 3, 0])
    assert stray.solve().exact


def test_complex_least_squares():
    rng = np.random.default_rng(6)
    A = random_hermitian(rng, np.ones((3, 3), dtype=bool), True) + 4 * np.eye(3)
    b = rng.standard_normal(3) + 1j * rng.standard_normal(3)
    assert QCQP([A], linear=[b]).solve().x == pytest.approx(-np.linalg.solve(A, b), abs=1e-4)


def test_the_field_matters():
    # Three unit vectors as far apart as they can be.
    forms = [np.ones((3, 3)), *map(np.diag, np.eye(3))]
    real, rotating = (
        QCQP(forms, lower=np.ones(3), upper=np.ones(3), field=field).solve()
        for field in ("real", "complex")
    )
    assert (real.status, real.upper_bound) == ("feasible", pytest.approx(1))
    assert real.lower_bound == pytest.approx(rotating.lower_bound, abs=1e-7)
    assert -1e-7 < real.lower_bound <= 0


def test_infeasible_unbounded_and_unused():
    eye = np.eye(2)
    assert QCQP([eye, eye], [1]).solve().status == "infeasible"
    assert QCQP([eye, 0 * eye], [1]).solve().status == "infeasible"
    assert (
        QCQP([eye, path([2, 2], [1]), path([0, 0], [-1])], [-1, 5]).solve().status == "infeasible"
    )
    assert QCQP([-eye]).solve().lower_bound is None
    found = QCQP([np.diag([1, 0]), np.diag([-1, 0])], [4]).solve()
    assert (found.exact, found.lower_bound) == (True, pytest.approx(4))


def test_a_cycle_is_refused_and_named():
    A = path([1] * 6, [1] * 5)
    A[1, 4] = A[4, 1] = 1
    with pytest.raises(CycleError, match="1 - 2 - 3 - 4 - 1") as caught:
        QCQP([A]).exactness()
    assert caught.value.cycle == (1, 2, 3, 4)
    with pytest.raises(CycleError, match="2 stands for the linear terms"):
        QCQP([np.ones((2, 2))], linear=[[1, 1]]).exactness()
    with pytest.raises(CycleError):
        QCQP(*EXAMPLE_4).robust_radii([(0, np.ones((4, 4)))])


EYE = np.eye(2)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([],), {}, "at least the objective"),
        ((EYE,), {}, "list of the matrices"),
        (([EYE, np.eye(3)], [0]), {}, r"matrices\[1\] must have shape \(2, 2\)"),
        (([np.ones((2, 3))],), {}, "square"),
        (([[[1, 2], [3]]],), {}, "rows of equal length"),
        (([EYE, [[0, 1j], [1j, 0]]], [0]), {}, r"matrices\[1\] is not Hermitian"),
        (([sp.csr_array(np.triu(np.ones((2, 2))))],), {}, "not symmetric"),
        (([sp.csr_array(EYE * np.nan)],), {}, r"matrices\[0\] holds NaN"),
        (([EYE, EYE], [np.nan]), {}, "alpha holds NaN"),
        (([EYE, EYE], [1, 2]), {}, r"alpha needs one number.*\(1,\)"),
        (([EYE, EYE],), {}, "need alpha"),
        (([EYE, EYE], [1]), {"lower": [0]}, "not both"),
        (([EYE, EYE],), {"lower": [2], "upper": [1]}, r"lower\[0\] = 2"),
        (([EYE, EYE], [1]), {"linear": [[1, 1]]}, "linear needs 2"),
        (([EYE],), {"linear": [[1, 1, 1]]}, r"linear\[0\] must have shape"),
        (([EYE],), {"field": "quaternion"}, "field must be"),
    ],
)
def test_bad_input(arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        QCQP(*arguments, **keywords)
