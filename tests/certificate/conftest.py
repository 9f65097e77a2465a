"""Small random cases that use every feature of the model, each with a known feasible point."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from opfsdr.arrays import offsets
from opfsdr.conic.chordal import convert
from opfsdr.conic.ordering import clique_tree
from opfsdr.grid import flows
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen
from opfsdr.grid.feasibility import check_point
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.runtime.control import Control
from opfsdr.solvers.native import NativeSolver
from opfsdr.solvers.protocol import Settings


@dataclass(frozen=True)
class Sample:
    case: Case
    options: ModelOptions
    network: Network
    point: OperatingPoint
    cost: float

    def random_multipliers(self, rng):
        """Of either sign everywhere, on overlapping cliques."""
        buses, branches = len(self.network.buses), len(self.network.branches)
        orders = rng.integers(0, 5, 4)

        def pair(count):
            return rng.normal(0, 1e3, count) + 1j * rng.normal(0, 1e3, count)

        return Multipliers(
            pair(buses),
            pair(branches),
            pair(branches),
            *rng.normal(0, 1e3, (2, branches)),
            rng.normal(0, 1e3, len(self.network.couplings.lower)),
            offsets(orders),
            np.concatenate([rng.permutation(buses)[:order] for order in orders]),
            rng.normal(0, 1e3, (orders**2).sum()),
        )


def make_sample(seed, edit=None):
    """`edit(case)` may widen limits and change costs in place."""
    rng = np.random.default_rng(seed)

    def decimals(low, high, size=None):
        return np.round(rng.uniform(low, high, size), 4)

    ends = np.array([[1, 2], [2, 3], [4, 3], [4, 5], [5, 1], [2, 1], [2, 4]])
    bus = np.zeros((5, len(Bus)))
    bus[:, [Bus.TYPE, Bus.VM]] = 1
    bus[:, Bus.ID], bus[0, Bus.TYPE] = np.arange(1, 6), 3
    bus[:, [Bus.GS, Bus.BS]] = decimals(0, 3, (5, 2))
    bus[:, Bus.VMAX], bus[:, Bus.VMIN] = decimals(1.04, 1.1, 5), [0.9, 0.93, 0, -1, 0.95]

    branch = np.zeros((7, len(Branch)))
    branch[:, :2], branch[:, Branch.STATUS] = ends, 1
    branch[:, Branch.R : Branch.B + 1] = decimals([0.001, 0.05, 0], [0.04, 0.2, 0.1], (7, 3))
    branch[2:5, Branch.TAP], branch[3:6, Branch.SHIFT] = decimals(0.97, 1.03, 3), decimals(-2, 2, 3)
    branch[:, Branch.ANGMIN] = [-90, -7.1, -400, -120, 0, -6.3, -30]
    branch[:, Branch.ANGMAX] = [90, 6.7, 20, 100, 0, 170, 30]

    gen = np.zeros((6, len(Gen)))
    gen[:, Gen.BUS], gen[:, Gen.STATUS] = [1, 1, 2, 3, 4, 5], [1, 1, 0, 1, 1, 1]
    gen[:, [Gen.PMAX, Gen.QMAX, Gen.QMIN]] = decimals([90, 50, -70], [200, 70, -50], (6, 3))
    gen[3, Gen.PC1 : Gen.QC2MAX + 1] = [10.3, 150.1, -60.7, 61.3, -20.9, 25.7]
    gen[5, [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]] = [-30.3, 0, -10.1, 0]
    gencost = np.zeros((12, 12))
    gencost[:, 0], gencost[:, 3] = 2, 3
    gencost[:6, 4:7] = decimals([0, 10, 0], [0.05, 40, 100], (6, 3))
    gencost[:2, 4] = 0
    gencost[4] = [1, 0, 0, 4, 0.1, 10.1, 30.3, 500.7, 60.7, 1400.3, 100.1, 2500.9]
    gencost[9, 4:6] = decimals(0, 0.02, 2)

    dcline = np.zeros((1, len(DcLine)))
    dcline[0, :3] = [1, 3, 1]
    dcline[0, DcLine.PMIN :] = [-20.1, 40.3, -9.9, 9.9, -8.8, 8.8, 0.7, 0.013]
    dclinecost = np.array([[2, 0, 0, 2, 1.3, 0.7]])
    extra = decimals(0, 0.004, (7, 5)) if seed % 2 else None
    case = Case(rng.choice([100, 73.3]), bus, gen, branch, gencost, dcline, dclinecost, extra)
    options = ModelOptions(
        flow_limit="SPI"[seed % 3],
        dclines=True,
        objective="loss" if seed % 5 == 4 else "cost",
        min_resistance=0.01 if seed % 4 == 1 else None,
        load_scale=1.1 if seed % 4 == 2 else 1.0,
    )
    if edit is not None:
        case = edit(case) or case

    # The loads and ratings are made to fit a chosen point.
    network = build_network(case, options)
    count, lines = len(network.units), len(case.dcline)
    p, q = rng.uniform(20, 80, count), rng.uniform(-5, 5, count)
    p[4], q[4] = -15.15, -5.05
    p[5 : 5 + lines] = -10
    p[5 + lines :] = 10 * (1 - case.dcline[:, DcLine.LOSS1]) - case.dcline[:, DcLine.LOSS0]
    angles = np.append(0, rng.uniform(-0.04, 0.04, 4))
    point = OperatingPoint(rng.uniform(0.98, 1.03, 5), angles, np.append(p, q) / case.base_mva)
    surplus = flows.mismatch(network, point) * case.base_mva / options.load_scale
    carried = np.maximum(*flows.branch_flows(network, point).limited(options.flow_limit))
    branch[:5, Branch.RATE_A] = np.round(carried[:5] * case.base_mva + 3, 2)
    for sign in (1, -1):
        bus[:, Bus.PD], bus[:, Bus.QD] = sign * surplus.real, sign * surplus.imag
        network = build_network(case, options)
        checked = check_point(network, point)
        if checked.max_violation < 1e-12:
            return Sample(replace(case), options, network, point, checked.cost)
    raise AssertionError(checked)


@pytest.fixture
def sample():
    return make_sample


@pytest.fixture(scope="session")
def relax():
    """A function from a network to its relaxation's multipliers and primal value."""

    def solve(network, **options):
        relaxation = build_relaxation(network)
        problem = convert(relaxation.problem, clique_tree(relaxation.problem.matrix))
        start = interior_start(relaxation, problem)
        solution = NativeSolver(Settings(options=options)).solve(problem, Control(), start)
        return extract_multipliers(relaxation, problem, solution), problem.cost(solution.x)

    return solve
