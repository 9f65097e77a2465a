"""A network's numbers as balls that hold what its case's decimals give in exact arithmetic.

The network says what is in service and which limits exist. Every number that takes more than one
division is computed again here from the case.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools, Floats, Ints, offsets
from opfsdr.certificate.ball import UNIT, Ball, grow, sum_above, turn
from opfsdr.certificate.costs import EnclosedCost, enclose_cost, linear_cost
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, BranchExtra, Bus, DcLine, Gen
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions


@dataclass(frozen=True)
class EnclosedRows:
    """lower ≤ R·u ≤ upper at each feasible point, with R[row, output] = coefficient.

    A model's rows are each bus's active output, each bus's reactive output, and the couplings.
    """

    row: Ints
    output: Ints
    coefficient: Ball
    lower: Floats
    upper: Floats
    movable: Bools
    """The equations, whose multipliers may take either sign."""


@dataclass(frozen=True)
class Model:
    """Per unit, but angles in degrees. A limit held as a plain array is rounded outwards."""

    load: Ball
    shunt: Ball
    vmin: Floats
    vmax: Floats
    near: Ints
    far: Ints
    own: Ball
    other: Ball
    """The from ends, then the to ends: each carries the current own·v[near] + other·v[far]."""
    rate: Floats
    flow_limit: str
    angle_min: Ball
    angle_max: Ball
    lower: Floats
    upper: Floats
    rows: EnclosedRows
    cost: EnclosedCost
    no_cost: EnclosedCost


@dataclass(frozen=True)
class Numbers:
    """The parts of a `Model` that are computed again."""

    load: Ball
    shunt: Ball
    own: Ball
    other: Ball
    angle_min: Ball
    angle_max: Ball
    couplings: EnclosedRows
    cost: EnclosedCost


def enclose(case: Case, options: ModelOptions, network: Network) -> Model:
    """The enclosure of `network`, which is `build_network(case, options)`."""
    return assemble(network, case_numbers(case, options, network))


def case_numbers(case: Case, options: ModelOptions, network: Network) -> Numbers:
    branches = network.branches
    bus, branch = case.bus[network.buses.row], case.branch[branches.row]
    per_unit = Ball.read(case.base_mva).inverse()
    demand = Ball.read(bus[:, Bus.PD] + 1j * bus[:, Bus.QD]) * Ball.read(options.load_scale)
    angles = (
        Ball.read(branch[:, Branch.ANGMIN]).where(branches.angle_min > -np.inf, -np.inf),
        Ball.read(branch[:, Branch.ANGMAX]).where(branches.angle_max < np.inf, np.inf),
    )
    return Numbers(
        demand * per_unit,
        Ball.read(bus[:, Bus.GS] + 1j * bus[:, Bus.BS]) * per_unit,
        *_admittances(case, options, branches.row),
        *angles,
        _coupling_rows(case, network, per_unit),
        enclose_cost(case, options, network.units, demand.real),
    )


def assemble(network: Network, numbers: Numbers) -> Model:
    """The model, with the network's limits, each of which is a decimal or a quotient of two."""
    buses, branches, units = network.buses, network.branches, network.units
    load, shunt, own, other = numbers.load, numbers.shunt, numbers.own, numbers.other
    vmax, rate = _above(buses.vmax), _above(np.tile(branches.rate, 2))
    near = np.concatenate([branches.from_bus, branches.to_bus])
    far = np.concatenate([branches.to_bus, branches.from_bus])

    # What a bus's units give is at most what its load, its shunt and its branches can take.
    current = own.largest * vmax[near] + other.largest * vmax[far]
    power = vmax[near] * (np.minimum(current, rate) if network.flow_limit == "I" else current)
    power = grow(np.minimum(power, rate) if network.flow_limit == "S" else power)
    reach = grow(sum_above(near, power, len(buses)) + shunt.largest * vmax * vmax + load.largest)
    reach, row = np.tile(reach, 2), np.concatenate([units.bus, units.bus + len(buses)])
    ones = Ball(np.ones(len(row)))
    balances = EnclosedRows(
        row, np.arange(len(row)), ones, -reach, reach, np.ones(len(reach), dtype=bool)
    )

    return Model(
        load=load,
        shunt=shunt,
        vmin=np.maximum(-_above(-buses.vmin), 0),
        vmax=vmax,
        near=near,
        far=far,
        own=own,
        other=other,
        rate=rate,
        flow_limit=network.flow_limit,
        angle_min=numbers.angle_min,
        angle_max=numbers.angle_max,
        lower=-_above(-units.lower),
        upper=_above(units.upper),
        rows=stack_rows([balances, numbers.couplings]),
        cost=numbers.cost,
        no_cost=free_of_cost(len(row)),
    )


def free_of_cost(outputs: int) -> EnclosedCost:
    return linear_cost(np.zeros(outputs), Ball(1.0), Ball(np.zeros(1)))


