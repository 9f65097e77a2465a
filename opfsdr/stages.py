"""The pipeline's stages, to be called one by one. See docs/reference/stages.md."""

from opfsdr.certificate.bound import Proof, prove
from opfsdr.conic import chordal
from opfsdr.conic.bound import proven_bound
from opfsdr.conic.chordal import pairwise
from opfsdr.conic.dimacs import dimacs_errors
from opfsdr.conic.dual import dual_form
from opfsdr.conic.embedding import real_embedding
from opfsdr.conic.epigraph import epigraph
from opfsdr.conic.families import Families
from opfsdr.conic.problem import ConeLP, Cones, ConeSolution
from opfsdr.conic.repair import repair_multipliers
from opfsdr.conic.scaling import scale_rows
from opfsdr.conic.stage import Stage
from opfsdr.conic.standard import standard_form
from opfsdr.errors import InputError
from opfsdr.export.write import Exported, export
from opfsdr.grid.build import build_network
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case
from opfsdr.relaxation.build import build_relaxation
from opfsdr.relaxation.multipliers import extract_multipliers
from opfsdr.relaxation.start import interior_start
from opfsdr.runtime.control import Control
from opfsdr.solvers.protocol import Settings, Solver
from opfsdr.solvers.registry import create_solver

__all__ = [
    "ConeLP",
    "ConeSolution",
    "Cones",
    "Control",
    "Exported",
    "ModelOptions",
    "Proof",
    "Settings",
    "Solver",
    "Stage",
    "build_network",
    "build_relaxation",
    "convert",
    "create_solver",
    "dimacs_errors",
    "dual_form",
    "epigraph",
    "export",
    "extract_multipliers",
    "interior_start",
    "pairwise",
    "prove",
    "proven_bound",
    "read_case",
    "real_embedding",
    "repair_multipliers",
    "scale_rows",
    "standard_form",
]


def convert(problem: ConeLP, max_clique: int | None = None, ordering: str = "native") -> ConeLP:
    """Order the problem's matrix, and give each clique a Hermitian block.

    With `max_clique`, larger cliques give way to blocks of that order: a weaker relaxation.
    """
    if problem.matrix is None or problem.cliques is not None:
        raise InputError("only an unconverted problem, as from `build_relaxation`, converts")
    return chordal.convert(problem, Families(problem, ordering).blocks(max_clique))
