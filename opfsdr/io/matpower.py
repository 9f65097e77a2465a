"""From the fields of a MATPOWER struct or a PYPOWER dict to a case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import InputError
from opfsdr.grid.case import STORAGE_LEFT_OUT, Case
from opfsdr.grid.columns import Branch, Bus, Cost, DcLine, Gen
from opfsdr.io import limits

REQUIRED = ("baseMVA", "bus", "gen", "branch")

_LEAST_COLUMNS = {
    "bus": len(Bus),
    "gen": Gen.PMIN + 1,
    "branch": Branch.STATUS + 1,
    "gencost": Cost.DATA,
    "dcline": len(DcLine),
    "dclinecost": Cost.DATA,
}
# MATPOWER applies these without being asked, so leaving one out would solve another problem.
_USER_FIELDS = {
    "A": "user constraints",
    "user_constraints": "nonlinear user constraints",
    "N": "user costs",
    "z0": "user variables",
    "zl": "user variables",
    "zu": "user variables",
    "userfcn": "callbacks that change the problem",
}
USED = (*REQUIRED, "version", *_LEAST_COLUMNS, *_USER_FIELDS)
"""No other field can change the problem, or refuse a case."""
# MATPOWER's extensions, PowerModels and pandapower write these. A plain runopf does not.
_UNUSED_FIELDS = (
    "reserves if softlims bus3p switch ne_branch busdc dcbus convdc dcconv "
    "branch_r_asym branch_x_asym branch_g branch_g_asym branch_b_asym"
)
# What an earlier solve left behind, and would be wrong beside a new solution.
_STALE_FIELDS = "order om x mu f var lin nle nli nln qdc cost raw et success iterations internal"


def find_struct(variables: Mapping[str, Any], source: str) -> str | None:
    """The variable that holds the case, or None where the tables are variables themselves."""
    structs = [k for k, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if "mpc" in structs:
        return "mpc"
    if len(structs) > 1:
        raise InputError(f"{source}: holds several cases ({', '.join(structs)}), and none is mpc")
    return structs[0] if structs else None


def case_from_fields(
    fields: Mapping[str, Any], source: str = "", lines: Mapping[str, Ints] | None = None
) -> Case:
    """Copies what it keeps. It checks the tables' shapes, and leaves their values to check_case."""
    nothing = np.zeros((0, 0))
    place = Case(0.0, nothing, nothing, nothing, source=source)
    missing = [name for name in REQUIRED if fields.get(name) is None]
    if missing:
        raise place.error(f"not a MATPOWER case: it has no {', '.join(missing)}")
    for name, meaning in _USER_FIELDS.items():
        if _is_given(fields.get(name)):
            raise place.error(f"the field {name} holds {meaning}, which opfsdr does not model")

    lines = {name: rows for name, rows in (lines or {}).items() if name in _LEAST_COLUMNS}
    tables = {name: _table(fields, name, place, lines) for name in _LEAST_COLUMNS}
    base = _numbers(fields["baseMVA"], "baseMVA", place)
    if base.size != 1:
        raise place.error(f"baseMVA must be one number, and has {base.size}")
    gen, branch, warnings = _version_2(fields, tables["gen"], tables["branch"], place)
    unused = [name for name in _UNUSED_FIELDS.split() if _is_given(fields.get(name))]
    if unused:
        warnings.append(f"Left out, as MATPOWER's runopf leaves them: {', '.join(unused)}")
    if _is_given(fields.get("storage")):
        warnings.append(STORAGE_LEFT_OUT)

    known = {"version", "baseMVA", *_LEAST_COLUMNS, *_STALE_FIELDS.split()}
    extras = _plain({name: value for name, value in fields.items() if name not in known})
    return replace(
        place,
        base_mva=float(base[0, 0]),
        bus=tables["bus"],
        gen=gen,
        branch=branch,
        gencost=tables["gencost"] if len(tables["gencost"]) else None,
        dcline=tables["dcline"],
        dclinecost=tables["dclinecost"] if len(tables["dclinecost"]) else None,
        names=_names(extras, tables),
        lines=lines,
        extras=extras,
        warnings=tuple(warnings),
    )


def struct_of(case: Case) -> dict[str, Any]:
    """What MATPOWER's loadcase returns: the fields, in version 2."""
    tables = {name: getattr(case, name) for name in _LEAST_COLUMNS}
    given = {k: v for k, v in tables.items() if k in REQUIRED or (v is not None and len(v))}
    return {"version": "2", "baseMVA": np.full((1, 1), case.base_mva), **given, **case.extras}


def _is_given(value: Any) -> bool:
    if isinstance(value, Mapping | str | list | tuple):
        return len(value) > 0
    return value is not None and 0 not in np.shape(value)


