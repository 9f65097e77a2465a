"""Islands are judged apart, and the certificate proves what is said of them."""

from dataclasses import replace

import numpy as np
import pytest

import opfsdr
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen


@pytest.fixture
def judged(tmp_path):
    def solve(case, **options):
        result = opfsdr.solve(case, threads=1, certificate=tmp_path / "proof.npz", **options)
        verdict = opfsdr.verify(case, tmp_path / "proof.npz")
        assert (result.status, verdict.valid, verdict.infeasible) == ("infeasible", True, True)
        return result._evidence.explanation.islands, " ".join(str(result).split())

    return solve


@pytest.fixture
def two(data):
    """Buses 900 and 41 are an island: generator 3, branch 5 and 9 MW of load."""
    return opfsdr.read_case(data / "islands.m")


def test_a_load_and_a_shunt_that_are_cut_off(data, judged):
    (rest, cut), text = judged(data / "stranded_load.m")
    assert (cut.buses, cut.load_mw, cut.generators, cut.verdict) == ((4,), 81, 0, "infeasible")
    assert (rest.buses, rest.max_generation_mw, rest.verdict) == ((1, 2, 3), 400, "feasible")
    assert "island of bus 4 cannot balance. It has 81 MW and 19 MVAr of load, and no gen" in text


def test_an_idle_generator_is_not_blamed_for_the_rest(shipped, judged):
    case = opfsdr.read_case(shipped("case118_ieee"))
    case.branch[8, Branch.STATUS] = 0
    (rest, alone), text = judged(case)
    assert (alone.buses, alone.verdict, rest.verdict) == ((10,), "feasible", "infeasible")
    assert "Pmin" not in text
    assert "rating of branch 38" in text


def test_the_rest_is_not_blamed_for_a_condenser_with_load(shipped, judged):
    case = opfsdr.read_case(shipped("case118_ieee"))
    case.branch[176, Branch.STATUS] = 0
    (rest, alone), text = judged(case)
    assert (alone.buses, alone.load_mw, alone.max_generation_mw) == ((112,), 68, 0)
    assert (alone.verdict, rest.verdict) == ("infeasible", "feasible")
    assert "Not even" not in text


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ([("gen", 2, Gen.PMIN, 25), ("branch", 4, Branch.R, 0.001)], "Pmin of generator 3"),
        ([("gen", 2, Gen.PMAX, 5)], "Pmax of generator 3"),
        ([("gen", 2, [Gen.QMIN, Gen.QMAX], 0)], "Qmax of generator 3"),
        ([("branch", 4, Branch.RATE_A, 5)], "rating of branch 5"),
        ([("gen", 2, Gen.STATUS, 0), ("bus", 5, [Bus.PD, Bus.QD], 1e-4)], "Nothing in it"),
        (
            [
                ("gen", 2, Gen.STATUS, 0),
                ("bus", 5, [Bus.PD, Bus.QD], 0),
                ("branch", 4, Branch.B, 0.01),
            ],
            "Nothing in it",
        ),
    ],
)
def test_each_way_to_fail(two, judged, changes, blamed):
    for table, row, column, value in changes:
        getattr(two, table)[row, column] = value
    (rest, small), text = judged(two, no_local=True)
    assert (small.buses, small.verdict, rest.verdict) == ((41, 900), "infeasible", "undecided")
    assert blamed in text


def test_an_empty_island_leaves_the_cost_of_the_rest(two):
    two.gen[2, Gen.STATUS] = two.bus[5, Bus.PD] = two.bus[5, Bus.QD] = 0
    result = opfsdr.solve(two, threads=1)
    two.branch[4, Branch.STATUS] = 0
    assert result.status == "optimal"
    assert result.upper_bound == pytest.approx(opfsdr.solve(two, threads=1).upper_bound)


def test_a_solved_case_lists_its_islands(two, tmp_path):
    result = opfsdr.solve(two, threads=1, report=tmp_path / "page.html")
    rest, small = result.to_dict()["islands"]
    assert (small["buses"], small["load_mw"], small["verdict"]) == ([41, 900], 9, "feasible")
    assert rest["verdict"] == "feasible"
    for text in (str(result), (tmp_path / "page.html").read_text()):
        assert "Cut off from the largest: buses 41, 900" in text


def test_a_dc_line_joins_islands(two):
    two.gen[2, Gen.STATUS] = 0
    line = np.zeros((1, len(DcLine)))
    line[0, :3], line[0, DcLine.PMAX : DcLine.LOSS0] = [1, 900, 1], [30, -99, 99, -99, 99]
    assert opfsdr.solve(replace(two, dcline=line), dclines=True, threads=1).status == "optimal"
