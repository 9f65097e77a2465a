import json

import pytest

from opfsdr import InputError
from opfsdr.io import jsontext, limits


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_ENTRIES", 100)
    monkeypatch.setattr(jsontext, "_CHUNK", 7)


@pytest.mark.parametrize("entry", [0, "", [], {}, '\\"', "é\\"])
def test_too_many_entries_are_refused_before_parsing(entry):
    unfinished = json.dumps({"a": [entry] * 101}, ensure_ascii=False)[:-2]
    with pytest.raises(InputError, match=r"^big\.json: holds more than the limit of 100 entries"):
        jsontext.parse_json(unfinished, "big.json")


def test_commas_in_text_are_not_entries():
    document = {"a\\": json.dumps(['"', *range(200)]), "b": list(range(90))}
    assert jsontext.parse_json(json.dumps(document)) == document
