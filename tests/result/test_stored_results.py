"""Results as JSON files and workbooks, and back."""

import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import opfsdr
from opfsdr import InputError
from opfsdr.result import workbook

NAMES = ("=1+1", "{=A1}", "http://localhost/", "007\x01 Åre")


@pytest.mark.parametrize(
    "name", ["clean.m", "infinite_limits.m", "islands.m", "overloaded.m", "typed.m"]
)
def test_a_result_comes_back_as_it_was(name, data, tmp_path):
    result = opfsdr.solve(data / name, threads=1, out=tmp_path / "out.json")
    stored = opfsdr.read_result(tmp_path / "out.json")
    assert stored.to_dict() == result.to_dict()
    assert (stored.status, stored.options.gap) == (result.status, 0.01)
    for key, table in result.tables().items():
        pd.testing.assert_frame_equal(getattr(stored, key), table, check_exact=True)


def test_printed_json_has_no_tables(data, tmp_path):
    content = opfsdr.solve(data / "clean.m", threads=1).to_dict()
    (tmp_path / "printed.json").write_text(json.dumps(content), encoding="utf-16")
    stored = opfsdr.read_result(tmp_path / "printed.json")
    assert stored.to_dict() == content
    with pytest.raises(AttributeError, match="--out"):
        _ = stored.bus


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[1, 2]", "not a result"),
        (lambda text: text.replace('"schema": 1', '"schema": 2'), "later opfsdr"),
        (lambda text: text.replace('"gen": [', '"lost": ['), "damaged"),
    ],
)
def test_a_file_that_is_no_result_is_refused(damage, cause, data, tmp_path):
    path = tmp_path / "out.json"
    opfsdr.solve(data / "clean.m", threads=1, no_local=True, out=path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=cause):
        opfsdr.read_result(path)


def test_a_workbook_has_every_table_and_names_stay_text(data, tmp_path):
    case = replace(opfsdr.read_case(data / "clean.m"), names={"bus": NAMES}, name="=CASE()")
    result = opfsdr.solve(case, threads=1, out=tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["summary", *result.tables()]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert [cell.value for cell in book["bus"]["B"]][1:4] == list(NAMES[:3])
    figures = dict(book["summary"].values)
    assert (figures["case"], figures["options.gap"]) == ("=CASE()", 0.01)
    gen = pd.read_excel(tmp_path / "out.xlsx", "gen", index_col="id")
    pd.testing.assert_series_equal(gen["p_mw"], result.gen["p_mw"])


def test_a_long_table_goes_on_in_another_sheet(data, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    opfsdr.solve(data / "clean.m", threads=1, out=tmp_path / "out.xlsx")
    sheets = pd.read_excel(tmp_path / "out.xlsx", None)
    assert [*sheets["bus"]["id"], *sheets["bus 2"]["id"]] == list(
        opfsdr.read_case(data / "clean.m").bus[:, 0]
    )
