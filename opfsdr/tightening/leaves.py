"""From a solver's multipliers to a leaf for the checker. Nothing here needs to be exact."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Complexes, Floats
from opfsdr.certificate.ball import UNIT
from opfsdr.certificate.form import cholesky
from opfsdr.certificate.leaf import LeafMultipliers
from opfsdr.certificate.log import Leaf
from opfsdr.conic.chordal import block_entries
from opfsdr.conic.problem import Cliques, ConeSolution
from opfsdr.grid.multipliers import Multipliers
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.tightening.basis import inverse
from opfsdr.tightening.model import CutModel, Strengthened

# The shares of the solver's residual that are tried in turn as a shift of the form's diagonal.
LEAST_SHIFT = 1e-7
SHIFT_FACTOR = 6.0
# In roundings of the form's diagonal: a shift that keeps it definite on any machine, and how far
# another machine's bound may fall below this one's.
SAFE_SHIFT = 32
SPREAD = 16


def make_leaf(
    model: CutModel,
    strengthened: Strengthened,
    solution: ConeSolution,
    *,
    objective: Floats | float = 0.0,
    empty: bool,
    width: int,
    negligible: float,
) -> tuple[Leaf, float] | None:
    """A leaf, and a margin for the different rounding of another machine.

    The solution is for `strengthened.problem`, with the terms' weights `objective` added to its
    cost. Making the form definite may cost `negligible` unasked.
    """
    with np.errstate(all="ignore"):
        cuts = strengthened.weights.shape[0]
        plain = extract_multipliers(
            model.relaxation, model.converted, replace(solution, z=solution.z[cuts:])
        )
        exact = _translate(model, strengthened, plain, solution.z[:cuts], objective)
        vector = exact.vector().astype(f"f{width}").astype(float)
        form, _ = model.prover.form(model.prover.multipliers(vector))
        back = inverse(model.basis)
        square = _square(form, back.T @ _sum_of_blocks(plain) @ back, width, negligible)
    if square is None or not np.isfinite(vector).all():
        return None
    vector[-len(square) :] = square
    margin = UNIT * (SPREAD * np.abs(form.diagonal()).sum() + 1e4 * np.abs(vector).sum())
    return Leaf.of(vector, width, empty), float(margin)


def _translate(
    model: CutModel, cuts: Strengthened, plain: Multipliers, z: Floats, objective: Floats | float
) -> LeafMultipliers:
    """A weighted sum of cuts is a weight on each term. The checker finds the constant itself."""
    scale, n, kind = model.converted.scale, model.quantities.buses, model.prover.model.flow_limit
    z = scale * z
    total = z @ cuts.weights - scale * objective
    flow = np.concatenate([plain.flow_from, plain.flow_to])
    power = total[model.active] + 1j * total[model.reactive]
    rating, current = np.zeros(len(power)), -total[model.current]
    rating[cuts.rated] = z[len(z) - len(cuts.rated) :] * cuts.rating_weights
    current = np.where(current > rating * (1 + 1e-9), current - rating, 0.0)
    if kind == "P":
        power[n:] -= flow.real
    elif kind == "I":
        rating[n:] += flow.real
    first, second = np.zeros((2, len(model.real)))
    first[cuts.pairs], second[cuts.pairs] = (
        z[: 2 * len(cuts.pairs)].reshape(2, 1, -1) * cuts.pair_squares
    ).sum(axis=0)
    return LeafMultipliers(
        balance=plain.balance,
        flow=flow * (kind == "S"),
        power=power,
        across=total[model.real] + 1j * total[model.imaginary] + _angle_weights(model, plain),
        coupling=plain.coupling,
        rating=rating[n:],
        current=current,
        first=first,
        second=second,
        square=np.zeros(n),
    )


def _angle_weights(model: CutModel, plain: Multipliers) -> Complexes:
    """The case's own angle limits are two more cuts on their pair."""
    q, branches = model.quantities, model.relaxation.network.branches
    used = np.flatnonzero((plain.angle_min != 0) | (plain.angle_max != 0))
    below = plain.angle_min[used] * np.exp(1j * branches.angle_min[used])
    weight = 1j * (below - plain.angle_max[used] * np.exp(1j * branches.angle_max[used]))
    a, b = branches.from_bus[used], branches.to_bus[used]
    keys = np.minimum(a, b) * q.buses + np.maximum(a, b)
    total = np.zeros(len(q.first), dtype=complex)
    pair = np.searchsorted(q.first * q.buses + q.second, keys)
    np.add.at(total, pair, np.where(a < b, weight, weight.conj()))
    return total


def _sum_of_blocks(plain: Multipliers) -> sp.csc_array:
    row, column = block_entries(Cliques(plain.clique_start, plain.clique_bus))
    entries = np.concatenate([(0.5 + 0.5j) * plain.blocks, (0.5 - 0.5j) * plain.blocks])
    places = np.append(row, column), np.append(column, row)
    return sp.csc_array((entries, places), shape=(len(plain.balance),) * 2)


def _square(
    form: sp.csc_array, blocks: sp.csc_array, width: int, negligible: float
) -> Floats | None:
    """A large diagonal that leaves the form definite when it is taken from it.

    The form less the solver's blocks is a diagonal and a residual. A shift by the residual's row
    sums always suffices, and a small share of it mostly does.
    """
    rest = form - blocks
    diagonal = rest.diagonal().real
    residual = np.maximum(abs(rest).sum(axis=0) - np.abs(diagonal), 0)
    diagonal = diagonal - SAFE_SHIFT * UNIT * np.abs(form.diagonal())
    share = float(np.clip(negligible / residual.sum(), LEAST_SHIFT, 1.0))
    while share < SHIFT_FACTOR**2:
        square = diagonal - share * residual
        square -= np.finfo(f"f{width}").eps * np.abs(square)
        square = square.astype(f"f{width}").astype(float)
        if cholesky(sp.csc_array(form - sp.diags_array(square))) is not None:
            return square
        share = share * SHIFT_FACTOR if share >= 1 else min(share * SHIFT_FACTOR, 1.0)
    return None
