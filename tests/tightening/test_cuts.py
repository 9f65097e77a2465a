"""No cut removes a point that meets its limits, and each is as strong as it claims."""

from dataclasses import replace

import numpy as np
import pytest
from networks import FEATURES, random_case
from scipy.optimize import linprog

from opfsdr.certificate.log import LogChecker
from opfsdr.certificate.model import enclose
from opfsdr.conic.ordering import clique_tree
from opfsdr.grid.build import build_network
from opfsdr.relaxation.build import build_relaxation
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings
from opfsdr.tightening import basis, completion, cuts
from opfsdr.tightening.leaves import make_leaf
from opfsdr.tightening.model import CutModel, covering_pattern
from opfsdr.tightening.probes import TOLERANCE, Probe, checked_limit, cut_off, probe

COUNT = 20_000


def interval(rng, low, high):
    """Random limits, some of them equal, and a value that is often at one of them."""
    limits = np.sort(rng.uniform(low, high, (2, COUNT)), axis=0)
    limits[1, ::50] = limits[0, ::50]
    share = np.clip(rng.uniform(-0.5, 1.5, COUNT), 0, 1)
    return limits, limits[0] + share * (limits[1] - limits[0])


def slack(coefficients, *terms):
    return np.einsum("ctk,tk->ck", coefficients, [np.ones(COUNT), *terms])


def test_pair_cuts_hold_and_touch():
    rng = np.random.default_rng(0)
    (limits_i, vi), (limits_j, vj) = interval(rng, 0, 1.5), interval(rng, 0, 1.5)
    angles, angle = interval(rng, -1.5, 1.5)
    turn = rng.uniform(-5, 5, COUNT)
    across = vi * vj * np.exp(1j * (angle + turn))
    pair = cuts.pair_cuts(*limits_i, *limits_j, *(angles + turn))
    for values in (
        slack(pair, vi**2, vj**2, across.real, across.imag),
        slack(cuts.angle_cuts(*(angles + turn)), across.real, across.imag),
    ):
        assert values.min() > -1e-12
        assert (np.abs(values) < 1e-12).mean(axis=1).min() > 0.1


def test_pair_cuts_are_the_published_ones():
    rng = np.random.default_rng(1)
    vi, vj, angles = (interval(rng, *span)[0] for span in ((0.5, 1.5), (0.5, 1.5), (-1.4, 1.4)))
    (l1, u1), (l2, u2), tangents = vi**2, vj**2, np.tan(angles)
    fl, fu = (np.sqrt(1 + tangents**2) - 1) / tangents
    both = (np.sqrt(l1) + np.sqrt(u1)) * (np.sqrt(l2) + np.sqrt(u2)) / (1 + fl * fu)
    p0, p1, p2 = -np.sqrt(l1 * l2 * u1 * u2), -np.sqrt(l2 * u2), -np.sqrt(l1 * u1)
    published = [
        [p0 + a * b, p1 - b, p2 - a, both * (1 - fl * fu), both * (fl + fu)]
        for a, b in ((u1, u2), (l1, l2))
    ]
    np.testing.assert_allclose(cuts.pair_cuts(*vi, *vj, *angles), published, atol=1e-8)


def test_pair_cuts_imply_the_least_real_part():
    vi, vj, angles = (np.array(v)[:, None] for v in ([0.9, 1.1], [0.95, 1.05], [-0.2, 0.5]))
    rows = np.vstack(
        [
            cuts.pair_cuts(*vi, *vj, *angles)[..., 0],
            np.insert(cuts.angle_cuts(*angles)[..., 0], [1, 1], 0, axis=1),
        ]
    )
    box = [vi[:, 0] ** 2, vj[:, 0] ** 2, (None, None), (None, None)]
    least = linprog([0, 0, 1, 0], -rows[:, 1:], rows[:, 0], bounds=box).fun
    assert least == pytest.approx(0.9 * 0.95 * np.cos(0.5))


def test_current_cuts_hold_and_touch():
    rng = np.random.default_rng(2)
    (squares, w), (active, p), (reactive, q) = (
        interval(rng, *span) for span in ((0.1, 2), (-3, 3), (-3, 3))
    )
    current = (p**2 + q**2) / w
    power = slack(cuts.power_cuts(*squares, active, reactive), w, p, q, current)
    rating = slack(cuts.rating_cut(*squares, np.hypot(p, q)), w, current)
    assert min(power.min(), rating.min()) > -1e-10

    def at_limit(value, limits):
        return np.isclose(value, limits, rtol=1e-12).any(axis=0)

    corner = at_limit(w, squares) & at_limit(p, active) & at_limit(q, reactive)
    assert power.min(axis=0)[corner].max() < 1e-9
    assert rating[0, at_limit(w, squares)].max() < 1e-9


def covered_model(case, options):
    network = build_network(case, options)
    with np.errstate(all="ignore"):
        relaxation, prover = (
            build_relaxation(network),
            LogChecker(enclose(case, options, network)).prover,
        )
    pattern = covering_pattern(relaxation, prover.quantities.ports, np.arange(len(network.buses)))
    return CutModel(relaxation, prover, clique_tree(pattern))


def lifted(model, point):
    """x with W = vvᴴ. The cuts hold no other variable."""
    v, matrix = point.vm * np.exp(1j * point.va), model.converted.matrix
    x, entries = np.zeros(len(model.converted.c)), v[matrix.row] * v[matrix.column].conj()
    x[matrix.variable] = entries.real + entries.imag
    return x


