"""The relaxation with the cuts that a set of limits allows."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Bools, Complexes, Floats, Ints, as_ints, ragged
from opfsdr.certificate.leaf import LeafProver
from opfsdr.certificate.quantities import Ports
from opfsdr.conic.chordal import convert
from opfsdr.conic.problem import Cliques, ConeLP, PartialMatrix
from opfsdr.grid.network import OperatingPoint
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.recover import recover
from opfsdr.relaxation.start import interior_start
from opfsdr.relaxation.variables import times_entry
from opfsdr.tightening import cuts
from opfsdr.tightening.basis import inverse, rebased, rebased_start

# The cuts on a current divide by w, so they need it to stay above this.
LEAST_SQUARE = 0.09
# A bus that injects nothing would be held to |I|² ≤ 0, which leaves no interior. This share of
# a port's reach is always allowed as current.
LEAK = 3e-6
# A cut on a current is divided by this share of its port's reach, to be of order one.
SIZE = 0.25
# Near 180° the cuts on a pair divide by a cosine near zero, and say next to nothing.
WIDEST_PAIR = 0.99 * np.pi


@dataclass(frozen=True)
class Strengthened:
    """A converted problem whose first rows are cuts, and the first of those the pairs' two."""

    problem: ConeLP
    weights: sp.csr_array
    """The cuts are weights·terms ≥ 0."""
    pairs: Ints
    pair_squares: Floats
    """The pairs that have cuts, and the weights of those on w_first and on w_second."""
    rated: Ints
    rating_weights: Floats
    """The ports whose ratings give the last cuts, and the weights of those on −|I|²."""


@dataclass(frozen=True)
class _CutFamily:
    """Σ coefficients[cut, t, element]·term[t][element] ≥ 0, in units of about `size`."""

    coefficients: Floats
    terms: list[Ints]
    size: Floats | float = 1.0


