"""Blocks of bounded order, and chompack's tree: what they hold, and what they prove."""

import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from networks import random_case

from opfsdr import stages
from opfsdr.conic.chordal import block_variables
from opfsdr.conic.families import Families
from opfsdr.conic.problem import CliqueTree, to_hermitian
from opfsdr.errors import InputError, UnavailableError
from opfsdr.solvers.native import forecast, predict_memory


class Subject:
    def __init__(self, case, options=stages.ModelOptions()):  # noqa: B008
        self.case, self.options = stages.read_case(case), options
        self.relaxation = stages.build_relaxation(stages.build_network(self.case, options))
        self.problem = self.relaxation.problem

    def prove(self, converted, solver="native"):
        start = stages.interior_start(self.relaxation, converted)
        solution = stages.create_solver(solver).solve(converted, stages.Control(), start)
        multipliers = stages.extract_multipliers(self.relaxation, converted, solution)
        network = self.relaxation.network
        return stages.prove(self.case, self.options, network, multipliers).lower_bound

    def bound(self, max_clique=None, ordering="native", solver="native"):
        return self.prove(stages.convert(self.problem, max_clique, ordering), solver)


def meshed(seed):
    """A random case with weak branches between any buses, so that its cliques are large."""
    sample, rng = (
        random_case(seed, buses=24, features={"taps", "shifts"}),
        np.random.default_rng(seed),
    )
    case = sample.case
    extra = np.zeros((30, case.branch.shape[1]))
    extra[:, :2] = [rng.choice(case.bus[:, 0], 2, replace=False) for _ in extra]
    extra[:, 2], extra[:, 3], extra[:, 10] = 10.0, rng.uniform(50, 100, len(extra)), 1
    return Subject(replace(case, branch=np.vstack([case.branch, extra])), sample.options)


def sets(cliques):
    return [frozenset(block.tolist()) for block in np.split(cliques.members, cliques.start[1:-1])]


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_lies_between_the_soc_and_the_full_one(seed):
    sample = random_case(seed, buses=30)
    subject = meshed(seed) if seed % 2 else Subject(sample.case, sample.options)
    soc, full = subject.prove(stages.pairwise(subject.problem)), subject.bound()
    largest, slack = Families(subject.problem).tree.orders.max(), 1e-6 * abs(full)
    assert subject.bound(2) == pytest.approx(soc, abs=slack)
    for order in range(3, largest):
        assert soc - slack <= subject.bound(order) <= full + slack
    assert subject.bound(largest) == subject.bound(largest + 5) == full


@pytest.mark.parametrize("order", [2, 3, 4, 5, 7])
def test_blocks_are_those_of_plain_incomplete_elimination(order):
    subject = meshed(order)
    blocks, branches = Families(subject.problem).blocks(order), subject.relaxation.network.branches
    transfer = np.zeros((24, 24), dtype=complex)
    np.add.at(transfer, (branches.from_bus, branches.to_bus), branches.yft)
    np.add.at(transfer, (branches.to_bus, branches.from_bus), branches.ytf)
    weight, expected = np.hypot(abs(transfer), abs(transfer.T)), []
    for v in np.argsort(blocks.tree.rank):
        around = [a for a in np.argsort(-weight[v]) if weight[v, a] > 0]
        hub = around[: order // 2] if len(around) >= order > 2 else []
        rest, size = around[len(hub) :], order - 1 - len(hub)
        groups = [hub + rest[k : k + size] for k in range(0, max(len(rest), 1), size)]
        for a, b in {pair for group in groups for pair in combinations(group, 2)}:
            weight[[a, b], [b, a]] += weight[v, a] * weight[v, b] / weight[v].sum()
        weight[v] = weight[:, v] = 0
        made = [frozenset([v, *group]) for group in groups]
        expected += [block for block in made if not any(block <= other for other in expected)]
    assert sets(blocks) == expected
    assert blocks.orders.max() == order


def test_the_start_is_inside_the_blocks_of_any_family():
    subject = meshed(0)
    for converted in stages.convert(subject.problem, 4), stages.pairwise(subject.problem):
        entries = stages.interior_start(subject.relaxation, converted)[block_variables(converted)]
        orders = converted.cliques.orders
        for block, r in zip(np.split(entries, np.cumsum(orders**2)[:-1]), orders, strict=True):
            assert np.linalg.eigvalsh(to_hermitian(block.reshape(r, r)))[0] > 0


def test_triangles_close_most_of_the_soc_gap_with_any_solver(shipped):
    subject = Subject(shipped("case57_ieee"))
    soc, triangles, full = (subject.bound(order) for order in (2, 3, None))
    assert full - triangles < 0.5 * (full - soc)
    assert subject.bound(3, solver="clarabel") == pytest.approx(triangles, rel=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_chompacks_tree_gives_the_same_bound(seed):
    sample = random_case(seed, buses=40, features={"islands", "taps"})
    subject = meshed(seed) if seed % 2 else Subject(sample.case, sample.options)
    assert isinstance(Families(subject.problem, "chompack").blocks(), CliqueTree)
    full = subject.bound()
    assert subject.bound(ordering="chompack") == pytest.approx(full, rel=1e-6)
    assert subject.bound(3, "chompack") <= full + 1e-6 * abs(full)


def test_a_missing_chompack_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "chompack", None)
    with pytest.raises(UnavailableError, match="pip install chompack"):
        stages.convert(meshed(0).problem, ordering="chompack")


@pytest.mark.parametrize("wrong", [{"max_clique": 1}, {"max_clique": 2.5}, {"ordering": "amd"}])
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        stages.convert(meshed(0).problem, **wrong)


@pytest.mark.parametrize("order", [2, 3, 4, None])
def test_the_forecast_of_memory_is_near_the_solvers_own_count(shipped, order):
    problem = Subject(shipped("case1354_pegase")).problem
    expected = predict_memory(stages.convert(problem, order))
    found = forecast(problem, Families(problem).blocks(order))
    assert found.memory == pytest.approx(expected, abs=1e6)
    assert 0 < found.seconds < np.inf