def true_values(network, quantities, point):
    """From the network's own data."""
    b, v = network.branches, point.vm * np.exp(1j * point.va)
    vf, vt = v[b.from_bus], v[b.to_bus]
    injection, (p, q) = -network.buses.load, np.split(point.output, 2)
    np.add.at(injection, network.units.bus, p + 1j * q)
    flows = vf * (b.yff * vf + b.yft * vt).conj(), vt * (b.ytf * vf + b.ytt * vt).conj()
    power = np.concatenate([injection, *flows])
    angles = point.va[quantities.first] - point.va[quantities.second]
    return np.concatenate([point.vm**2, power.real, power.imag, angles])


def sampled(seed):
    always = {"shifts", "angle_limits", "parallel"}
    sample = random_case(seed, features=FEATURES if seed % 3 == 0 else None)
    if seed % 3 == 1:
        sample = random_case(seed, features=sample.features | always)
    model = covered_model(sample.case, replace(sample.options, flow_limit="SPI"[seed // 3 % 3]))
    return sample, model.relaxation.network, model


def limits_around(rng, model, values):
    """Each limit is the case's own, or the value itself, or somewhere between."""
    share = np.clip(rng.uniform(-0.5, 1.5, (2, len(values))), 0, 1)
    own = model.quantities.limits
    return np.where(share == 1, own, values + share * (own - values))


@pytest.mark.parametrize("seed", range(36))
def test_no_cut_removes_a_feasible_point(seed):
    sample, network, model = sampled(seed)
    rng, point, own = np.random.default_rng(seed), sample.point(network), model.quantities.limits
    x, values = lifted(model, point), true_values(network, model.quantities, point)
    assert model.covered.all()
    assert ((own[0] - 1e-12 <= values) & (values <= own[1] + 1e-12)).all()
    np.testing.assert_allclose(model.values(x, own), values, atol=1e-10)
    for limits in (own, *(limits_around(rng, model, values) for _ in range(3))):
        problem = model.strengthen(limits).problem
        count = len(problem.h) - len(model.converted.h)
        assert count > len(network.buses)
        assert (problem.h - problem.G @ x)[:count].min() >= -1e-12


@pytest.mark.parametrize("seed", range(9))
def test_no_probe_removes_a_point_under_the_cutoff(seed):
    sample, network, model = sampled(seed)
    rng, q = np.random.default_rng(seed), model.quantities
    values = true_values(network, q, sample.point(network))
    limits = limits_around(rng, model, values) + np.array([[-1e-3], [1e-3]])
    region, solver = cut_off(model, limits, sample.cost), NativeSolver(Settings(1, TOLERANCE))
    checker, moved = LogChecker(model.prover.model), 0
    for kind in filter(len, q.split(np.arange(len(values)))):
        k = rng.choice(kind)
        for side, inward in enumerate((1, -1)):
            task = Probe(k, side, rng.uniform(*limits[:, k]))
            probed = probe(region, task, solver, Control())
            if found := checked_limit(checker, limits, task, probed, sample.cost):
                moved += 1
                assert inward * found[0] <= inward * values[k]
                # The checker loses little of what the solver found.
                lost = inward * (probed.values[k] - found[0]) / np.ptp(limits[:, k])
                assert not lost > 0.1 or k >= q.first_angle
    assert moved


def test_samples_have_the_covariance_of_w(monkeypatch):
    monkeypatch.setattr(completion, "SAMPLES", 20_000)
    sample = random_case(0, buses=30, features=())
    model = covered_model(sample.case, sample.options)
    problem, rng = model.converted, np.random.default_rng(0)
    factor = rng.normal(size=(30, 4)).view(complex) / 2
    dense, matrix, x = factor @ factor.conj().T, problem.matrix, np.zeros(len(problem.c))
    x[matrix.variable] = (dense.real + dense.imag)[matrix.row, matrix.column]
    assert len(problem.cliques) > 1
    assert len(matrix.row) < 30 * 30
    voltages = completion.sample_voltages(problem, x)
    np.testing.assert_allclose(voltages @ voltages.conj().T, dense, atol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_relaxation_is_the_same_in_a_stiff_basis(seed, monkeypatch):
    monkeypatch.setattr(basis, "STIFF", 0.0)
    monkeypatch.setattr(basis, "LARGEST_GROUP", 3)
    sample, network, plain = sampled(seed)
    other, ports = basis.stiff_basis(network), plain.quantities.ports
    pattern = covering_pattern(plain.relaxation, ports, np.arange(len(network.buses)), other)
    rebased = CutModel(plain.relaxation, plain.prover, clique_tree(pattern), other)
    assert (basis.inverse(other) @ other).toarray() == pytest.approx(np.eye(other.shape[0]))
    checker, limits, bounds = LogChecker(plain.prover.model), plain.quantities.limits, []
    for model in (plain, rebased):
        cut = model.strengthen(limits)
        solution = NativeSolver(Settings(1)).solve(cut.problem, Control(), model.start)
        leaf, _ = make_leaf(model, cut, solution, empty=False, width=8, negligible=1e-9)
        bounds += [checker.bound(leaf, limits), cut.problem.cost(solution.x)]
        assert model.point(solution.x).vm ** 2 == pytest.approx(
            model.values(solution.x, limits)[: len(network.buses)]
        )
    assert bounds == pytest.approx([bounds[0]] * 4, rel=1e-5)
    assert max(bounds) < sample.cost
