"""Fixtures for the readers' tests."""

import pytest

from opfsdr import read_case


@pytest.fixture(scope="session")
def clean_text(data):
    return (data / "clean.m").read_text()


@pytest.fixture(scope="session")
def clean(data):
    return read_case(data / "clean.m")


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as the content of a file."""

    def read(content, name="case.m"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_case(tmp_path / name)

    return read


@pytest.fixture(scope="session")
def tables():
    """A case's numbers, in a form that == compares."""
    names = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")
    return lambda case: (
        case.base_mva,
        {name: getattr(case, name).tolist() for name in names if getattr(case, name) is not None},
    )
