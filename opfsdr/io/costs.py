"""Costs from a file of their own."""

import os

from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.io.atomic import PathLike


def with_costs(case: Case, path: PathLike) -> Case:
    raise InputError(f"{os.fspath(path)}: files of costs cannot be read yet")