def _numbers(value: Any, name: str, place: Case) -> Floats:
    try:
        table = np.asarray(value)
        if table.dtype.kind == "c" and not table.imag.any():
            table = table.real
        if table.dtype.kind in "biufO" and table.ndim <= 2:
            return np.array(table, dtype=float, ndmin=2, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise place.error(f"{name} must be real numbers, in rows of equal length")


def _table(fields: Mapping[str, Any], name: str, place: Case, lines: Mapping[str, Ints]) -> Floats:
    least = _LEAST_COLUMNS[name]
    if not _is_given(fields.get(name)):
        return np.zeros((0, least))
    table = _numbers(fields[name], name, place)
    if table.shape[1] < least:
        if len(lines.get(name, ())):
            place = replace(place, source=f"{place.source}, line {lines[name][0]}")
        raise place.error(f"{name} has {table.shape[1]} columns, and needs at least {least}")
    return table


def _version_2(
    fields: Mapping[str, Any], gen: Floats, branch: Floats, place: Case
) -> tuple[Floats, Floats, list[str]]:
    """The gen and branch tables in version 2's layout, and warnings."""
    given = fields.get("version")
    if given is None:
        version = "1" if gen.shape[1] < len(Gen) else "2"
    else:
        version = "".join(map(str, np.ravel(given)[:8])).strip().removesuffix(".0")
    if version not in ("1", "2"):
        raise place.error(f"the case format's version is '{version}', and only 1 and 2 exist")
    warnings = []
    if version == "1":
        if lost := _only_in_version_2(gen, branch):
            warnings.append(
                f"The case does not say that it is of version 2, so its {' and '.join(lost)} are "
                "not used, as in MATPOWER. To use them, set its field version to '2'"
            )
        gen, branch = gen[:, : Gen.PMIN + 1], branch[:, : Branch.STATUS + 1]
    if branch.shape[1] == Branch.ANGMAX:
        raise place.error("branch has 12 columns: angmin without angmax")
    if branch.shape[1] < len(Branch):
        branch = np.hstack([branch, np.tile([-360.0, 360.0], (len(branch), 1))])
    if gen.shape[1] < len(Gen):
        gen = np.hstack([gen, np.zeros((len(gen), len(Gen) - gen.shape[1]))])
    return gen, branch, warnings


def _only_in_version_2(gen: Floats, branch: Floats) -> list[str]:
    """What the tables seem to hold where version 1 has results, or nothing.

    Its branch table has 11, 15 or 17 columns, and its gen table 10 or 14.
    """
    lost = []
    angles = branch[:, Branch.ANGMIN : Branch.ANGMAX + 1]
    limited = (np.abs(angles) < 360).any(axis=1) & angles.any(axis=1)
    if limited.any() and (branch.shape[1] not in (15, 17) or gen.shape[1] >= len(Gen)):
        lost.append("angle limits")
    if gen.shape[1] > Gen.QC2MAX and gen[:, [Gen.PC1, Gen.PC2]].any():
        lost.append("capability curves")
    return lost


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy in the form of Case.extras, or None for what has no such form."""
    if isinstance(value, str):
        return str(value)
    if value is None or sp.issparse(value) or depth > limits.NESTING:
        return None
    if isinstance(value, Mapping):
        fields = {name: _plain(field, depth + 1) for name, field in value.items()}
        return {k: field for k, field in fields.items() if isinstance(k, str) and field is not None}
    try:
        table = np.asarray(value)
    except ValueError:
        return None
    if table.ndim <= 2 and table.dtype.kind in "biuf":
        return np.array(table, dtype=float, ndmin=2)
    if table.ndim not in (1, 2) or table.dtype.kind not in "UO":
        return None
    cell = table.astype(object)[:, None] if table.ndim == 1 else table.astype(object)
    if set(map(type, cell.flat)) != {str}:
        for position, entry in np.ndenumerate(cell):
            plain = _plain(entry, depth + 1)
            cell[position] = np.zeros((0, 0)) if plain is None else plain
    return cell


def _names(extras: Mapping[str, Any], tables: Mapping[str, Floats]) -> dict[str, tuple[str, ...]]:
    """bus_name, gen_name and so on, where they have a name for each row."""
    names = {}
    for table in ("bus", "gen", "branch", "dcline"):
        cell = extras.get(f"{table}_name")
        if isinstance(cell, np.ndarray) and cell.dtype == object and cell.size:
            count = len(tables[table])
            column = cell[:, 0] if len(cell) == count else cell.ravel()
            if len(column) == count:
                names[table] = tuple([name if isinstance(name, str) else "" for name in column])
    return names
