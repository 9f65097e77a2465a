"""The solvers by name."""

from opfsdr.errors import InputError
from opfsdr.solvers.protocol import Settings, Solver


def create_solver(name: str, settings: Settings) -> Solver:
    if name == "native":
        from opfsdr.solvers.native import NativeSolver

        return NativeSolver(settings)
    raise InputError(f"unknown solver {name!r}")
