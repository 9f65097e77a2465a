"""From a file to its answer. The costs are those of MATPOWER 8.1's runopf."""

import pytest

import opfsdr
from opfsdr.io import library


def assert_answer(result, cost):
    assert result.upper_bound == pytest.approx(cost, rel=1e-6)
    assert result.lower_bound <= cost * (1 + 1e-7)


@pytest.mark.parametrize(
    ("name", "cost", "bound"),
    [
        ("clean", 5515.229159, 5515.229159),
        ("infinite_limits", 5515.229159, 5515.229159),
        ("reversed_parallel", 5135.24968, 5043.2129),
        ("zero_angle_limit", 5608.846595, 5608.846595),
        ("islands", 5876.884488, 5876.884488),
        ("mixed_costs", 4860.393565, 4860.393565),
    ],
)
def test_small_cases(data, name, cost, bound):
    result = opfsdr.solve(data / f"{name}.m", threads=1)
    assert_answer(result, cost)
    assert result.lower_bound == pytest.approx(bound, rel=1e-6)


@pytest.fixture(scope="module")
def matpower():
    try:
        return library.locate("matpower:case9").parent.parent
    except opfsdr.UnavailableError:
        pytest.skip("the matpower package is not installed")


@pytest.mark.parametrize(
    ("path", "options", "cost"),
    [
        ("data/case5", {}, 17551.89092),
        ("data/case5", {"flow_limit": "I"}, 16160.45018),
        ("data/case5", {"flow_limit": "P"}, 17545.72558),
        ("data/case9Q", {}, 5301.104802),
        ("data/case30pwl", {}, 5835.06658),
        ("data/case33bw", {}, 78.35354253),
        ("data/case141", {}, 251.5464117),
        ("data/case_RTS_GMLC", {"dclines": True}, 231530.8513),
        ("lib/t/t_case9_opf", {}, 6486.530711),
        ("lib/t/t_case9_opfv2", {}, 6621.737591),
        ("lib/t/t_case9_dcline", {}, 6621.737591),
        ("lib/t/t_case9_dcline", {"dclines": True}, 6518.894291),
    ],
)
def test_matpowers_cases(matpower, path, options, cost):
    assert_answer(opfsdr.solve(matpower / f"{path}.m", threads=1, **options), cost)


def test_arithmetic_inside_tables(matpower):
    load = opfsdr.read_case("matpower:case533mt_hi").bus[:, 2:4].sum(axis=0)
    assert load == pytest.approx([14.87354233, 0.148736106], rel=1e-8)


def test_user_constraints_are_refused(matpower):
    with pytest.raises(opfsdr.InputError, match="user constraints"):
        opfsdr.read_case(matpower / "lib/t/t_case_int.m")
