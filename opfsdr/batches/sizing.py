"""What a job may take of memory and time, before anything is known but the size of its file."""

import math

from opfsdr.batches.plan import Job

BASE_BYTES = 250 * 2**20
"""A solver's process with its libraries."""
BYTES_PER_BYTE = 1500
"""Memory for each byte of a .m file: more than the densest grids of PGLib-OPF take."""
OUTSIDE_FACTOR = 10
"""The real embedding has four times the factor, and outside solvers store more beside it."""

GRACE_SECONDS = 20.0
GRACE_PER_BYTE = 2e-6


def memory_ceiling(job: Job) -> int:
    """A generous guess that costs nothing. Where it fits, no prediction is needed."""
    return BASE_BYTES + BYTES_PER_BYTE * job.source.size * _factor(job)


def memory_from(predicted: int, job: Job) -> int:
    """What to reserve, given the native solver's prediction for the job's network."""
    return BASE_BYTES + max(0, predicted - BASE_BYTES // 2) * _factor(job)


def hard_limit(job: Job) -> float:
    """The seconds after which a solve is killed. It needs time past its limit for the proof."""
    limit = job.options.time_limit
    if limit is None:
        return math.inf
    return 1.25 * limit + GRACE_SECONDS + GRACE_PER_BYTE * job.source.size


def _factor(job: Job) -> int:
    options = job.options
    return OUTSIDE_FACTOR if options.relaxation == "sdp" and options.solver != "native" else 1
