"""Lagrange multipliers of a network's constraints, whichever solver and form they came from."""

from dataclasses import dataclass

from opfsdr.arrays import Complexes, Floats, Ints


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
