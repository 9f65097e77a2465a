"""The problems that prove how much load must go, or that no repair of a kind exists."""

from dataclasses import replace
from functools import partial

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.certificate.ball import Ball, grow
from opfsdr.certificate.costs import linear_cost
from opfsdr.certificate.model import EnclosedRows, Model, enclose
from opfsdr.certificate.subject import Derivation, Subject, own_subject
from opfsdr.errors import InputError
from opfsdr.grid import easing
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Bus
from opfsdr.grid.islands import without_costs
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions


def repair_subject(case: Case, options: ModelOptions, derivation: Derivation) -> Subject:
    """No repair depends on costs, so a case may lack them."""
    ease, options = derivation.settings.get("ease"), replace(options, objective="loss")
    if ease not in ("load", "limits"):
        raise InputError(f"a repair cannot ease {ease!r}")
    subject = _shedding(case, options) if ease == "load" else _loosest(case, options)
    return replace(subject, derivation=derivation)


def loosest_case(case: Case, options: ModelOptions) -> tuple[Case, ModelOptions]:
    """With every limit eased as far as a repair may."""
    case, options = easing.truncated(case, options)
    network = build_network(case, options)
    limits = easing.easable_limits(case, network)
    return easing.eased(case, network, limits, [easable.most for easable in limits]), options


def _loosest(case: Case, options: ModelOptions) -> Subject:
    case, options = loosest_case(case, options)
    network = without_costs(build_network(case, options))
    statement = (
        "Ratings and the generators' limits are eased as far as a repair may ease them, and "
        f"voltage limits by {easing.VOLTAGE_REACH:.0%}. Nothing has a cost"
    )
    enclosure = partial(_at_no_cost, own_subject(case, options, network))
    return Subject(network, enclosure, statement=(statement,))


def _at_no_cost(subject: Subject) -> Model:
    return replace(subject.model, cost=subject.model.no_cost)


def _shedding(case: Case, options: ModelOptions) -> Subject:
    whole = build_network(case, options)
    off = whole.buses.row[easing.dead_buses(whole)]
    case = easing.switched_off(case, off)
    network = build_network(case, options) if len(off) else whole
    lost = np.maximum(case.bus[off, Bus.PD], 0)
    statement = ["Each bus may shed its load at constant power factor. The bounds are in MW shed"]
    if len(off):
        statement.append("Islands without a source are switched off, and their load counts as shed")
    return Subject(
        easing.with_shedding(network, float(lost.sum()) * options.load_scale),
        partial(_enclose_shedding, case, options, network, lost),
        statement=tuple(statement),
    )


def _enclose_shedding(case: Case, options: ModelOptions, network: Network, lost: Floats) -> Model:
    """The enclosure of `with_shedding(network)`.

    The balances keep their range, since that bounds what all units at a bus give together.
    """
    model, at, own = (
        enclose(case, options, network),
        easing.sheddable(network),
        easing.own_outputs(network),
    )
    size, load = len(own) + 2 * len(at), model.load[at]
    p, q = np.arange(len(at)), size // 2 + np.arange(len(at))
    lower, upper, price = np.zeros((3, size))
    lower[own], upper[own], price[p] = model.lower, model.upper, 1.0
    upper[p], upper[q] = load.real.upper, grow(2 * load.imag.largest)
    lower[q] = -upper[q]

    demand = case.bus[network.buses.row[at]]
    tied = np.flatnonzero(network.buses.load.imag[at])
    ratio = Ball.read(demand[tied, Bus.QD]) * Ball.read(demand[tied, Bus.PD]).inverse()
    old, zero = model.rows, np.zeros(len(tied))
    ties: Ints = len(old.lower) + np.arange(len(tied))
    rows = EnclosedRows(
        row=np.concatenate([old.row, at, len(network.buses) + at, ties, ties]),
        output=np.concatenate([own[old.output], p, q, q[tied], p[tied]]),
        coefficient=Ball.join([old.coefficient, Ball(np.ones(2 * len(at) + len(tied))), -ratio]),
        lower=np.concatenate([old.lower, zero]),
        upper=np.concatenate([old.upper, zero]),
        movable=np.concatenate([old.movable, np.ones(len(tied), dtype=bool)]),
    )
    constant = Ball.read(np.append(lost, 0.0)) * Ball.read(options.load_scale)
    return replace(
        model,
        lower=lower,
        upper=upper,
        rows=rows,
        cost=linear_cost(price, Ball.read(case.base_mva), constant),
        no_cost=linear_cost(np.zeros(size), Ball(1.0), Ball(np.zeros(1))),
    )
