"""The exactness test of a radial network, beside what its solved relaxation shows."""

from dataclasses import replace
from typing import Any

import numpy as np

from opfsdr.arrays import Ints
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.feasibility import TOLERANCE
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions
from opfsdr.qcqp.forest import find_cycle
from opfsdr.qcqp.forms import Forms, Graph
from opfsdr.qcqp.guarantee import exactness
from opfsdr.qcqp.network import departures, network_forms, oversatisfied, supply
from opfsdr.qcqp.shor import solve_shor

SCHEMA = 1
GAP = 1e-4
"""The relative gap within which a point attains the bound, as for `opfsdr solve`."""
ZERO_COST = 1e-6
"""The same in the case's cost units, for a cost near zero."""


def check_radial(case: Case, options: ModelOptions) -> dict[str, Any]:
    """What `opfsdr exactness --json` prints."""
    network, assumptions = _linear_network(case, options)
    supplied = supply(network)
    assert supplied is not None
    forms = network_forms(network, supplied)
    return {
        "schema": SCHEMA,
        "case": case.name,
        "buses": len(network.buses),
        "branches": len(network.branches),
        "assumptions": [*assumptions, *departures(network)],
        **_guarantee(case, network, forms),
        "oversatisfied": _guarantee(case, network, oversatisfied(forms)),
        "relaxation": _solved(forms),
        "warnings": list(network.warnings),
    }


def _linear_network(case: Case, options: ModelOptions) -> tuple[Network, list[str]]:
    """The radial network with its own cost if that is linear, and otherwise with its losses."""
    losses = build_network(case, replace(options, objective="loss"))
    _require_radial(case, losses)
    if losses.units.terminal.any():
        raise case.error("the exactness test cannot model DC lines")
    reason = ""
    if options.objective != "loss":
        try:
            network = build_network(case, options)
            if supply(network) is not None:
                return network, ["The objective is the case's cost, which is linear."]
            reason = ", since the cost is not linear with one price at each bus"
        except InputError:
            reason = ", since the case has no cost that can be modelled"
    return losses, [f"The objective is the losses in MW{reason}."]


def _require_radial(case: Case, network: Network) -> None:
    ends = np.unique(_ends(network), axis=0)
    if cycle := find_cycle(Graph(len(network.buses), ends[:, 0], ends[:, 1])):
        path = " - ".join(case.label("bus", network.buses.row[k]) for k in (*cycle, cycle[0]))
        raise case.error(f"the exactness test needs a radial network, but there is a cycle: {path}")


def _ends(network: Network) -> Ints:
    """Each branch's edge of the sparsity graph."""
    return np.sort(np.column_stack([network.branches.from_bus, network.branches.to_bus]))


def _guarantee(case: Case, network: Network, forms: Forms) -> dict[str, Any]:
    found = exactness(forms, "native")
    statuses = {system.edge: system.status for system in (*found.failed, *found.undecided)}
    lines = [
        {"line": case.label("branch", row), "system": statuses[i, j]}
        for row, (i, j) in zip(network.branches.row.tolist(), _ends(network).tolist(), strict=True)
        if (i, j) in statuses
    ]
    return {"guaranteed": found.guaranteed, "lines": lines}


def _solved(forms: Forms) -> dict[str, Any]:
    """Exact means that recovered voltages meet every limit, in p.u., and attain the bound."""
    found = solve_shor(forms, "native")
    lower, upper, violation = found.lower_bound, None, None
    if found.x is not None:
        values = forms.rows @ forms.graph.lift(found.x)
        violation = float(np.maximum(values - forms.upper, forms.lower - values).max(initial=0.0))
        upper = found.upper_bound if violation <= TOLERANCE else None
    if lower is not None and upper is not None and upper - lower <= GAP * abs(upper) + ZERO_COST:
        status = "exact"
    elif found.status == "infeasible":
        status = "infeasible"
    else:
        status = "failed" if found.eigenvalue_ratio is None else "inexact"
    return {
        "status": status,
        "lower_bound": lower,
        "upper_bound": upper,
        "max_violation": violation,
        "eigenvalue_ratio": found.eigenvalue_ratio,
    }
