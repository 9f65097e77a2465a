"""Fixtures for every test."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of small, invented cases."""
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def shipped():
    """The path of a case in cases/ by its short name, such as `case14_ieee`."""
    return lambda name: Path(__file__).parent.parent / "cases" / f"pglib_opf_{name}.m"
