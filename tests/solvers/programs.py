"""Cone programs whose answers are known, and the relaxations of cases."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.sparse as sp

from opfsdr import stages
from opfsdr.stages import ConeLP, Cones, Control, ModelOptions, Settings

EVERY_CONE = Cones(4, np.array([3, 1, 2, 5]), np.array([3, 1, 2]), np.array([2, 3, 1, 4, 2]))


def _complementary(rng, cones):
    """s and z in the cones, with s·z = 0 and s + z inside."""
    active = rng.random(cones.nonnegative) < 0.5
    s, z = [np.where(active, 0.0, 1.5)], [np.where(active, 0.7, 0.0)]
    for dimension in cones.second_order:
        tail = rng.normal(size=dimension - 1)
        s.append(np.r_[np.linalg.norm(tail) if dimension > 1 else 1.0, tail])
        z.append(np.r_[np.linalg.norm(tail), -tail])
    for orders, unit in ((cones.symmetric, 0), (cones.hermitian, 1j)):
        for r in orders:
            basis, _ = np.linalg.qr(rng.normal(size=(r, r)) + unit * rng.normal(size=(r, r)))
            for parts, columns in ((s, basis[:, : r // 2]), (z, basis[:, r // 2 :])):
                matrix = columns @ columns.conj().T
                j, i = np.triu_indices(r)
                packed = matrix.real[i, j] * np.where(i == j, 1, np.sqrt(2))
                parts.append((matrix.real + matrix.imag).ravel() if unit else packed)
    return np.concatenate(s), np.concatenate(z)


def planted(seed, cones=EVERY_CONE, equalities=3, curved=True):
    """A program built around a point that meets the optimality conditions, and its cost."""
    rng = np.random.default_rng(seed)
    s, z = _complementary(rng, cones)
    size = max(len(s) // 2, equalities + 2)
    x, y = rng.normal(size=size), rng.normal(size=equalities)
    A, G = 5 * rng.normal(size=(equalities, size)), rng.normal(size=(len(s), size))
    # Rows with one entry define their variables in the standard form.
    for row in range(0, len(s), 4):
        G[row] = (np.arange(size) == rng.integers(size)) * rng.choice([-2.0, 0.5])
    quadratic = curved * rng.random(size) * (np.arange(size) % 2)
    c = -quadratic * x - A.T @ y - G.T @ z
    box = np.full(size, -np.inf), np.full(size, np.inf)
    data = c, quadratic, sp.csr_array(A), A @ x, sp.csr_array(G), G @ x + s
    problem = ConeLP(*data, cones, *box, scale=3.0, constant=-7.0)
    return problem, 3 * (0.5 * quadratic @ x**2 + c @ x) - 7


def infeasible(seed):
    """Aᵀy + Gᵀz = 0 and bᵀy + hᵀz = −1 for some y, and some z in the cones."""
    p, _ = planted(seed, curved=False)
    z = sum(_complementary(np.random.default_rng(seed), p.cones))
    A = sp.vstack([p.A, sp.csr_array(-(p.G.T @ z)[None, :])], format="csr")
    return replace(p, A=A, b=np.r_[p.b, -1 - p.h @ z])


def unbounded(seed):
    """A new variable moves the slack into the cones, and lowers the cost."""
    p, _ = planted(seed, curved=False)
    inward = sum(_complementary(np.random.default_rng(seed), p.cones))
    G = sp.hstack([p.G, sp.csr_array(-inward[:, None])], format="csr")
    A = sp.hstack([p.A, sp.csr_array((len(p.b), 1))], format="csr")
    box = {"lower": np.r_[p.lower, -np.inf], "upper": np.r_[p.upper, np.inf]}
    return replace(p, c=np.r_[p.c, -1.0], quadratic=np.r_[p.quadratic, 0.0], A=A, G=G, **box)


def worst_error(problem, solution):
    return max(map(abs, stages.dimacs_errors(problem, solution).values()))


def solve(name, problem, control=None, scaling=True, tolerance=None, **options):
    settings = Settings(tolerance=tolerance, scaling=scaling, options=options)
    return stages.create_solver(name, settings).solve(problem, control or Control())


@dataclass(frozen=True)
class Relaxed:
    case: object
    options: ModelOptions
    relaxation: object
    problem: ConeLP

    def proof(self, solution):
        multipliers = stages.extract_multipliers(self.relaxation, self.problem, solution)
        return stages.prove(self.case, self.options, self.relaxation.network, multipliers)

    def bound(self, name, **settings):
        return self.proof(solve(name, self.problem, **settings)).lower_bound


def relax(source, options=ModelOptions(), soc=False):  # noqa: B008
    case = stages.read_case(source)
    relaxation = stages.build_relaxation(stages.build_network(case, options))
    problem = (stages.pairwise if soc else stages.convert)(relaxation.problem)
    return Relaxed(case, options, relaxation, problem)


@cache
def native_bound(path):
    return relax(path).bound("native")
