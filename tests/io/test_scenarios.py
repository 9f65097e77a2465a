"""The table of scenarios gives the same answer however it was saved, or names the line at fault."""

import pandas as pd
import pytest

from opfsdr import InputError
from opfsdr.io.scenarios import Scenario, read_scenarios

CLEAN = "name,load_scale,outages\nbase,1,\nSøndag,1.05,branch 3; branch 4; gen 2\n"
EXPECTED = [Scenario("base"), Scenario("Søndag", 1.05, ("branch 3", "branch 4", "gen 2"))]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "s.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_scenarios(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        "# The columns are name, load_scale, outages\n" + CLEAN.replace(",", "\t"),
        "# Give a name, load_scale, outages\n" + CLEAN,
        "#,name,load_scale,outages\n1,base\n2,Søndag,1.05,branch 3 4 gen 2\n",
        CLEAN.replace(",", "\t").encode("utf-16"),
        'sep=;\nName;Load scale;Outages\nbase;;\nSøndag;1,050;"Generator 2; branch 4, 3"\n;;\n',
        'Winter study,,\n\nScenario, LOAD-SCALE ,Outage\nbase,100%,none\n,,\nSøndag,"1,05", '
        '"branch 3 4 gen:2" \n',
        ",outages,name,load_scale\n0,,base,1.0\n1,branch3+branch4+gen2,Søndag,1.05E+00\n",
        "name,load_scale,outages,Remarks,#hour\n# calm, then windy\nbase,1,-,ok,1\n"
        'Søndag,105 %,"branch 3\nbranch 4\ngen 2",,2',
    ],
)
def test_ways_of_saving(read, content):
    assert read(content) == (EXPECTED, [])


def test_a_lone_column_keeps_its_decimal_commas(read):
    scenarios, _ = read("load_scale\n0,95\n1,1\n100,7%\n")
    assert scenarios == [Scenario("1", 0.95), Scenario("2", 1.1), Scenario("3", 1.007)]


def test_pandapower_kinds(read):
    scenarios, _ = read("outages\nline 0; trafo3w_hv 2; ext_grid 1\n")
    assert scenarios[0].outages == ("ext_grid 1", "line 0", "trafo3w_hv 2")


def test_doubts_are_warned_of(read):
    scenarios, warnings = read((CLEAN + "Total,2.05,\n").encode("cp1252"))
    assert scenarios[:2] == EXPECTED
    assert "Windows-1252" in warnings[0]
    assert "'Total'" in warnings[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,load_scale\na,1\nb,1,05\n", "line 3: '05' is under no heading"),
        ('name,load_scale\na,"1,050"\n', "line 2: .* could be 1.050 or 1050"),
        ("load_scale\n1\n#DIV/0!\n", "line 3: the load scale '#DIV/0!' is not a number"),
        ("load_scale\nnan\n", "line 2: the load scale 'nan'"),
        ("load_scale\n1e999\n", "line 2: the load scale '1e999'"),
        ("load_scale\n-1\n", "line 2: the load scale '-1'"),
        ("outages\n3\n", "line 2: cannot read the outages '3'"),
        ("outages\nbranch 3/5\n", "line 2: cannot read the outages"),
        ("load_scale,gen_scale\n1,2\n", "line 1: the column 'gen_scale' is not one of"),
        ("# load_scale,outages\n2,gen 1\n", "line 1: '# load_scale' could be a column to use"),
        ("load_scale,Scale\n1,2\n", "both give the load_scale"),
        ("name,load_scael\na,1\n", "Did you mean load_scale"),
        ('name,load_scale\n"a,1\nb,2\n', "line 2: a quote is opened and never closed"),
        ("name,load_scale\n", "holds no scenarios"),
        ("", "holds no scenarios"),
        (b"PK\x03\x04\0\0", "is a workbook"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "hour,p bus 59,q bus 59,pmax gen 3\n1,1234.5,-20,\n2,,,80\n",
        'Time,P_bus_59 (MW),Qd bus 59 [MVAr],Pmax Generator 3\n1,"1,234.50",−20,\n2,,,80 MW\n',
        "t;pmax_gen3;p bus 59;q bus 59\n1;;1.234,5;-20,0\n2;80\n",
        ",p bus 59,q bus 59,p_max gen 3\n0,1 234.5,-2e1\n1,,,80\n",
    ],
)
def test_columns_by_element(read, content):
    first = Scenario("1", settings=(("p bus 59", 1234.5), ("q bus 59", -20)))
    assert read(content) == ([first, Scenario("2", settings=(("pmax gen 3", 80),))], [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("p bus 1;p bus 2\n1.234;0,5\n", "line 2: .* could be 1.234 or 1234"),
        ("scale,p bus 1 (kW)\n1,2\n", "the column 'p bus 1 .kW.' is not one of"),
        ("scale,pmax bus 1\n1,2\n", "the column 'pmax bus 1' is not one of"),
        ("p bus 1,Pd_bus_1\n1,2\n", "both give the p bus 1"),
        ("p bus 1\n95%\n", "line 2: .* is not a number of MW"),
        ("outages\n5-Apr,\n05/04/2024\n", "cannot read the outages"),
    ],
)
def test_a_doubtful_value_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("cell", "outages"),
    [
        ("4-5", ["branch 4-5"]),
        ("Branch 4 – 5, 10-2", ["branch 4-5", "branch 10-2"]),
        ("line from bus 4 to bus 5 circuit 2", ["line 4-5-2"]),
        ("bus 4 to bus 5; bus 7", ["branch 4-5", "bus 7"]),
        (
            "branch 4-5 ckt 'bl' + 4-5#1 + 1-2-3-t1",
            ["branch 1-2-3-T1", "branch 4-5-1", "branch 4-5-BL"],
        ),
        ("unit at bus 3; gen 7-g1; gen at 8 id 2", ["gen at bus 3", "gen 7-G1", "gen 8-2"]),
    ],
)
def test_outages_by_buses(read, cell, outages):
    assert read(f"outages\n{cell}\n")[0][0].outages == tuple(outages)
    assert read(f"outages\n{'; '.join(outages)}\n")[0][0].outages == tuple(outages)


def test_times_make_the_name(read):
    assert read("date,hour,scale\n2025-01-01,7,1\n")[0][0].name == "2025-01-01 7"
    assert read("name,time,scale\npeak,18:00,1\n")[0][0].name == "peak"


def test_a_percentage_without_its_sign_is_asked_about(read):
    scenarios, (warning,) = read("load_scale\n1\n95\n900%\n")
    assert scenarios[1].load_scale == 95
    assert "line 3" in warning
    assert "Did you mean 95%?" in warning


def test_a_stray_byte_in_a_name_is_warned_of(read):
    _, (warning,) = read("name,scale\nÆrø Søndag,1\n".encode() + b"a\xffb,1\n")
    assert "garbled" in warning


def test_a_dataframe_reads_as_its_csv_does(read):
    index = pd.date_range("2025-01-01 06:00", periods=2, freq="h")
    frame = pd.DataFrame({"load_scale": [1.234, None], "p load 3": [0.1 + 0.2, 5]}, index)
    scenarios, _ = read_scenarios(frame)
    assert scenarios[0] == Scenario(str(index[0]), 1.234, settings=(("p load 3", 0.1 + 0.2),))
    assert scenarios == read(frame.to_csv())[0]
    lists = pd.DataFrame({"outages": [["gen 2", ("branch", 3)], None]})
    assert [s.outages for s in read_scenarios(lists)[0]] == [("branch 3", "gen 2"), ()]
