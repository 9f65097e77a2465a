"""Stores, against their equations written out for SciPy on a grid of one bus."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import opfsdr
from opfsdr.grid.columns import Storage

VMIN, VMAX, HOURS = 0.9, 1.1, 0.5
LOADS = np.array([20.0, 150.0, 60.0])
PLAIN = dict(
    zip(Storage, [1, 0, 0, 20, 60, 50, 70, 0.9, 0.8, np.inf, -30, 40, 0, 0, 0, 0, 1], strict=True)
)


def one_bus(qd=50.0, c1=10.0, **columns):
    """Reactive power has a cost too, so that the store has a use for its own."""
    store = PLAIN | {Storage[name.upper()]: value for name, value in columns.items()}
    struct = {
        "version": "2",
        "baseMVA": 100.0,
        "bus": np.array([[1, 3, 0, qd, 0, 0, 1, 1, 0, 100, 1, VMAX, VMIN]], dtype=float),
        "gen": np.array([[1, 0, 0, 300, -300, 1, 100, 1, 400, -100]], dtype=float),
        "branch": np.zeros((0, 13)),
        "gencost": np.array([[2, 0, 0, 3, 0.1, c1, 5], [2, 0, 0, 3, 0.2, 0, 0]], dtype=float),
    }
    case = opfsdr.read_case(struct)
    return replace(case, extras={"storage": np.array([list(store.values())], dtype=float)})


def run(case, **options):
    profile = pd.DataFrame({"p bus 1": LOADS})
    return opfsdr.schedule(case, profile, step=60 * HOURS, threads=1, **options)


def reference(case, closed=False):
    """The least cost over every choice of charging or discharging in each period."""
    s = {column: case.storage[0, column] for column in Storage}
    count, qd, c1 = len(LOADS), case.bus[0, 3], case.gencost[0, 5]

    def cost(x):
        p, q = 100 * x.reshape(5, -1)[:2] + [LOADS, np.full(count, qd)]
        return HOURS * (0.1 * p**2 + c1 * p + 5 + 0.2 * q**2).sum() / 1000

    def rows(x):
        p, q, c, d, v = x.reshape(5, -1)
        square = (p**2 + q**2) / v**2
        inner = 100 * (q - s[Storage.X] * square) - s[Storage.Q_LOSS]
        gain = s[Storage.CHARGE_EFFICIENCY] * c - d / s[Storage.DISCHARGE_EFFICIENCY]
        energy = s[Storage.ENERGY] / 100 + HOURS * np.cumsum(gain)
        zero = p + d - c - s[Storage.P_LOSS] / 100 - s[Storage.R] * square
        room = [energy, s[Storage.ENERGY_RATING] / 100 - energy]
        room += [(inner - s[Storage.QMIN]) / 100, (s[Storage.QMAX] - inner) / 100]
        room += [min(s[Storage.THERMAL_RATING] / 100, 10) ** 2 - p**2 - q**2]
        end = [energy[-1] - s[Storage.ENERGY] / 100] * closed
        return np.append(zero, end), np.concatenate(room)

    constraints = [
        {"type": kind, "fun": lambda x, k=k: rows(x)[k]} for k, kind in enumerate(("eq", "ineq"))
    ]
    costs = []
    for charging in np.ndindex(*[2] * count):
        bounds = [(-3, 3)] * count + [(s[Storage.QMIN] / 100, s[Storage.QMAX] / 100)] * count
        bounds += [(0, on * s[Storage.CHARGE_RATING] / 100) for on in charging]
        bounds += [(0, (1 - on) * s[Storage.DISCHARGE_RATING] / 100) for on in charging]
        bounds += [(VMIN, VMAX)] * count
        start = np.repeat([0, 0, 0, 0, 1.0], count)
        found = minimize(cost, start, bounds=bounds, constraints=constraints, tol=1e-12)
        zero, room = rows(found.x)
        costs += [1000 * found.fun] * bool(np.abs(zero).max() < 1e-8 and room.min() > -1e-8)
    return min(costs)


def assert_obeys_its_equations(case, result):
    s, table = case.storage[0], result.storage
    p, q, c, d, energy = table[
        ["p_mw", "q_mvar", "charge_mw", "discharge_mw", "energy_mwh"]
    ].T.values
    square = (p**2 + q**2) / result.bus["vm_pu"].to_numpy() ** 2 / 100
    gain = s[Storage.CHARGE_EFFICIENCY] * c - d / s[Storage.DISCHARGE_EFFICIENCY]
    assert p + d - c == pytest.approx(s[Storage.P_LOSS] + s[Storage.R] * square, abs=2e-4)
    assert energy == pytest.approx(s[Storage.ENERGY] + HOURS * np.cumsum(gain), abs=2e-4)
    assert np.all(np.minimum(c, d) <= 1e-4)
    assert np.all(np.hypot(p, q) <= s[Storage.THERMAL_RATING] + 1e-4)
    for reactive in (q, q - s[Storage.X] * square - s[Storage.Q_LOSS]):
        assert np.all((s[Storage.QMIN] - 2e-4 <= reactive) & (reactive <= s[Storage.QMAX] + 2e-4))
    assert result.gen["p_mw"].to_numpy() == pytest.approx(LOADS + p, abs=2e-4)
    assert result.bus["p_mw"].to_numpy() == pytest.approx(0, abs=2e-4)


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"thermal_rating": 45},
        {"thermal_rating": 45, "qmin": 0, "qmax": 0},
        {"p_loss": 2, "q_loss": -3},
        {"r": 0.1, "x": 0.05, "p_loss": 1, "q_loss": 2},
        {"r": 0.2, "x": 0.1, "thermal_rating": 45},
        {"r": 0.1, "x": 0.01, "qd": -80},
        {"charge_efficiency": 1, "discharge_efficiency": 1},
        {"charge_rating": 0},
    ],
    ids=str,
)
def test_the_optimum_is_that_of_the_equations(columns, tmp_path):
    case = one_bus(**columns)
    result, least = run(case, certificate=tmp_path / "proof.npz"), reference(case)
    assert_obeys_its_equations(case, result)
    assert result.lower_bound <= least * (1 + 1e-8)
    # Where q has a limit that x·l moves, the network knows it only from outside.
    narrowed = "qd" in columns
    assert result.upper_bound == pytest.approx(least, rel=1e-4 if narrowed else 1e-6)
    assert result.gap_percent < (0.5 if narrowed else 1e-3)
    assert opfsdr.verify(case, tmp_path / "proof.npz").upper_bound == result.upper_bound


def test_the_final_energy_can_be_the_initial_one():
    case = one_bus()
    result = run(case, final_energy="initial")
    assert result.storage["energy_mwh"].iloc[-1] == pytest.approx(20, abs=1e-4)
    assert result.upper_bound == pytest.approx(reference(case, closed=True), rel=1e-6)


def test_a_store_never_wastes_energy_by_charging_and_discharging_at_once():
    """At a negative price the relaxation does just that."""
    case = one_bus(c1=-100.0, energy=55)
    result, least = run(case), reference(case)
    assert_obeys_its_equations(case, result)
    assert result.lower_bound < least - 1
    assert result.upper_bound >= least - 1e-3


@pytest.mark.parametrize("flow_limit", ["P", "I"])
@pytest.mark.parametrize("r", [0, 0.1])
def test_a_rating_limits_apparent_power_whatever_the_branches_limit(flow_limit, r):
    case = one_bus(thermal_rating=45, r=r)
    result = run(case, flow_limit=flow_limit)
    assert_obeys_its_equations(case, result)
    assert result.lower_bound <= reference(case) * (1 + 1e-8)


def test_the_price_of_energy_is_what_one_more_mwh_saves():
    result = run(one_bus())
    saved = result.upper_bound - run(one_bus(energy=20.1)).upper_bound
    assert result.storage["energy_price"].iloc[0] == pytest.approx(saved / 0.1, rel=1e-2)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"bus": 9}, "bus = 9, which is not in the bus table"),
        ({"energy": 61}, "above its energy_rating"),
        ({"charge_efficiency": 90}, "charge_efficiency = 90"),
        ({"discharge_rating": np.nan}, "discharge_rating = nan"),
        ({"thermal_rating": 0}, "above 0, or Inf"),
        ({"qmin": 50}, "not below qmax"),
    ],
)
def test_a_store_that_makes_no_sense_is_refused(columns, cause):
    with pytest.raises(opfsdr.InputError, match=f"store 1 .*{cause}"):
        run(one_bus(**columns))


def test_a_pandapower_store_keeps_its_limits_and_its_energy(tmp_path):
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    near, far = (pp.create_bus(net, 20, min_vm_pu=0.9, max_vm_pu=1.1) for _ in range(2))
    pp.create_poly_cost(net, pp.create_ext_grid(net, near), "ext_grid", 10, cp2_eur_per_mw2=5)
    pp.create_line_from_parameters(net, near, far, 0.1, 0.001, 0.1, 0, 1)
    pp.create_load(net, far, 1)
    limits = {"min_p_mw": -1.5, "max_p_mw": 3, "min_q_mvar": 0, "max_q_mvar": 0}
    energy = {"soc_percent": 25, "min_e_mwh": 0.5, "index": 7}
    pp.create_storage(net, far, 0, 4, controllable=True, **energy, **limits)
    files = {"certificate": tmp_path / "proof.npz", "report": tmp_path / "page.html"}
    result = opfsdr.schedule(net, pd.DataFrame({"p load 0": [1, 6]}), **files)
    # The peak gets all of the 1.5 MW, of which 0.5 MWh are in store already.
    assert result.storage.xs(7, level="id")["energy_mwh"].tolist() == pytest.approx([2, 0.5], 1e-4)
    assert result.upper_bound == pytest.approx(10 * 6.5 + 5 * (2**2 + 4.5**2), rel=1e-4)
    assert result.status == "optimal"
    assert opfsdr.verify(net, files["certificate"]).valid
