"""Voltages from the relaxation's W, and how far each clique is from rank one."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.conic.chordal import block_variables, blocks_by_order
from opfsdr.conic.problem import ConeLP, to_hermitian
from opfsdr.grid.fitting import fit_differences
from opfsdr.grid.network import OperatingPoint
from opfsdr.relaxation.build import Relaxation


@dataclass(frozen=True)
class Recovery:
    point: OperatingPoint
    """Feasible and optimal if every block has rank one, and otherwise a start for a local solve."""
    eigenvalue_ratio: Floats
    """Each clique's second largest eigenvalue over its largest."""


def recover(relaxation: Relaxation, converted: ConeLP, x: Floats) -> Recovery:
    """Magnitudes are √W_ii, and angles fit those of W[from, to], weighted by admittance.

    If every block has rank one the fit is exact, and equals joining the blocks' vectors along the
    clique tree. If not, joining them can leave a cycle's whole error on a branch of low impedance,
    as hundreds of p.u. of mismatch, where the fit leaves it on the weak branches.
    """
    network, variables, cliques = relaxation.network, relaxation.variables, converted.cliques
    assert cliques is not None
    x = np.nan_to_num(x, nan=0.0, posinf=0.0, neginf=0.0)
    stored, ratio = x[block_variables(converted)], np.zeros(len(cliques))
    for which, at in blocks_by_order(cliques.orders):
        if at.shape[1] > 1:
            values = np.linalg.eigvalsh(to_hermitian(stored[at]))
            ratio[which] = np.abs(values[:, -2]) / np.maximum(values[:, -1], 1e-300)

    buses, shift = network.buses, np.angle(network.branches.tap)
    across = np.angle((1 + 1j) * x[variables.forward] + (1 - 1j) * x[variables.backward])
    across = shift + (across - shift + np.pi) % (2 * np.pi) - np.pi
    point = OperatingPoint(
        vm=np.sqrt(np.maximum(x[variables.diagonal], 0.0)),
        va=fit_differences(network, across, buses.va, np.where(buses.reference, np.inf, 0.0)),
        output=variables.outputs @ x[: variables.size] + variables.fixed,
    )
    return Recovery(point, ratio)
