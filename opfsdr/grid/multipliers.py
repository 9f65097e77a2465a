"""Lagrange multipliers of a network's constraints, whichever solver and form they came from."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Complexes, Floats, Ints
from opfsdr.grid.network import Network


@dataclass(frozen=True)
class Multipliers:
    """In cost units per per-unit quantity. With W = vvᴴ they define the Lagrangian

        cost(u) + Σ buses Re(conj(balance)·(S_into_network(W) + load − Σ units (p + jq)))
        + Σ limited ends (Re(conj(flow)·S(W)) − |flow|·rate)      S limits; P limits: flow is real
        + Σ limited ends flow·(|I|²(W) − rate²)                   I limits: flow is real and ≥ 0
        − Σ angle_min·Im(W_ft·exp(−j·min)) + Σ angle_max·Im(W_ft·exp(−j·max))        both ≥ 0
        + Σ coupling·(matrix·u − upper if coupling > 0 else matrix·u − lower)
        − Σ cliques trace(Z·W[clique, clique])                    each Z positive semidefinite

    So `balance` is the nodal price. Limits on voltages and outputs need no multiplier: the
    Lagrangian is minimized over them.
    """

    balance: Complexes
    flow_from: Complexes
    flow_to: Complexes
    angle_min: Floats
    angle_max: Floats
    coupling: Floats
    clique_start: Ints
    clique_bus: Ints
    """Clique k holds the buses clique_bus[clique_start[k]:clique_start[k + 1]]."""
    blocks: Floats
    """Each clique's Z as the real matrix Re Z + Im Z, by rows, one after another."""


def zero_multipliers(network: Network) -> Multipliers:
    """Each array is its own, so a caller may fill them in."""
    count = len(network.branches)
    return Multipliers(
        balance=np.zeros(len(network.buses), dtype=complex),
        flow_from=np.zeros(count, dtype=complex),
        flow_to=np.zeros(count, dtype=complex),
        angle_min=np.zeros(count),
        angle_max=np.zeros(count),
        coupling=np.zeros(len(network.couplings.lower)),
        clique_start=np.zeros(1, dtype=np.int64),
        clique_bus=np.zeros(0, dtype=np.int64),
        blocks=np.zeros(0),
    )
