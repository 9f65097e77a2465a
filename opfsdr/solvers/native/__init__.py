"""Our own interior-point solver, which works on Hermitian blocks without a real embedding."""

from opfsdr.solvers.native.solver import NativeSolver, predict_memory

__all__ = ["NativeSolver", "predict_memory"]
