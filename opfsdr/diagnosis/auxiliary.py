"""Relaxations that ask how far a network is from feasible.

Each adds variables to the power balance, and has no other cost. If the answer is that something
must give, its multipliers prove the network itself infeasible.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.conic.chordal import convert, widen
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import ConeLP
from opfsdr.errors import UnavailableError
from opfsdr.grid.islands import without_costs
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.runtime.control import Control, Follower
from opfsdr.solvers.protocol import Settings
from opfsdr.solvers.registry import create_solver


def largest_load(
    network: Network, control: Control, threads: int
) -> tuple[float, Multipliers | None]:
    """The largest t in [0, 1] at which the relaxation serves t·load, or NaN; and multipliers."""
    load = network.buses.load
    relief = sp.csr_array(np.concatenate([load.real, load.imag])[:, None])
    shed, multipliers = _least_relief(network, relief, 1.0, control, threads)
    return 1 - shed, multipliers


def least_imbalance(network: Network, control: Control, threads: int) -> Multipliers | None:
    """The multipliers of the least Σ |mismatch|.

    Its equations are independent even in an island that has no unit, where the network's own are
    not, and where a solver therefore breaks down.
    """
    identity = sp.eye_array(2 * len(network.buses), format="csr")
    relief = sp.hstack([identity, -identity], format="csr")
    return _least_relief(network, relief, math.inf, control, threads)[1]


def _least_relief(
    network: Network, relief: sp.csr_array, most: float, control: Control, threads: int
) -> tuple[float, Multipliers | None]:
    """The least Σ s over 0 ≤ s ≤ most, where relief·s is taken off the load."""
    relaxation = build_relaxation(without_costs(network))
    converted = convert(relaxation.problem, clique_tree(relaxation.variables.matrix))
    problem, count = _with_relief(converted, relief, most), relief.shape[1]
    start: Floats = np.append(interior_start(relaxation, converted), np.full(count, 0.5))
    try:
        solution = create_solver("native", Settings(threads)).solve(
            problem, Follower(control), start
        )
    except UnavailableError:
        return math.nan, None
    own = replace(solution, z=solution.z[len(problem.h) - len(converted.h) :])
    with np.errstate(all="ignore"):
        multipliers = extract_multipliers(relaxation, converted, own)
    converged = solution.status in ("solved", "inaccurate")
    return float(solution.x[-count:].sum()) if converged else math.nan, multipliers


def _with_relief(problem: ConeLP, relief: sp.csr_array, most: float) -> ConeLP:
    """The new variables come last, and the rows of their limits first."""
    count = relief.shape[1]
    size, zero = len(problem.c) + count, np.zeros(count)
    pick = sp.eye_array(count, size, k=len(problem.c), format="csr")
    limits = [(-pick, zero), (pick, zero + most)][: 1 + math.isfinite(most)]
    padding = sp.csr_array((len(problem.b) - relief.shape[0], count))
    return replace(
        problem,
        c=np.append(problem.c, zero + 1),
        quadratic=np.append(problem.quadratic, zero),
        A=sp.hstack([problem.A, sp.vstack([-relief, padding])], format="csr"),
        G=sp.vstack([*(rows for rows, _ in limits), widen(problem.G, size)], format="csr"),
        h=np.concatenate([*(side for _, side in limits), problem.h]),
        cones=replace(problem.cones, nonnegative=problem.cones.nonnegative + count * len(limits)),
        lower=np.append(problem.lower, zero),
        upper=np.append(problem.upper, zero + most),
    )
