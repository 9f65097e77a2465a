"""What is refused in a net before pandapower converts it, and how messages name its elements."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from opfsdr.errors import InputError
from opfsdr.io import limits
from opfsdr.io.pandapower import schema

_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def listed(kind: str, index: Any) -> str:
    """The first few of some elements, such as "load 3, 7"."""
    more = f" and {len(index) - 3} more" if len(index) > 3 else ""
    return f"{kind} {', '.join(map(str, index[:3]))}{more}"


def warning(text: str, **indices: Any) -> list[str]:
    """No warning, or one that names some elements of each kind."""
    named = [listed(kind, index) for kind, index in indices.items() if len(index)]
    return [f"{text}: {'; '.join(named)}"] if named else []


def in_service(table: pd.DataFrame) -> pd.Index:
    """For a table that has not been tidied. A blank cell means in service."""
    if "in_service" not in table:
        return table.index
    return table.index[~table.in_service.isin([False])]


def check_frame(net: Any) -> None:
    """The net's own numbers, its kinds of element, and the shape of its tables."""
    for name in ("sn_mva", "f_hz"):
        if not (isinstance(net[name], Real) and 0 <= net[name] < np.inf):
            raise InputError(f"the net's {name} is {net[name]!r}, where a number is needed")
    for kind in schema.REFUSED:
        if kind in net and len(active := in_service(net[kind])):
            raise InputError(
                f"{listed(kind, active)}: runopp and opfsdr do not model this kind of element. "
                "Take it out of service, or replace it"
            )
    for kind in schema.COLUMNS:
        if not isinstance(net.get(kind), pd.DataFrame):
            raise InputError(f"the net has no {kind} table")
        if net[kind].columns.has_duplicates:
            raise InputError(f"the {kind} table has two columns of one name")
        _check_index(kind, net[kind].index)


def _check_index(kind: str, index: pd.Index) -> None:
    if len(index) == 0:
        return
    if index.has_duplicates and not kind.endswith("_cost"):
        raise InputError(f"{kind} {index[index.duplicated()][0]} is in its table twice")
    whole = index.inferred_type in ("integer", "floating") and not (index % 1 != 0).any()
    if not whole or index.min() < 0:
        raise InputError(f"the index of the {kind} table must hold whole numbers from 0 up")
    # pandapower makes arrays as long as these tables' largest index.
    if (
        kind in ("bus", "gen", "xward", *schema.OPTIONAL_UNITS)
        and max(index) > limits.ARRAY_ENTRIES
    ):
        raise InputError(
            f"{kind} {index.max()} has an index over the limit of {limits.ARRAY_ENTRIES:,}. "
            "Renumber the net with pandapower.toolbox.create_continuous_elements_index"
        )


def check_references(net: Any) -> None:
    """For a tidy net."""
    for kind, names in schema.BUS_COLUMNS.items():
        for name in names:
            _check_known(net, kind, net[kind][name], "bus")
    switch = net.switch
    if len(unknown := switch.index[~switch.et.isin(list(_SWITCHED))]):
        raise InputError(f"{listed('switch', unknown)}: et is none of {', '.join(_SWITCHED)}")
    for code, kind in _SWITCHED.items():
        # Only these have an effect: a closed switch between buses, and an open one at a branch.
        acts = (switch.et == code) & (switch.closed == (code == "b"))
        _check_known(net, "switch", switch.element[acts], kind)
    if not net.ext_grid.in_service.any() and not (net.gen.in_service & net.gen.slack).any():
        raise InputError("the net has no ext_grid in service, and no gen with slack=True")


def _check_known(net: Any, kind: str, named: pd.Series, table: str) -> None:
    if len(unknown := named[~named.isin(net[table].index)]):
        raise InputError(
            f"{kind} {unknown.index[0]} names {table} {unknown.iloc[0]}, "
            f"which is not in the {table} table"
        )
