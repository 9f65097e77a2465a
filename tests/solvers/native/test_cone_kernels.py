"""The batched cone operations, against dense NumPy block by block."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from opfsdr.arrays import as_ints, offsets
from opfsdr.conic.problem import from_hermitian, to_hermitian

GENERAL = [1, 2, 1, 3, 2, 2, 1, 2, 2, 1, 1, 5]
CLIQUES = [3, 4, 1, 7, 2, 4, 4, 4, 4, 30]
ORDERS = np.array(GENERAL + CLIQUES)
VARIABLES = 1000


class Pair:
    """Random S and Z, and a map F, given to the kernels."""

    def __init__(self, build, threads):
        self.rng = rng = np.random.default_rng(5)
        rows, selected = sum(r * r for r in GENERAL), sum(r * r for r in CLIQUES)
        general = sp.random_array((rows, VARIABLES), density=0.002, rng=rng, format="csr")
        selection = sp.eye_array(VARIABLES, format="csr")[rng.integers(VARIABLES, size=selected)]
        self.F = F = sp.vstack([general, selection], format="csr")
        pattern = as_ints(F.indptr), as_ints(F.indices)
        self.cones = build.Cones(build.Pool(threads), VARIABLES, ORDERS, len(CLIQUES), *pattern)
        self.cones.set_coefficients(general.data)
        self.S, self.Z = ([m @ m + np.eye(len(m)) / 10 for m in self.random()] for _ in range(2))
        assert self.cones.reset(self.vector(self.S, True), self.vector(self.Z, True))

    def random(self):
        return [to_hermitian(self.rng.standard_normal((r, r))) for r in ORDERS]

    def vector(self, blocks, definite=False):
        out = self.cones.identity() * definite
        out[self.cones.places()] = np.concatenate([from_hermitian(m).ravel() for m in blocks])
        return out

    def blocks(self, vector):
        return split(vector[self.cones.places()])

    def metrics(self):
        """K with K·S·K = Z."""
        roots = [la.sqrtm(S) for S in self.S]
        return [
            la.inv(R) @ la.sqrtm(R @ Z @ R) @ la.inv(R) for R, Z in zip(roots, self.Z, strict=True)
        ]


def split(rows):
    parts = np.split(rows, offsets(ORDERS**2)[1:-1])
    return [to_hermitian(p.reshape(r, r)) for p, r in zip(parts, ORDERS, strict=True)]


def jordan(a, b):
    return (a @ b + b @ a) / 2


def assert_blocks(found, expected, tolerance=1e-9):
    for a, b in zip(found, expected, strict=True):
        assert np.abs(a - b).max() <= tolerance * (1 + np.abs(b).max())


@pytest.fixture(params=[1, 3])
def pair(build, request):
    return Pair(build, request.param)


def test_scaling_takes_both_matrices_to_one_diagonal(pair):
    point = pair.blocks(pair.cones.point())
    for diagonal, S, Z in zip(point, pair.S, pair.Z, strict=True):
        expected = np.sqrt(np.sort(la.eigvals(S @ Z).real))
        np.testing.assert_allclose(np.sort(np.diag(diagonal).real), expected, rtol=1e-9)
    assert_blocks(pair.blocks(pair.cones.scale(pair.vector(pair.S))), point)
    assert_blocks(pair.blocks(pair.cones.dual()), pair.Z)


def test_forward_and_backward_compose_to_the_hessian(pair):
    x = pair.rng.standard_normal(VARIABLES)
    images = [K @ X @ K for K, X in zip(pair.metrics(), split(pair.F @ x), strict=True)]
    expected = pair.F.T @ np.concatenate([from_hermitian(m).ravel() for m in images])
    np.testing.assert_allclose(pair.cones.backward(pair.cones.forward(x)), expected, atol=1e-7)


def test_sums_that_ride_along_equal_separate_ones(pair):
    cones, rng = pair.cones, np.random.default_rng(1)
    x = rng.standard_normal(len(cones.backward(cones.point())))
    target, offset = rng.standard_normal((2, cones.size))
    image, rest = cones.split(x, target, offset)
    np.testing.assert_allclose(image, cones.forward(x) + offset, atol=1e-12)
    np.testing.assert_array_equal(rest, target - image)
    np.testing.assert_array_equal(cones.split(x, target)[0], cones.forward(x))
    np.testing.assert_array_equal(cones.backward(target, offset), cones.backward(target - offset))
    expected = target + 0.3 * offset
    cones.add(target, offset, 0.3)
    np.testing.assert_allclose(target, expected, atol=1e-15)


def test_blocks_of_zeros_are_skipped_without_effect(pair):
    cones, rng = pair.cones, np.random.default_rng(2)
    whole = rng.standard_normal(cones.size)
    first = np.where(np.arange(cones.size) < cones.size // 2, whole, 0.0)
    for apply in (cones.scale, cones.backward):
        np.testing.assert_allclose(apply(first) + apply(whole - first), apply(whole), atol=1e-8)
        assert not apply(np.zeros(cones.size)).any()


def test_hessian_entries_and_clique_metrics(pair):
    values, metrics = pair.cones.hessian()
    K = pair.metrics()
    expected = np.concatenate([m.T.ravel() for m in K[len(GENERAL) :]])
    np.testing.assert_allclose(metrics.view(complex), expected, atol=1e-8)

    lower = sp.coo_array((values, pair.cones.hessian_pattern()), shape=(VARIABLES, VARIABLES))
    x = pair.rng.standard_normal(VARIABLES)
    images = [m @ X @ m for m, X in zip(K, split(pair.F @ x), strict=True)][: len(GENERAL)]
    rows = np.concatenate([from_hermitian(m).ravel() for m in images])
    found = lower @ x + lower.T @ x - lower.diagonal() * x
    np.testing.assert_allclose(found, pair.F[: len(rows)].T @ rows, atol=1e-8)


def test_longest_step(pair):
    point, D, E = pair.blocks(pair.cones.point()), pair.random(), pair.random()
    both = [d + 0.4 * e for d, e in zip(D, E, strict=True)]
    exact = 1 / max(la.eigvalsh(-m, p)[-1] for m, p in zip(both, point, strict=True))
    assert 0.997 * exact <= pair.cones.max_step(pair.vector(both), 10.0) < exact
    assert 0.997 * exact <= pair.cones.max_step(pair.vector(D), 10.0, pair.vector(E), 0.4) < exact
    assert pair.cones.max_step(pair.vector(pair.S), 10.0) == 10.0
    assert pair.cones.max_step(pair.vector(D) * np.nan, 10.0) == 0.0


def test_step_updates_the_pair(pair):
    dS, dZ = pair.random(), pair.random()
    K = pair.metrics()
    ds = pair.cones.scale(pair.vector(dS))
    dz = pair.cones.scale(
        pair.vector([la.inv(k) @ d @ la.inv(k) for k, d in zip(K, dZ, strict=True)])
    )
    primal, dual = (0.9 * pair.cones.max_step(d, 1.0) for d in (ds, dz))
    assert pair.cones.advance(ds, dz, primal, dual)
    S = [m + primal * d for m, d in zip(pair.S, dS, strict=True)]
    assert_blocks(pair.blocks(pair.cones.scale(pair.vector(S))), pair.blocks(pair.cones.point()))
    Z = [m + dual * d for m, d in zip(pair.Z, dZ, strict=True)]
    assert_blocks(pair.blocks(pair.cones.dual()), Z)
    assert not pair.cones.advance(-pair.cones.point(), dz, 1.5, 0.0)


def test_correctors_solve_their_lyapunov_equations(pair):
    point, dS, dZ = pair.blocks(pair.cones.point()), pair.random(), pair.random()
    ds, dz = pair.vector(dS), pair.vector(dZ)
    mehrotra = pair.blocks(pair.cones.corrector(ds, dz, 0.7))
    gondzio = pair.blocks(pair.cones.centrality(ds, dz, 0.3, 0.5, 0.5, 20.0))
    for p, s, z, m, g in zip(point, dS, dZ, mehrotra, gondzio, strict=True):
        assert_blocks([jordan(p, m)], [0.7 * np.eye(len(p)) - p @ p - jordan(s, z)])
        values, vectors = la.eigh(jordan(p + 0.3 * s, p + 0.5 * z))
        move = np.maximum(np.clip(values, 0.5, 20.0) - values, -20.0)
        # These eigenvectors only steer a step, so the kernel finds them to a few digits.
        error = jordan(p, g) - (vectors * move) @ vectors.conj().T
        assert np.abs(error).max() <= 1e-3 * np.abs(values).max()


def test_arrays_of_the_wrong_size_are_refused(pair):
    with pytest.raises(ValueError, match="wrong size"):
        pair.cones.forward(np.zeros(3))
