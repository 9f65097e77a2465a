"""Each restatement of a cone program keeps its optimum, and carries solutions and rays back."""

import numpy as np
import pytest
from programs import infeasible, planted, relax, solve, unbounded, worst_error

from opfsdr import InputError, stages
from opfsdr.conic.bound import least_eigenvalues
from opfsdr.conic.forms import FORMS
from opfsdr.conic.stage import is_standard
from opfsdr.stages import Cones, Stage

ORDERS = [
    [stages.epigraph],
    [stages.real_embedding],
    [stages.scale_rows],
    [stages.standard_form],
    [stages.dual_form],
    [stages.dual_form, stages.dual_form],
    [stages.dual_form, stages.real_embedding, stages.scale_rows],
    [stages.real_embedding, stages.scale_rows, stages.standard_form],
    [stages.standard_form, stages.real_embedding, stages.scale_rows, stages.dual_form],
]


@pytest.mark.parametrize("steps", ORDERS, ids=lambda steps: "-".join(s.__name__ for s in steps))
def test_stages_compose_in_any_order(steps):
    problem, cost = planted(1)
    stage = Stage(problem).then(*steps)
    inner = solve("clarabel", stage.problem, scaling=False)
    assert stage.problem.cost(inner.x) == pytest.approx(cost, rel=1e-6)
    assert worst_error(problem, stage.restore(inner)) < 1e-4


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"equalities": 0, "curved": False},
        {"cones": Cones(12)},
        {"cones": Cones(hermitian=np.array([2, 2, 1]))},
        {"cones": Cones(symmetric=np.array([4]))},
        {"cones": Cones()},
    ],
    ids=["every cone", "no equalities", "linear", "pairs", "symmetric", "no cones"],
)
def test_any_program_is_solved_in_its_own_terms(solver, form, shape):
    problem, cost = planted(2, **shape)
    solution = solve(solver, problem, tolerance=1e-8, form=form)
    assert solution.status in ("solved", "inaccurate")
    assert problem.cost(solution.x) == pytest.approx(cost, rel=1e-6)
    assert worst_error(problem, solution) < 1e-4


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("form", FORMS)
def test_rays_come_back(solver, form):
    p = infeasible(3)
    ray = solve(solver, p, form=form)
    excess = -(p.b @ ray.y + p.h @ ray.z)
    assert ray.status == "infeasible"
    assert np.abs(p.A.T @ ray.y + p.G.T @ ray.z).max() < 1e-4 * excess
    assert least_eigenvalues(p.cones, ray.z).min() >= 0

    p = unbounded(3)
    ray = solve(solver, p, form=form)
    gain = -p.c @ ray.x
    assert ray.status == "unbounded"
    assert np.abs(p.A @ ray.x).max() < 1e-4 * gain
    assert least_eigenvalues(p.cones, -p.G @ ray.x).min() > -1e-4 * gain


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_the_embedding_keeps_the_least_eigenvalue(order):
    problem, _ = planted(order, Cones(hermitian=np.array([order])))
    real = stages.real_embedding(problem).problem
    U = problem.h.reshape(order, order)
    least = np.linalg.eigvalsh((U + U.T) / 2 + 0.5j * (U - U.T))[0]
    factor = {1: 1.0, 2: np.sqrt(2)}.get(order, np.sqrt(0.5))
    assert least_eigenvalues(real.cones, real.h) == pytest.approx([factor * least])
    assert real.cones.symmetric.tolist() == ([2 * order] if order > 2 else [])


def test_the_standard_form_has_the_papers_size(shipped):
    relaxed = relax(shipped("case30_ieee"))
    network, tree = relaxed.relaxation.network, relaxed.problem.cliques
    standard = stages.standard_form(relaxed.problem).problem
    n, m = len(network.buses), len(network.branches)
    outputs = np.count_nonzero(network.units.lower != network.units.upper)
    couplings = ((tree.orders - tree.own) ** 2).sum()
    assert is_standard(standard)
    assert len(standard.c) == len(standard.h)
    assert len(standard.b) == 4 * n + outputs + 2 * m + 3 * 2 * m + couplings
    ties = standard.A[-couplings:]
    assert (np.sort(ties.data.reshape(-1, 2)) == [-1, 1]).all()
    assert not standard.b[-couplings:].any()

    real = stages.real_embedding(standard).problem
    assert is_standard(real)
    assert len(real.b) == len(standard.b)

    scaled = stages.scale_rows(real).problem
    A = real.A.toarray()
    alpha = np.maximum(np.maximum(np.abs(A).max(axis=1), np.abs(real.b)), 1)
    np.testing.assert_allclose(scaled.A.toarray(), A / alpha[:, None])
    np.testing.assert_allclose(scaled.b, real.b / alpha)
    np.testing.assert_allclose(scaled.c, real.c / max(np.linalg.norm(real.c), 1))


def test_stages_refuse_a_problem_at_the_wrong_step(shipped):
    relaxed = relax(shipped("case5_pjm"))
    for [step] in ORDERS[:5]:
        with pytest.raises(InputError, match="unconverted"):
            step(relaxed.relaxation.problem)
    with pytest.raises(InputError, match="unconverted"):
        stages.convert(relaxed.problem)
