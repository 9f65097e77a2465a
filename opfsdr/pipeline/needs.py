"""What the bound of a network would take, found without solving it."""

from dataclasses import dataclass
from itertools import islice

from opfsdr.conic.chordal import convert
from opfsdr.grid.network import Network
from opfsdr.options.checked import Options
from opfsdr.pipeline.ladder import Rungs
from opfsdr.relaxation.build import build_relaxation
from opfsdr.solvers.native import predict_memory

LISTED_RUNGS = 4


@dataclass(frozen=True)
class BoundedNeeds:
    max_clique: int
    memory_bytes: int
    solve_seconds: float


@dataclass(frozen=True)
class Needs:
    """Of the native solver. The memory is the peak of the whole process."""

    cliques: int
    max_clique: int
    memory_bytes: int
    solve_seconds: float
    bounded: list[BoundedNeeds]
    """The same for the weakest relaxations, more roughly."""


def predict_needs(network: Network, options: Options) -> Needs:
    problem = build_relaxation(network).problem
    rungs = Rungs(problem, options)
    blocks = rungs.top.blocks
    return Needs(
        cliques=len(blocks),
        max_clique=int(blocks.orders.max(initial=0)),
        memory_bytes=predict_memory(convert(problem, blocks), options.settings.threads),
        solve_seconds=rungs.top.forecast.seconds,
        bounded=[
            BoundedNeeds(rung.max_clique or 0, rung.forecast.memory, rung.forecast.seconds)
            for rung in islice(rungs.between(), LISTED_RUNGS)
        ],
    )
