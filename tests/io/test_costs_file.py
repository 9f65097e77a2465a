"""Costs from ROP files and CSV tables."""

import pytest
from psse_files import Grid, raw

from opfsdr import InputError, read_case
from opfsdr.grid.build import build_network


def rop(units, tables, linear="", quadratic="", polynomial="", reserves=""):
    sections = ["", "", "", "", units, tables, reserves, "", "", linear, quadratic, polynomial]
    return "0 / PSS/E-30\n" + "".join(f"{lines}\n0 / end\n".lstrip() for lines in sections)


@pytest.fixture
def grid(read):
    return read(raw(Grid(0).sections(33), 33), "grid.raw")


@pytest.fixture
def priced(grid, tmp_path):
    def priced(content, name="costs.csv", case=grid):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_case(case, costs=tmp_path / name)

    return priced


def test_without_costs_both_remedies_are_offered(grid):
    with pytest.raises(InputError, match=r"--costs.*--objective loss"):
        build_network(grid)


@pytest.mark.parametrize(
    "content",
    [
        "gen,c2,c1,c0\n1,0.02,10,5\n2,0,20.5,0",
        "unit,c0,c1,c2,note\n4-g1,,20.5,,peak\ngen 1-1,5,10,0.02",
        "Costs 2030\r\nBus;Machine ID;Quadratic;c1 ($/MWh);c0\r\n"
        "1;;0,02;10;5\r\n4;'G1';0;20,5;0\r\n;;;;",
        "bus\tid\tc2\tc1\tc0\n1.0\t1.0\t2e-2\t10\t5\n4\tG1\t0\t20.5\t0".encode("utf-16"),
    ],
    ids=["rows", "keys", "german", "unicode"],
)
def test_a_table_names_its_units_in_any_way(grid, priced, content):
    case = priced(content)
    assert case.gencost[:2].tolist() == [[2, 0, 0, 3, 0.02, 10, 5], [2, 0, 0, 3, 0, 20.5, 0]]
    assert (case.original, case.warnings) == (grid, ())
    assert case.assumptions[-1] == "The costs are those of costs.csv"


def test_points_replace_some_of_a_cases_own_costs(priced, clean):
    case = priced("gen,mw,cost\n2,50,900\n2,0,0\n2,20,300", case=clean)
    assert case.gencost[0, :7].tolist() == clean.gencost[0].tolist()
    assert case.gencost[1].tolist() == [1, 0, 0, 3, 0, 0, 20, 300, 50, 900]
    assert "keep their own costs: generator 1" in case.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gen,c1\n1,10", "in service have no cost: generator 4-G1"),
        ("gen,c1\n1,10\n2,5\n1,11", "line 4: generator 1-1 has a cost on line 2 too"),
        ("bus,c1\n1,10\n4,5", "line 3: bus 4 has several units. Give one of the ids G1, G2"),
        ("bus,id,c1\n2,1,10", "line 2: grid has no unit at bus 2"),
        ("gen,c1\n9,10", "line 2: grid has no gen 9"),
        ("gen,c2\n1,1\n2,-1", "line 3: the cost of generator 4-G1 is concave"),
        ("gen,c1\n1,ten", "line 2: c1 'ten' is not a number"),
        ("gen,c1\n1,", "line 2: a row needs some of"),
        ("gen,c3,c1\n1,1,1", "the column 'c3' is not one of"),
        ("gen,a,b,c\n1,1,1,1", "holds no costs"),
    ],
)
def test_mistakes_in_a_table(priced, content, message):
    with pytest.raises(InputError, match=f"costs.csv.*{message}"):
        priced(content)


def test_a_nets_load_is_priced_by_the_power_that_it_draws(priced):
    networks = pytest.importorskip("pandapower.networks")
    net = networks.case9()
    net.load = net.load.assign(
        controllable=True, min_p_mw=10.0, max_p_mw=50.0, min_q_mvar=0.0, max_q_mvar=0.0
    )
    case = priced("gen,c2,c1\nload 1,0.5,-40\ngen 1,0,7", case=read_case(net))
    ids = case.ids("gen")
    rows = [ids.row[(ids.element == kind) & (ids.id == 1)][0] for kind in ("load", "gen")]
    assert case.gencost[rows, 4:7].tolist() == [[0.5, 40, 0], [0, 7, 0]]


UNITS = "1, '1', 1, 7\n4, G1, 1, 8"


def test_each_kind_of_curve_times_its_fuel_cost(priced):
    text = rop(
        f"{UNITS}\n4, G2, 1, 9",
        "7, 200, 0, 2, 1, 1, 1\n8, 50, 0, 3, 2, 1, 1\n9, 60, 0, 1, 3, 1, 1",
        linear="1, LINEAR 1, 3\n0, 10\n0, 10\n50, 110",
        quadratic="1, 'Q', 4, 2\n10, 21\n30, 23",
        polynomial="1, 'P 1', 5, 10, 0.02, 0, 0",
    )
    case = priced(text, "costs.txt")
    assert case.gencost.tolist() == [
        [2, 0, 0, 3, 0.04, 20, 10, 0],
        [1, 0, 0, 2, 0, 30, 50, 330],
        [2, 0, 0, 3, 0.05, 20, 4, 0],
    ]
    assert case.warnings == ()


def test_what_a_rop_file_says_beyond_costs_is_named(priced):
    units, curve = "1, 1, 1, 7\n4, G1, 1, 8\n4, G2, 3, 8", "1, 'P', 8, 10, 1"
    text = rop(units, "7, 150, 0, 1, 1, 0, 1\n8,,,,,,1", polynomial=curve, reserves="1, 1, 5, 5")
    case = priced(text, "costs.rop")
    assert case.gencost[1, 4:].tolist() == [4, 10, 2]
    words = ["other limits", "share a dispatch table", "marked off", "generator reserves"]
    assert all(word in warning for word, warning in zip(words, case.warnings, strict=True))


def test_a_case_without_ids_counts_the_machines_at_a_bus(priced):
    case = read_case("pglib:case5_pjm")
    text = rop("1, 2, 1, 1", "1,,,,,,1", polynomial="1, 'P', 0, 77")
    assert priced(text, "costs.rop", case).gencost[:, 5].tolist() == [14, 77, 30, 40, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rop(UNITS, "7,,,,,,1\n8,,,,,,1", polynomial="1, 'P', 0, 1, 0, 2, 3"), "exponential"),
        (rop(UNITS, "7,,,,,,1\n8,,,,,,2", polynomial="1, 'P', 1"), "line 7: .*the file lacks"),
        (rop(UNITS, "7"), "line 7: there is no dispatch table 8"),
        (rop("4, G9, 1, 7", "7"), "line 6: bus 4 has no unit 'G9'"),
        (rop(UNITS, "7\n8")[:-20], "cut short"),
        (rop("", ""), "holds no generator costs"),
    ],
    ids=range(6),
)
def test_mistakes_in_a_rop_file(priced, text, message):
    with pytest.raises(InputError, match=f"costs.rop.*{message}"):
        priced(text, "costs.rop")
