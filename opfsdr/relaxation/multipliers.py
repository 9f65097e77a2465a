"""From a cone program's multipliers to those of the network's constraints."""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.grid.multipliers import Multipliers
from opfsdr.relaxation.build import Relaxation
from opfsdr.relaxation.constraints import ConeRows


def extract_multipliers(
    relaxation: Relaxation, converted: ConeLP, solution: ConeSolution
) -> Multipliers:
    network, cliques = relaxation.network, converted.cliques
    assert cliques is not None
    n, m, k = len(network.buses), len(network.branches), len(network.couplings.lower)
    equalities, inequalities = relaxation.equalities, relaxation.inequalities
    y = _by_family(equalities, converted.scale * solution.y)
    z = _by_family(inequalities, converted.scale * solution.z)

    def total(rows: ConeRows, values: Floats, count: int) -> Floats:
        return np.bincount(rows.element, rows.weight * values, count).astype(float)

    flow = total(inequalities["flow"], z["flow"], 2 * m).astype(complex)
    apparent, cone = inequalities["apparent"], z["apparent"].reshape(-1, 3)
    flow[apparent.element] = apparent.weight * (cone[:, 1] + 1j * cone[:, 2])
    return Multipliers(
        balance=y["balance"][:n] + 1j * y["balance"][n:],
        flow_from=flow[:m],
        flow_to=flow[m:],
        angle_min=total(inequalities["angle_min"], z["angle_min"], m),
        angle_max=total(inequalities["angle_max"], z["angle_max"], m),
        coupling=total(equalities["coupling"], y["coupling"], k)
        + total(inequalities["coupling"], z["coupling"], k),
        clique_start=cliques.start,
        clique_bus=cliques.members,
        blocks=converted.scale * solution.z[len(solution.z) - (cliques.orders**2).sum() :],
    )


def _by_family(families: dict[str, ConeRows], values: Floats) -> dict[str, Floats]:
    ends = np.cumsum([len(rows.side) for rows in families.values()])
    return dict(zip(families, np.split(values, ends), strict=False))
