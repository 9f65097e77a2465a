"""Whatever the arrays hold, the proof neither raises nor passes a feasible point's cost."""

from dataclasses import fields, replace

import numpy as np
import pytest

from opfsdr.certificate.bound import Proof, prove
from opfsdr.certificate.model import enclose
from opfsdr.certificate.unlimited import implied_limits
from opfsdr.grid.columns import Gen

ODD = [np.nan, np.inf, -np.inf, 1e308, -1e308, 1e160, -1e150, 5e-324, -1e-310, 0.0]


def unlimited(case):
    case.gen[:2, [Gen.PMAX, Gen.QMAX, Gen.QMIN]] = [np.inf, np.inf, -np.inf]


@pytest.mark.parametrize("seed", range(6))
def test_extreme_values_prove_nothing_false(sample, seed):
    s, rng = sample(seed, unlimited if seed % 2 else None), np.random.default_rng(seed)
    for _ in range(20):
        multipliers = s.random_multipliers(rng)
        for field in fields(multipliers):
            values = getattr(multipliers, field.name)
            if values.dtype.kind != "i":
                values *= 10.0 ** rng.choice([-300, -6, 0, 0, 0, 100, 300])
                odd = rng.random(len(values)) < 0.05
                values[odd] = rng.choice(ODD, odd.sum())
        proof = prove(s.case, s.options, s.network, multipliers)
        assert not proof.infeasible
        assert proof.lower_bound is None or -np.inf < proof.lower_bound <= s.cost


@pytest.mark.parametrize(
    "change",
    [
        {"clique_bus": np.array([0, 5])},
        {"clique_bus": np.array([0, -1])},
        {"clique_bus": np.array([0.0, 1.0])},
        {"clique_start": np.array([0, 3, 2])},
        {"clique_start": np.array([1, 2])},
        {"clique_start": np.array([0, 2**63 + 1, 2], dtype=np.uint64)},
        {"clique_start": np.zeros(0, dtype=int)},
        {"blocks": np.ones(3)},
        {"blocks": np.ones(4, dtype=complex)},
        {"balance": np.ones(1)},
        {"balance": np.ones((5, 1))},
        {"coupling": np.array(["a"] * 4)},
    ],
    ids=str,
)
def test_arrays_that_do_not_fit_prove_nothing(sample, change):
    s = sample(0)
    clique = {"clique_start": np.array([0, 2]), "clique_bus": np.arange(2), "blocks": np.ones(4)}
    good = replace(s.random_multipliers(np.random.default_rng(0)), **clique)
    assert prove(s.case, s.options, s.network, good).lower_bound is not None
    assert prove(s.case, s.options, s.network, replace(good, **change)) == Proof()


def test_crossed_limits_need_no_multipliers(sample):
    s = sample(0)
    assert prove(s.case, s.options, s.network, None) == Proof()
    units = replace(s.network.units, lower=s.network.units.upper + 1e-9)
    assert prove(s.case, s.options, replace(s.network, units=units), None).infeasible


@pytest.mark.parametrize("seed", range(6))
def test_implied_limits_are_finite_and_hold_a_feasible_point(sample, seed):
    s = sample(seed, unlimited)
    with np.errstate(all="ignore"):
        lower, upper = implied_limits(enclose(s.case, s.options, s.network))
    assert np.all((lower <= s.point.output) & (s.point.output <= upper))
    assert np.isfinite(upper[: len(s.network.units)]).all()
