"""A relaxation for other loads, without building it again.

Loads enter only the right-hand side of the power balance, and the box that the balance implies.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from opfsdr.conic.problem import ConeLP
from opfsdr.grid.network import Network
from opfsdr.relaxation.box import feasible_box
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.constraints import balance_side


def differs_in_loads_only(old: Network, new: Network) -> bool:
    buses = replace(new.buses, load=old.buses.load)
    return _same(old, replace(new, buses=buses, warnings=old.warnings))


def with_loads(
    relaxation: Relaxation, converted: ConeLP, network: Network
) -> tuple[Relaxation, ConeLP]:
    """What building and converting would give for `network`, which differs in its loads only."""
    x = relaxation.variables
    balance = replace(relaxation.equalities["balance"], side=balance_side(network, x))
    equalities = relaxation.equalities | {"balance": balance}
    b = np.concatenate([rows.side for rows in equalities.values()])
    lower, upper = feasible_box(network, x, balance, converted.scale)
    problem = replace(relaxation.problem, b=b, lower=lower, upper=upper)
    lower = np.concatenate([lower, converted.lower[x.size :]])
    upper = np.concatenate([upper, converted.upper[x.size :]])
    return (
        replace(relaxation, network=network, problem=problem, equalities=equalities),
        replace(converted, b=b, lower=lower, upper=upper),
    )


def _same(old: Any, new: Any) -> bool:
    if is_dataclass(old):
        return all(_same(getattr(old, f.name), getattr(new, f.name)) for f in fields(old))
    if sp.issparse(old):
        parts = "shape", "indptr", "indices", "data"
        return all(_same(getattr(old, part), getattr(new, part)) for part in parts)
    return np.array_equal(old, new)