def stack_rows(parts: Sequence[EnclosedRows]) -> EnclosedRows:
    first = offsets(np.array([len(part.lower) for part in parts]))
    return EnclosedRows(
        row=np.concatenate([part.row + first[k] for k, part in enumerate(parts)]),
        output=np.concatenate([part.output for part in parts]),
        coefficient=Ball.join([part.coefficient for part in parts]),
        lower=np.concatenate([part.lower for part in parts]),
        upper=np.concatenate([part.upper for part in parts]),
        movable=np.concatenate([part.movable for part in parts]),
    )


def _above(limit: Floats) -> Floats:
    """An upper bound on a limit that is one decimal, or the rounded quotient of two."""
    return limit + grow(8 * UNIT * np.where(np.isinf(limit), 0, np.abs(limit)))


def _admittances(case: Case, options: ModelOptions, rows: Ints) -> tuple[Ball, Ball]:
    """[yff; ytt] and [yft; ytf]. With y = 1/(r + jx), c = (g + jb)/2, T = ratio·exp(j·shift),

    yff = (y + c)/|T|², yft = −y/conj(T), ytf = −y'/T and ytt = y' + c'. A prime adds the
    asymmetric terms.
    """
    branch = case.branch[rows]
    r, x, b = (Ball.read(branch[:, column]) for column in (Branch.R, Branch.X, Branch.B))

    def series(r: Ball, x: Ball) -> Ball:
        if options.min_resistance is not None:
            floor = Ball.read(options.min_resistance)
            r = Ball(np.maximum(r.mid, floor.mid), np.maximum(r.radius, floor.radius))
        return r.plus_j(x).inverse()

    y = y_to = series(r, x)
    c = c_to = b * 0.5j
    if case.branch_extra is not None:
        extra = Ball.read(case.branch_extra[rows].T)
        y_to = series(r + extra[BranchExtra.R_ASYM], x + extra[BranchExtra.X_ASYM])
        c = c + extra[BranchExtra.G] * 0.5
        c_to = c + extra[BranchExtra.G_ASYM].plus_j(extra[BranchExtra.B_ASYM]) * 0.5
    ratio, shift = branch[:, Branch.TAP], branch[:, Branch.SHIFT]
    step = Ball.read(ratio).inverse().where(ratio != 0, 1.0)
    shifted = shift != 0
    turns = Ball.join([Ball([1.0]), turn(Ball.read(shift[shifted]))])
    turned = turns[np.cumsum(shifted) * shifted] * step
    own = Ball.join([(y + c) * (step * step), y_to + c_to])
    return own, -Ball.join([y * turned, y_to * turned.conj()])


def _coupling_rows(case: Case, network: Network, per_unit: Ball) -> EnclosedRows:
    couplings = network.couplings
    count, equations = len(couplings.lower), couplings.lower == couplings.upper
    if not count:
        none = np.zeros(0, dtype=np.int64)
        return EnclosedRows(
            none, none, Ball(np.zeros(0)), couplings.lower, couplings.upper, equations
        )
    first, second, factor, level = _couplings(case, network)
    level = level * per_unit
    return EnclosedRows(
        row=np.tile(np.arange(count), 2),
        output=np.concatenate([first, second]),
        coefficient=Ball.join([Ball(np.ones(count)), factor]),
        lower=np.where(np.isinf(couplings.lower), -np.inf, level.lower),
        upper=np.where(np.isinf(couplings.upper), np.inf, level.upper),
        movable=equations,
    )


def _couplings(case: Case, network: Network) -> tuple[Ints, Ints, Ball, Ball]:
    """Each coupling compares u[first] + factor·u[second] with a level, in MW or MVAr.

    The first ones tie a generator's q to its p, and the last ones a DC line's to end to its from
    end.
    """
    units, couplings = network.units, network.couplings
    first = np.maximum.reduceat(couplings.matrix.indices, couplings.matrix.indptr[:-1])
    lines = np.count_nonzero(units.terminal) // 2
    tied = len(first) - lines
    second = np.concatenate([first[:tied] - len(units), first[tied:] - lines])

    gen = Ball.read(case.gen[units.row[second[:tied]]].T)
    limit = gen[Gen.QMAX].where(gen.mid[Gen.QMIN] == 0, gen[Gen.QMIN])
    upper = np.isinf(couplings.lower[:tied])
    curve = upper | np.isinf(couplings.upper[:tied])
    q1 = gen[Gen.QC1MAX].where(upper, gen[Gen.QC1MIN])
    q2 = gen[Gen.QC2MAX].where(upper, gen[Gen.QC2MIN])
    slope = (q2 - q1) * (gen[Gen.PC2] - gen[Gen.PC1]).inverse()
    factor = -slope.where(curve, limit * gen[Gen.PMIN].inverse())
    level = (q1 - slope * gen[Gen.PC1]).where(curve, 0.0)

    line = Ball.read(case.dcline[units.row[second[tied:]]].T)
    factors = Ball.join([factor, -line[DcLine.LOSS1] + 1.0])
    return first, second, factors, Ball.join([level, -line[DcLine.LOSS0]])