class CutModel:
    """The relaxation on a family of blocks, with the terms that cuts are written in.

    The terms are 1, then w, P and Q as the quantities are numbered, then each port's |I|², and
    each pair's Re W and Im W. A bus's |I|² needs the entries of W among all its neighbours, so
    only ports that are `covered` by the blocks have one.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        prover: LeafProver,
        blocks: Cliques,
        basis: sp.csr_array | None = None,
    ) -> None:
        """With a `basis`, the blocks are a tree in its coordinates."""
        self.relaxation, self.prover, self.quantities = relaxation, prover, prover.quantities
        self.converted = convert(relaxation.problem, blocks)
        self.start = interior_start(relaxation, self.converted)
        quantities, matrix = prover.quantities, self.converted.matrix
        ports = quantities.ports
        unit = sp.eye_array(quantities.buses, format="csr") if basis is None else basis
        self.basis, self.admittance = unit, sp.csr_array(port_admittance(ports) @ unit)
        self.plain = sp.eye_array(relaxation.variables.size, len(self.start), format="csr")
        """It gives the relaxation's own variables."""
        if basis is not None:
            self._rebase(basis)
        admittance = self.admittance
        assert matrix is not None
        port, i, j, _ = entries(admittance, admittance)
        self.covered = np.bincount(port, matrix.find(i, j) < 0, len(ports)) == 0

        current = sp.csr_array(sp.diags_array(self.covered.astype(float)) @ admittance)
        power = self._product(unit[ports.bus], admittance)
        across = self._product(unit[quantities.first], unit[quantities.second])
        parts = [sp.csr_array((1, len(self.converted.c))), self._product(unit, unit).real]
        parts += [power.real, power.imag, self._product(current, current).real]
        parts += [across.real, across.imag]
        self.terms = sp.vstack(parts, format="csr")
        places = np.split(np.arange(self.terms.shape[0]), np.cumsum([p.shape[0] for p in parts]))
        _, self.w, self.active, self.reactive, self.current, self.real, self.imaginary, _ = places

    def _rebase(self, basis: sp.csr_array) -> None:
        network, own = self.relaxation.network, self.relaxation.variables.matrix
        reach = abs(inverse(basis)) @ network.buses.vmax
        product = self._product(basis[own.row], basis[own.column])
        others = self.plain[: own.variable.min()]
        self.plain = sp.vstack([others, product.real + product.imag], format="csr")
        self.plain.eliminate_zeros()
        self.converted = rebased(self.converted, self.plain, reach)
        self.start = rebased_start(network, basis, self.converted, self.start)

    def values(self, x: Floats, limits: Floats) -> Floats:
        """The quantities at x, with angles on the turn of their limits."""
        terms, angles = self.terms @ x, self.quantities.first_angle
        middle = limits[:, angles:].mean(axis=0)
        turned = (terms[self.real] + 1j * terms[self.imaginary]) * np.exp(-1j * middle)
        return np.concatenate([terms[1 : 1 + angles], middle + np.angle(turned)])

    def point(self, x: Floats) -> OperatingPoint:
        """A start for a local solve."""
        plain = np.concatenate([self.plain @ x, x[self.plain.shape[0] :]])
        return recover(self.relaxation, self.converted, plain).point

    def strengthen(self, limits: Floats, ease: float = 1.0) -> Strengthened:
        """Every operating point within `limits` satisfies the problem that is returned.

        The cuts on currents are divided by `ease`. The solver then meets them later on its path,
        which takes more iterations but keeps it longer from where they leave almost no interior.
        """
        moved = limits != self.quantities.limits
        angles = self.quantities.split(limits)[3]
        pairs = np.flatnonzero(angles[1] - angles[0] < WIDEST_PAIR)
        rated, rating = self._rating_cuts(limits, ease)
        families = [
            *self._pair_cuts(limits, pairs, moved.any(axis=0)),
            *self._limit_cuts(limits, moved),
            *self._power_cuts(limits, moved.any(axis=0), ease),
            rating,
        ]
        weights = sp.vstack([self._rows(family) for family in families], format="csr")
        side = weights[:, [0]].toarray()[:, 0]
        base, diagonal = self.converted, self.relaxation.variables.diagonal
        lower, upper = base.lower.copy(), base.upper.copy()
        own = np.flatnonzero(np.diff(self.basis.indptr) == 1)
        lower[diagonal[own]], upper[diagonal[own]] = limits[:, own]
        problem = replace(
            base,
            G=sp.vstack([-(weights @ self.terms), base.G], format="csr"),
            h=np.concatenate([side, base.h]),
            cones=replace(base.cones, nonnegative=base.cones.nonnegative + len(side)),
            lower=lower,
            upper=upper,
        )
        squares = families[0].coefficients[:, 1:3]
        return Strengthened(problem, weights, pairs, squares, rated, 1 / np.asarray(rating.size))

    def prices(self, strengthened: Strengthened, z: Floats) -> tuple[Floats, Floats]:
        """The objective's gain for each unit of a port's |I|², and of a pair's squared angle."""
        weights, pairs = strengthened.weights, strengthened.pairs
        of_pairs = np.zeros(len(self.real))
        of_pairs[pairs] = 2 * np.abs(z[: 2 * len(pairs)].reshape(2, -1).sum(axis=0))
        return np.abs((z[: weights.shape[0]] @ weights)[self.current]), of_pairs

    def _limit_cuts(self, limits: Floats, moved: Bools) -> list[_CutFamily]:
        families = []
        for side, sign in enumerate((1.0, -1.0)):
            k = np.flatnonzero(moved[side, : self.quantities.first_angle])
            coefficients = sign * np.array([[-limits[side, k], np.ones(len(k))]])
            families.append(_CutFamily(coefficients, [1 + k]))
        return families

    def _pair_cuts(self, limits: Floats, pairs: Ints, moved: Bools) -> list[_CutFamily]:
        q = self.quantities
        w, _, _, angles = q.split(limits)
        v, k = np.sqrt(w), pairs[q.split(moved)[3][pairs]]
        i, j = q.first[pairs], q.second[pairs]
        return [
            _CutFamily(
                cuts.pair_cuts(*v[:, i], *v[:, j], *angles[:, pairs]),
                [self.w[i], self.w[j], self.real[pairs], self.imaginary[pairs]],
            ),
            _CutFamily(cuts.angle_cuts(*angles[:, k]), [self.real[k], self.imaginary[k]]),
        ]

    def _usable(self, w: Floats) -> Bools:
        """The ports that can have cuts on their current, given the limits of their w."""
        return self.covered & (w[0] > LEAST_SQUARE) & (self.quantities.ports.reach > LEAK)

    def _rating_cuts(self, limits: Floats, ease: float) -> tuple[Ints, _CutFamily]:
        model, ports = self.prover.model, self.quantities.ports
        w = self.quantities.split(limits)[0][:, ports.bus]
        rate = np.concatenate([np.full(self.quantities.buses, np.inf), model.rate])
        k = np.flatnonzero(self._usable(w) & (rate < ports.reach) & (model.flow_limit == "S"))
        terms = [self.w[ports.bus[k]], self.current[k]]
        size = np.maximum(ease * SIZE * ports.reach[k], rate[k] ** 2)
        return k, _CutFamily(cuts.rating_cut(w[0, k], w[1, k], rate[k]), terms, size)

    def _power_cuts(self, limits: Floats, moved: Bools, ease: float) -> list[_CutFamily]:
        q, ports = self.quantities, self.quantities.ports
        w, active, reactive, _ = q.split(limits)
        w = w[:, ports.bus]
        # At a branch end the case's own limits on P and Q say less than its rating.
        _, moved_active, moved_reactive, _ = q.split(moved)
        at_bus = np.arange(len(ports)) < q.buses
        k = np.flatnonzero(self._usable(w) & (at_bus | moved_active | moved_reactive))
        power = cuts.power_cuts(w[0, k], w[1, k], active[:, k], reactive[:, k])
        power[:, 0] += (LEAK * ports.reach[k]) ** 2
        widths = np.diff(active[:, k], axis=0)[0], np.diff(reactive[:, k], axis=0)[0]
        size = np.maximum(ease * SIZE * ports.reach[k], np.hypot(*widths) ** 2 / 4)
        terms = [self.w[ports.bus[k]], self.active[k], self.reactive[k], self.current[k]]
        # The two planes of a power that is fixed are the same.
        varies = [width > LEAK * ports.reach[k] for width in widths]
        distinct = [np.ones(len(k), dtype=bool), varies[1], varies[0], varies[0] & varies[1]]
        return [
            _CutFamily(cut[None, :, kept], [term[kept] for term in terms], size[kept])
            for cut, kept in zip(power, distinct, strict=True)
        ]

    def _rows(self, family: _CutFamily) -> sp.csr_array:
        count, width, elements = family.coefficients.shape
        columns = np.column_stack([np.zeros(elements, dtype=np.int64), *family.terms])
        return sp.csr_array(
            (
                (family.coefficients / family.size).transpose(0, 2, 1).ravel(),
                np.tile(columns.ravel(), count),
                np.arange(count * elements + 1) * width,
            ),
            shape=(count * elements, self.terms.shape[0]),
        )

    def _product(self, left: sp.csr_array, right: sp.csr_array) -> sp.csr_array:
        """(left·v)·conj(right·v), row by row, as a complex matrix that acts on x."""
        matrix = self.converted.matrix
        assert matrix is not None
        row, i, j, value = entries(left, right)
        columns = np.concatenate([matrix.find(i, j), matrix.find(j, i)])
        return sp.csr_array(
            (np.concatenate(times_entry(value)), (np.tile(row, 2), columns)),
            shape=(left.shape[0], len(self.converted.c)),
        )


