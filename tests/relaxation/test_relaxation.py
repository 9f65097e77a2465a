"""The relaxation holds every feasible point, and its conversion and its bound are right."""

from dataclasses import replace

import numpy as np
import pytest
from networks import random_case

import opfsdr
from opfsdr import stages
from opfsdr.conic.bound import least_eigenvalues, proven_bound
from opfsdr.conic.chordal import convert, pairwise
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import Cliques, from_hermitian
from opfsdr.grid.build import build_network
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.options import ModelOptions
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.recover import recover
from opfsdr.relaxation.start import interior_start
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings


def chordal(relaxation):
    return convert(relaxation.problem, clique_tree(relaxation.problem.matrix))


def solved(relaxation, problem, threads=1):
    start = interior_start(relaxation, problem)
    solution = NativeSolver(Settings(threads)).solve(problem, Control(), start)
    return solution, proven_bound(problem, solution.y, solution.z)


def lifted(relaxation, problem, point):
    """The x that stands for an operating point."""
    variables, costs, matrix = relaxation.variables, relaxation.network.costs, problem.matrix
    v, x = point.vm * np.exp(1j * point.va), np.zeros(len(problem.c))
    x[matrix.variable] = from_hermitian(v[matrix.row] * v[matrix.column].conj())
    x[: len(variables.free)] = point.output[variables.free]
    lines = costs.segment_slope * point.output[costs.segment_output] + costs.segment_intercept
    for k, output in enumerate(variables.piecewise):
        x[len(variables.free) + k] = lines[costs.segment_output == output].max() / problem.scale
    return x


@pytest.mark.parametrize("seed", range(45))
def test_a_feasible_point_satisfies_the_relaxation_and_costs_no_less_than_the_bound(seed):
    sample = random_case(seed)
    network = build_network(sample.case, replace(sample.options, flow_limit="SPI"[seed % 3]))
    relaxation = build_relaxation(network)
    problem = chordal(relaxation)
    x = lifted(relaxation, problem, sample.point(network))
    assert np.abs(problem.A @ x - problem.b).max() < 1e-9
    assert least_eigenvalues(problem.cones, problem.h - problem.G @ x).min() > -1e-9
    assert (problem.lower - 1e-12 <= x).all()
    assert (x <= problem.upper + 1e-12).all()
    assert problem.cost(x) == pytest.approx(sample.cost, rel=1e-10)
    solution, bound = solved(relaxation, problem)
    assert bound <= sample.cost
    assert bound == pytest.approx(problem.cost(solution.x), rel=1e-6)


@pytest.mark.parametrize("name", ["case5_pjm", "case14_ieee", "case30_ieee"])
def test_conversion_keeps_the_value_and_pairs_only_lose(shipped, name):
    relaxation = build_relaxation(build_network(opfsdr.read_case(shipped(name)), ModelOptions()))
    n = relaxation.problem.matrix.order
    whole = convert(relaxation.problem, Cliques(np.array([0, n]), np.arange(n)))
    _, unconverted = solved(relaxation, whole)
    assert solved(relaxation, chordal(relaxation))[1] == pytest.approx(unconverted, rel=3e-7)
    assert solved(relaxation, pairwise(relaxation.problem))[1] < unconverted


# Values of an independent NumPy implementation, good to 1e-6.
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("case5_pjm", 16635.7813),
        ("case57_ieee", 37588.3195),
        ("case118_ieee", 97143.7495),
        ("case300_ieee", 564544.973),
        ("case1354_pegase", 1251844.98),
    ],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_known_bounds(shipped, name, value, threads):
    result = opfsdr.solve(shipped(name), no_local=True, threads=threads)
    assert result.relaxation.status == "solved"
    assert result.lower_bound == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_recovery_inverts_a_matrix_of_rank_one(seed):
    sample = random_case(seed)
    network = build_network(sample.case, sample.options)
    relaxation, point = build_relaxation(network), sample.point(network)
    bounded = stages.convert(relaxation.problem, 3)
    for problem in chordal(relaxation), bounded, pairwise(relaxation.problem):
        found = recover(relaxation, problem, lifted(relaxation, problem, point))
        np.testing.assert_allclose(found.point.vm, point.vm, atol=1e-12)
        assert found.eigenvalue_ratio.max() < 1e-12
        assert check_point(network, found.point).max_violation < 1e-9


def test_eigenvalue_ratios_tell_an_exact_relaxation_from_another(shipped):
    ratios = {}
    for name in "case14_ieee", "case5_pjm":
        network = build_network(opfsdr.read_case(shipped(name)), ModelOptions())
        relaxation = build_relaxation(network)
        problem = chordal(relaxation)
        ratios[name] = recover(
            relaxation, problem, solved(relaxation, problem)[0].x
        ).eigenvalue_ratio
    assert ratios["case14_ieee"].max() < 1e-5
    assert ratios["case5_pjm"].max() > 1e-3


def test_angle_limits_that_are_not_convex_are_left_out_with_a_note(data):
    network = build_network(opfsdr.read_case(data / "clean.m"), ModelOptions())
    low, high = np.array([-np.inf, -2.0, -0.5, 0.1]), np.array([0.3, 2.0, 0.5, np.inf])
    branches = replace(network.branches, angle_min=low, angle_max=high)
    relaxation = build_relaxation(replace(network, branches=branches))
    assert relaxation.inequalities["angle_min"].element.tolist() == [2]
    assert "3 branches" in relaxation.warnings[0]
