"""Our own interior-point solver, which works on Hermitian blocks without a real embedding."""

from opfsdr.solvers.native.forecast import Forecast, forecast
from opfsdr.solvers.native.solver import NativeSolver, predict_memory

__all__ = ["Forecast", "NativeSolver", "forecast", "predict_memory"]