def port_admittance(ports: Ports) -> sp.csr_array:
    """The matrix that gives the ports' currents from the voltages."""
    return sp.csr_array((ports.admittance.mid, (ports.port, ports.source)))


def covering_pattern(
    relaxation: Relaxation, ports: Ports, buses: Ints, basis: sp.csr_array | None = None
) -> PartialMatrix:
    """The network's pattern, with the neighbours of each of `buses` joined to one another."""
    matrix, current = relaxation.variables.matrix, port_admittance(ports)[buses]
    n = matrix.order
    basis = sp.eye_array(n, format="csr") if basis is None else basis
    current = sp.csr_array(current @ basis)
    pairs = entries(current, current), entries(basis[matrix.row], basis[matrix.column])
    keys = np.unique(np.concatenate([i * n + j for _, i, j, _ in pairs]))
    return PartialMatrix(n, keys // n, keys % n, np.arange(len(keys)))


def entries(left: sp.csr_array, right: sp.csr_array) -> tuple[Ints, Ints, Ints, Complexes]:
    """The row, i, j and coefficient of every W[i, j] in (left·v)·conj(right·v)."""
    widths = np.diff(right.indptr)
    row, place = ragged(as_ints(np.diff(left.indptr) * widths))
    a, b = np.divmod(place, widths[row])
    a, b = a + left.indptr[row], b + right.indptr[row]
    value = left.data[a] * right.data[b].conj()
    return row, as_ints(left.indices[a]), as_ints(right.indices[b]), value
