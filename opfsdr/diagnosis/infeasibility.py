"""Why a case is infeasible: the limits that carry the proof, and how far the load must fall."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats
from opfsdr.certificate.ball import Ball
from opfsdr.certificate.bound import prove, stranded_loads, usable
from opfsdr.certificate.model import enclose
from opfsdr.certificate.outputs import OutputPart
from opfsdr.certificate.unlimited import WIDE, line_slopes
from opfsdr.certificate.voltages import angle_multipliers, flow_multipliers, voltage_part
from opfsdr.conic.chordal import convert, widen
from opfsdr.conic.ordering import clique_tree
from opfsdr.conic.problem import ConeLP
from opfsdr.errors import UnavailableError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Costs, Network
from opfsdr.grid.options import ModelOptions
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.runtime.control import Control
from opfsdr.solvers.protocol import Settings
from opfsdr.solvers.registry import create_solver

STEPS = 10_000
RESOLUTION = 1 / STEPS
"""Of the load that can be served."""
COVERED = 0.95
"""Limits are listed until they carry this much of the proof,"""
MOST_NAMED = 6
"""but no more than this many."""


@dataclass(frozen=True)
class Limit:
    name: str
    share: float
    """Its part in the proof: its multiplier times its size, over the sum of those products."""


@dataclass(frozen=True)
class Explanation:
    limits: tuple[Limit, ...]
    more_limits: int
    """How many further ones it takes to carry nearly all of the proof."""
    load_scale: float | None
    """The largest fraction of the present load that the relaxation can serve, rounded up."""
    reduction_helps: bool | None
    """False if the case is infeasible at every lower load too. None if that was not settled."""

    def lines(self) -> list[str]:
        """The explanation as text."""
        lines = ["The proof rests on:"] if self.limits else []
        lines += [f"  {limit.share:4.0%}  {limit.name}" for limit in self.limits]
        if self.more_limits:
            rest = 1 - sum(limit.share for limit in self.limits)
            lines.append(f"  {rest:4.0%}  other limits")
        if self.load_scale is not None:
            if self.load_scale <= RESOLUTION:
                return [*lines, f"Not even {RESOLUTION:.2%} of the load can be served."]
            fall = f"over {1 - self.load_scale:.2%}" if self.load_scale < 1 else "about 0.01%"
            lines.append(f"All loads must fall by {fall} for the relaxation to be feasible.")
            lines.append("An AC operating point may need a larger fall.")
        elif self.reduction_helps is None:
            lines.append("How far the load must fall was not determined.")
        else:
            lines.append("No uniform reduction of the load makes the case feasible.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "limits": [asdict(limit) for limit in self.limits]}


def explain(
    case: Case,
    options: ModelOptions,
    network: Network,
    multipliers: Multipliers | None,
    control: Control | None = None,
    threads: int = 1,
) -> Explanation:
    """Explain a case that `multipliers` prove infeasible. It takes one more solve.

    A solver's first proof leans a little on every limit. The multipliers of the largest load that
    can be served are a proof too, and lean only on the limits that bind at that load.
    """
    if stranded_loads(network).any():
        return Explanation(*_carrying_limits(case, options, network, None), RESOLUTION, None)
    try:
        served, sparse = _largest_load(network, control or Control(), threads)
    except UnavailableError:
        served, sparse = math.nan, None

    def excludes(fraction: float) -> bool:
        scaled = replace(options, load_scale=options.load_scale * fraction)
        return prove(case, scaled, build_network(case, scaled), sparse).infeasible

    # The Lagrangian is affine in the load, so multipliers that exclude two loads exclude all
    # between them.
    fraction, helps = None, None
    if excludes(1.0):
        multipliers = sparse
        above = min(math.ceil(STEPS * served + 0.05) / STEPS, 1.0) if served > -1e-6 else 0.0
        if excludes(0.0):
            helps = False
        elif above > 0 and excludes(above):
            fraction, helps = above, True
    return Explanation(*_carrying_limits(case, options, network, multipliers), fraction, helps)


def _largest_load(network: Network, control: Control, threads: int) -> tuple[float, Multipliers]:
    """The largest t in [0, 1] at which the relaxation serves t·load, or NaN; and multipliers."""
    zero, none = np.zeros(2 * len(network.units)), np.zeros(0)
    costless = replace(network, costs=Costs(zero, zero, 0.0, none.astype(np.int64), none, none))
    relaxation = build_relaxation(costless)
    converted = convert(relaxation.problem, clique_tree(relaxation.variables.matrix))
    load = network.buses.load
    problem = _with_load_variable(converted, np.concatenate([load.real, load.imag]))
    start = np.append(interior_start(relaxation, converted), 0.5)

    # Progress is not passed on: these bounds are no costs.
    quiet = Control()
    quiet.stop_reason = control.stop_reason  # type: ignore[method-assign]
    solution = create_solver("native", Settings(threads)).solve(problem, quiet, start)
    multipliers = extract_multipliers(relaxation, converted, replace(solution, z=solution.z[2:]))
    converged = solution.status in ("solved", "inaccurate")
    return float(solution.x[-1]) if converged else math.nan, multipliers


def _with_load_variable(problem: ConeLP, load: Floats) -> ConeLP:
    """Maximize a last variable t, which scales the load in the first equalities.

    The two rows of 0 ≤ t ≤ 1 come first.
    """
    size = len(problem.c) + 1
    load = np.pad(load, (0, len(problem.b) - len(load)))
    limits = sp.csr_array(([-1.0, 1.0], ([0, 1], [size - 1] * 2)), shape=(2, size))
    return replace(
        problem,
        c=np.append(problem.c, -1.0),
        quadratic=np.append(problem.quadratic, 0.0),
        A=sp.hstack([problem.A, sp.csr_array(load[:, None])], format="csr"),
        b=problem.b + load,
        G=sp.vstack([limits, widen(problem.G, size)], format="csr"),
        h=np.concatenate([[0.0, 1.0], problem.h]),
        cones=replace(problem.cones, nonnegative=problem.cones.nonnegative + 2),
        lower=np.append(problem.lower, 0.0),
        upper=np.append(problem.upper, 1.0),
    )


class _Weights(NamedTuple):
    """One kind of limit, and its weight in the proof at each element of a table."""

    name: str
    table: str
    weight: Floats


def _carrying_limits(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> tuple[tuple[Limit, ...], int]:
    with np.errstate(all="ignore"):
        kinds = _weights(case, options, network, multipliers)
    weight = np.concatenate([np.zeros(0), *(kind.weight for kind in kinds)])
    weight = np.where(np.isfinite(weight) & (weight > 0), weight, 0)
    if not weight.any():
        return (), 0
    order = np.argsort(-weight, kind="stable")
    share = weight[order] / weight.sum()
    needed = int(np.searchsorted(np.cumsum(share), COVERED)) + 1
    ends = np.cumsum([len(kind.weight) for kind in kinds])
    limits = []
    for place, part in zip(order[: min(needed, MOST_NAMED)], share, strict=False):
        k = int(np.searchsorted(ends, place, side="right"))
        index = int(place - ends[k] + len(kinds[k].weight))
        limits.append(Limit(_name(case, network, kinds[k], index), float(part)))
    return tuple(limits), needed - len(limits)


def _weights(
    case: Case, options: ModelOptions, network: Network, multipliers: Multipliers | None
) -> list[_Weights]:
    """How much the proof would lose if each limit were eased in proportion to its size.

    A limit near zero has no size of its own, and is given a tenth of an average load.
    """
    model = enclose(case, options, network)
    multipliers = None if multipliers is None else usable(model, multipliers)
    if multipliers is None:
        return [_Weights("load at", "bus", np.abs(network.buses.load) * stranded_loads(network))]
    buses, branches, couplings = network.buses, network.branches, network.couplings
    typical = 0.1 * np.abs(buses.load).sum() / max(np.count_nonzero(buses.load), 1) or 1.0

    square = voltage_part(model, multipliers).square
    slope = line_slopes(model.rows, model.no_cost, Ball(OutputPart(model, multipliers).start)).mid
    lower, upper = model.lower, model.upper
    pmin, qmin = np.split(slope * (lower >= -WIDE) * np.maximum(abs(lower), typical), 2)
    pmax, qmax = np.split(-slope * (upper <= WIDE) * np.maximum(abs(upper), typical), 2)
    flow = np.abs(flow_multipliers(model, multipliers)) * model.rate
    flow *= 2 * model.rate if network.flow_limit == "I" else 1
    below, above = angle_multipliers(model, multipliers)
    level = np.abs(np.where(multipliers.coupling > 0, couplings.upper, couplings.lower))
    coupling = np.abs(multipliers.coupling) * np.maximum(level, typical)
    kinds = [
        _Weights("Vmin at", "bus", 2 * square * buses.vmin**2),
        _Weights("Vmax at", "bus", -2 * square * buses.vmax**2),
        _Weights("Pmin of", "unit", pmin),
        _Weights("Pmax of", "unit", pmax),
        _Weights("Qmin of", "unit", qmin),
        _Weights("Qmax of", "unit", qmax),
        _Weights("rating of", "branch", flow.reshape(2, -1).sum(axis=0)),
        _Weights("angle minimum of", "branch", below * np.maximum(abs(branches.angle_min), 0.1)),
        _Weights("angle maximum of", "branch", above * np.maximum(abs(branches.angle_max), 0.1)),
        _Weights("", "coupling", coupling * (couplings.lower != couplings.upper)),
    ]
    # Where no limit matters, a load is cut off from every source.
    load = (multipliers.balance.conj() * buses.load).real
    every = np.concatenate([kind.weight for kind in kinds])
    if every[np.isfinite(every) & (every > 0)].sum() < 1e-3 * load.sum():
        return [_Weights("load at", "bus", load)]
    return kinds


def _name(case: Case, network: Network, kind: _Weights, index: int) -> str:
    if kind.table == "coupling":
        return network.couplings.names[index]
    if kind.table != "unit":
        rows = network.buses.row if kind.table == "bus" else network.branches.row
        return f"{kind.name} {case.label(kind.table, rows[index])}"
    units = network.units
    if not units.terminal[index]:
        return f"{kind.name} {case.label('gen', units.row[index])}"
    line = case.label("dcline", units.row[index])
    if kind.name.startswith("P"):
        # The from end's output is minus the flow, so its limits swap their names.
        to_end = index >= len(units) - np.count_nonzero(units.terminal) // 2
        return f"{'Pmin' if ('min' in kind.name) == to_end else 'Pmax'} of {line}"
    return f"{kind.name} {line} at {case.label('bus', network.buses.row[units.bus[index]])}"
