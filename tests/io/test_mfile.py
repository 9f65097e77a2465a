import gzip
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from opfsdr import InputError, read_case
from opfsdr.grid.build import build_network
from opfsdr.io import limits
from opfsdr.io.text import decode

NAMES = ("Søndervig", "Mühle 50% [alt]", "L'Étang; est", "Peña")


def test_clean_file(clean):
    assert (clean.name, clean.base_mva, clean.warnings) == ("clean", 100, ())
    assert clean.bus[2].tolist() == [3, 1, 120, 40, 1, 8, 1, 1, 0, 110, 1, 1.08, 0.94]
    assert clean.gen[1].tolist() == [2, 0, 0, 90, -60, 1, 100, 1, 180, 0] + [0] * 11
    assert clean.lines["branch"].tolist() == [15, 16, 17, 18]


@pytest.mark.parametrize("name", ["windows_bom", "utf16", "cp1252"])
def test_encodings_keep_numbers_and_names(data, clean, tables, name):
    case = read_case(data / f"{name}.m")
    assert tables(case) == tables(clean)
    assert (case.names["bus"], case.warnings) == (NAMES, ())


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32", "shift_jis", "cp1251"])
@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_other_encodings(read, clean, clean_text, tables, encoding, line_end):
    text = f"% Сеть\n{clean_text}mpc.bus_name = {{'Север'; 'b'; 'c'; 'd'}};\n\x1a"
    case = read(text.replace("\n", line_end).encode(encoding))
    assert tables(case) == tables(clean)
    if encoding.startswith("utf"):
        assert case.names["bus"][0] == "Север"
    else:
        assert "garbled" in case.warnings[0]


def test_typed_file_and_unit_conversion(data, clean, tables):
    assert tables(read_case(data / "typed.m")) == tables(clean)
    np.testing.assert_allclose(read_case(data / "ohms.m").branch, clean.branch, rtol=1e-15)


def test_gzip_and_script(read, clean, clean_text, tables):
    case = read(gzip.compress(clean_text.encode()), "grid.m.gz")
    assert (case.name, tables(case)) == ("grid", tables(clean))
    script = clean_text.replace("function mpc = case4", "clear all; clc").replace("mpc", "ppc")
    assert tables(read(script)) == tables(clean)


def test_version_1_has_results_where_version_2_has_angle_limits(read, clean, clean_text, tables):
    text = clean_text.replace("-360\t360", "50\t7\t-49\t-6").replace("mpc.version = '2';", "")
    assert tables(read(text)) == tables(clean)
    text = text.replace("mpc = case4", "[baseMVA, bus, gen, branch, areas, gencost] = case4")
    assert tables(read(text.replace("mpc.", "") + "areas = [1 1];")) == tables(clean)


@pytest.mark.parametrize(
    ("angles", "code", "lost"),
    [
        ("-30 30", "", "angle limits"),
        ("0 360", "", "angle limits"),
        ("-30 30", "mpc.branch(1, 21) = 0;", "angle limits"),
        ("-360 360", "mpc.gen(1, 11:16) = [0 200 -80 120 -9 9];", "capability curves"),
    ],
)
def test_limits_of_an_unversioned_case_are_not_lost_silently(read, clean_text, angles, code, lost):
    case = read(clean_text.replace("-360\t360", angles).replace("mpc.version = '2';", "") + code)
    assert (case.branch[:, 11:] == [-360, 360]).all()
    assert f"its {lost} are not used" in case.warnings[0]


def test_a_branch_status_that_is_no_flag_is_on_with_a_warning(read, clean, clean_text):
    network = build_network(read(clean_text + "mpc.branch(2, 11) = 2;"))
    assert network.branches.yff.tolist() == build_network(clean).branches.yff.tolist()
    assert network.warnings[0].endswith("by it: branch 2 (bus 1 to 3)")


def test_missing_and_extra_columns(read, clean, clean_text, tables):
    assert tables(read(clean_text.replace("\t-360\t360", ""))) == tables(clean)
    solved = read(clean_text.replace("0.94;", "0.94 17.6 0 0 0;"))
    assert build_network(solved).buses.vmin.tolist() == [0.94] * 4


