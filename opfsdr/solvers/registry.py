"""The solvers by name. Each is imported only when it is asked for."""

import importlib

from opfsdr.errors import InputError
from opfsdr.solvers.protocol import Settings, Solver

_CLASSES = {
    "native": "NativeSolver",
    "mosek": "MosekSolver",
    "clarabel": "ClarabelSolver",
    "scs": "ScsSolver",
}


def create_solver(name: str, settings: Settings | None = None) -> Solver:
    """Raises at once for a missing package or licence, and for an option that the solver lacks."""
    if name not in _CLASSES:
        raise InputError(f"there is no solver {name!r}; choose from {', '.join(_CLASSES)}")
    module = importlib.import_module(f"opfsdr.solvers.{name}")
    solver: Solver = getattr(module, _CLASSES[name])(settings or Settings())
    return solver
