"""The table of scenarios gives the same answer however it was saved, or names the line at fault."""

import pytest

from opfsdr import InputError
from opfsdr.batches.scenarios import Scenario, read_scenarios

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
        ("outages\nbranch 3-5\n", "line 2: cannot read the outages"),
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