def test_other_fields_survive_pickling(read, clean_text):
    text = "mpc.areas = [1 1]; mpc.note.by = 'me'; mpc.genfuel = {'coal', 'wind'}; mpc.storage = 1;"
    case = pickle.loads(pickle.dumps(read(clean_text + text)))
    assert case.extras["areas"].tolist() == [[1, 1]]
    assert case.extras["note"] == {"by": "me"}
    assert case.extras["genfuel"].tolist() == [["coal", "wind"]]
    assert case.warnings == ("Left out, as MATPOWER's runopf leaves them: storage",)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bad_short_row", "line 8: row 4 has 12 entries, and other rows have 13"),
        ("bad_unknown_bus", "line 17: branch 3 (bus 2 to 8) names bus 8"),
        ("bad_zero_impedance", "line 15: branch 1 (bus 1 to 2) has zero impedance"),
        ("bad_unknown_call", "line 24: 'apply_winter_ratings'"),
    ],
)
def test_bad_files(data, name, message):
    with pytest.raises(InputError, match=re.escape(f"{name}.m, {message}")):
        build_network(read_case(data / f"{name}.m"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.08\t0.94", "1,08\t0,94", "line 5: numbers seem to have decimal commas"),
        ("0.98\t1.5", "0,98\t1.5", "line 18: row 4 has 14 entries.*decimal commas"),
        ("\t0.94;", ";", "line 5: bus has 12 columns, and needs at least 13"),
        ("\t360;", ";", "angmin without angmax"),
        ("0.94;\n];", "0.94;\n", "line 10: the table that starts on line 4 has no ']'"),
        ("\t4\t1\t70", "];\n\t4\t1\t70", "line 9: expected a statement"),
        ("\t4\t1\t70", "\t3\t1\t70", "line 8: bus 3 is in the bus table twice"),
        ("\t70\t", "\tNaN\t", "line 8: bus 4 has Pd = nan"),
        ("\t70\t", "\t7O\t", "line 8: expected a blank.*found 'O'"),
        ("\t70\t", "\tload4\t", "line 8: 'load4' is not defined"),
        ("mpc.gen =", "mpc.gens =", "it has no gen"),
        ("'2'", "'3'", "version is '3'"),
        ("= 100", "= [100 10]", "baseMVA must be one number"),
        ("= 100", "= '100'", "baseMVA must be real numbers"),
        ("= 100", "= 100; mpc.A = [1 0 0]; mpc.l = 0", "field A holds user constraints"),
        ("= 100", "= 100; mpc.N = [1 0 0]", "field N holds user costs"),
        ("function mpc", "function other", "other, is not set to a struct"),
    ],
)
def test_mistakes(read, clean_text, old, new, message):
    assert old in clean_text
    with pytest.raises(InputError, match=f"case.m.*{message}"):
        read(clean_text.replace(old, new))


def test_a_row_has_no_line_once_code_has_moved_it(read, clean_text):
    with pytest.raises(InputError, match=r"case\.m: bus 1 has Pd = nan"):
        read(clean_text + "mpc.bus = mpc.bus(end:-1:1, :); mpc.bus(4, 3) = NaN;")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"% only a comment", "not a MATPOWER case"),
        (b"Dear reader, this is a letter.", "is this a MATPOWER case"),
        (b"<!DOCTYPE html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
        (pickle.dumps({"bus": []}), "pickle"),
        (gzip.compress(b"x = 1;" * 99, mtime=0)[:-9], "gzip data is damaged"),
        (b'{"bus": {"1": {}}}', "not a net that pandapower"),
        (b'{"bus":\n[1, }', "line 2: not valid JSON"),
        (b'{"bus": "cut', "Unterminated string starting at column 9"),
        (b'{"a":' * 200_000, "nested beyond"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_case(read, content, message):
    with pytest.raises(InputError, match=f"case.m.*{message}"):
        read(content)


def test_a_json_file_is_never_taken_for_code(read):
    with pytest.raises(InputError, match=r"net\.JSON, line 1: not valid JSON"):
        read("// a comment\n{}", "net.JSON")


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(InputError, match=r"absent\.m: no such file"):
        read_case(tmp_path / "absent.m")
    with pytest.raises(InputError, match="cannot be read"):
        read_case(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_case("a\0b")
    with pytest.raises(InputError, match="not int"):
        read_case(14)


def test_size_is_limited_before_and_after_unzipping(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    for content in (b" " * 2**21, gzip.compress(b" " * 2**21)):
        with pytest.raises(InputError, match="limit of 1 MiB"):
            read(content)


def test_reading_imports_no_heavy_library(data):
    code = (
        "import sys, opfsdr; opfsdr.read_case(sys.argv[1]);"
        "print({'pandas', 'pandapower', 'scipy.io'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, os.fspath(data / "clean.m")]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_a_stray_byte_does_not_garble_utf8():
    names = "Næstved, Århus, Køge"
    assert decode(names.encode() + b" % \xb0", "x") == (names + " % \ufffd", False)
    assert decode(names.encode("cp1252"), "x") == (names, True)
