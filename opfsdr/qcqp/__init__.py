"""Nonconvex quadratic programs: exactness guarantees on forests, and trust-region cuts.

The names below are the public ones. docs/reference/exactness.md and docs/reference/trust-region.md
describe them.
"""

from opfsdr.qcqp.forest import CycleError
from opfsdr.qcqp.guarantee import Exactness, System
from opfsdr.qcqp.problem import QCQP
from opfsdr.qcqp.radii import Radii
from opfsdr.qcqp.shor import QCQPSolution
from opfsdr.qcqp.trust_region.cuts import Cut, orthant_cuts, sector_cuts
from opfsdr.qcqp.trust_region.problem import ExtendedTRS, TrustRegionSolution

__all__ = [
    "QCQP",
    "Cut",
    "CycleError",
    "Exactness",
    "ExtendedTRS",
    "QCQPSolution",
    "Radii",
    "System",
    "TrustRegionSolution",
    "orthant_cuts",
    "sector_cuts",
]
