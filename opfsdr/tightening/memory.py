"""The memory that a search allows itself. It also stays within what the machine has free."""

import math

from opfsdr.certificate.log import LOG_BYTES
from opfsdr.solvers.native.solver import BASE_BYTES

LEAST_PROOF = 2**25
PROOF_RATE = 2**21
"""Bytes a second for each thread, which is several times what a search writes."""


def solver_bytes(plain: int) -> int:
    """For all the search's solvers. `plain` is the prediction for a plain solve's process.

    Cuts can make a factor tens of times larger, but a large one only until the time runs out.
    """
    own = plain - BASE_BYTES
    return int(max(2**28, min(80 * own, 2**32 + 4 * own)))


def proof_bytes(seconds: float, threads: int) -> int:
    """For the proof and the open nodes. The search ends when they reach this."""
    return int(min(LEAST_PROOF + PROOF_RATE * threads * seconds, 0.9 * LOG_BYTES))


def search_bytes(plain: int, threads: int, time_limit: float | None) -> int:
    """The peak of a process that tightens, and then writes a copy of its proof to a file."""
    seconds = math.inf if time_limit is None else time_limit
    return math.ceil(plain + solver_bytes(plain) + 2 * proof_bytes(seconds, threads))
