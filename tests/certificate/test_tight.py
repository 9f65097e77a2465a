"""With a solver's multipliers the bound meets the relaxation's value, with or without limits."""

from dataclasses import replace

import numpy as np
import pytest

from opfsdr.certificate.bound import prove
from opfsdr.grid.columns import DcLine, Gen


def reactive_pair(case, big):
    case.gen[:2, [Gen.QMAX, Gen.QMIN]] = [big, -big]


def twins_without_maximum(case, big):
    case.gen[:2, Gen.PMAX] = big
    case.gencost[:2, 5] = 5.3


def twins_without_any_limit(case, big):
    case.gen[:2, [Gen.PMAX, Gen.PMIN, Gen.QMAX, Gen.QMIN]] = [big, -big, big, -big]
    case.gencost[:2, 5] = 21.7


def slack_beside_a_dearer_unit(case, big):
    case.gen[:2, Gen.PMAX], case.gen[0, Gen.PMIN] = big, -big
    case.gencost[:2, 5] = [21.7, 30.1]


def piecewise_beside_a_slack(case, big):
    case.gen[[0, 4], Gen.BUS] = 4
    case.gen[np.ix_([0, 4], [Gen.PMAX, Gen.PMIN])] = [big, -big]
    case.gencost[0, 5] = 21.7


def piecewise_twins_beside_a_sink(case, big):
    case.gen[[0, 1, 4], Gen.BUS] = 4
    case.gen[[1, 4], Gen.PMAX], case.gen[0, [Gen.PMIN, Gen.PMAX]] = big, [-big, 80]
    case.gencost[[1, 4]] = [1, 0, 0, 3, 0.1, 1.1, 3.3, 10.7, 6.7, 33.3, 0, 0]
    case.gencost[0, 5] = 0.3


def dc_line(case, big):
    case.dcline[:, DcLine.PMIN : DcLine.LOSS0] = [-big, big] * 3
    reactive_pair(case, big)


def dc_line_between_unlimited_units(case, big):
    dc_line(case, big)
    case.gen[[0, 3], Gen.PMAX], case.gen[[0, 3], Gen.PMIN] = big, -big
    case.gen[3, Gen.PC1 : Gen.QC2MAX + 1] = 0
    case.gencost[3, 4] = 0.03


def parallel_lossless_dc_lines(case, big):
    case.dcline[0, [DcLine.PMIN, DcLine.PMAX, DcLine.LOSS1]] = [0, big, 0]
    return replace(case, dcline=np.tile(case.dcline, (2, 1)), dclinecost=None)


def opposite_lossy_dc_lines(case, big):
    case.dcline[0, [DcLine.PMIN, DcLine.PMAX]] = [0, big]
    lines = np.tile(case.dcline, (2, 1))
    lines[1, :2] = lines[0, 1::-1]
    return replace(case, dcline=lines, dclinecost=None)


EDITS = [
    reactive_pair,
    twins_without_maximum,
    twins_without_any_limit,
    slack_beside_a_dearer_unit,
    piecewise_beside_a_slack,
    piecewise_twins_beside_a_sink,
    dc_line,
    dc_line_between_unlimited_units,
    parallel_lossless_dc_lines,
    opposite_lossy_dc_lines,
]


def assert_tight(s, relax):
    multipliers, value = relax(s.network)
    bound = prove(s.case, s.options, s.network, multipliers).lower_bound
    assert bound <= s.cost
    assert bound == pytest.approx(value, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_every_feature(sample, relax, seed):
    assert_tight(sample(seed), relax)


@pytest.mark.parametrize(("seed", "big"), [(0, np.inf), (2, 1e9)])
@pytest.mark.parametrize("edit", EDITS)
def test_unlimited_outputs(sample, relax, seed, edit, big):
    assert_tight(sample(seed, lambda case: edit(case, big)), relax)


@pytest.mark.parametrize("edit", EDITS)
def test_an_early_stop_gives_a_finite_bound_below_the_optimum(sample, relax, edit):
    s = sample(1, lambda case: edit(case, np.inf))
    optimum = relax(s.network)[1]
    for iterations in (1, 4, 7):
        multipliers = relax(s.network, max_iterations=iterations)[0]
        bound = prove(s.case, s.options, s.network, multipliers).lower_bound
        # Unlimited DC lines in a loop have a finite bound only once the prices are positive.
        if bound is not None or edit is not opposite_lossy_dc_lines:
            assert bound <= optimum + 1e-7 * abs(optimum)
