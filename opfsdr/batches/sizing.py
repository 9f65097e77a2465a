"""What a batch's job may take of memory and time, and whether it is worth solving again."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from opfsdr.batches.folder import Record
from opfsdr.batches.inputs import Source
from opfsdr.batches.orders import Order, Room
from opfsdr.batches.plan import Job
from opfsdr.batches.solving import Request
from opfsdr.options.checked import Options
from opfsdr.solvers.native import solver
from opfsdr.tightening.memory import search_bytes

BASE_BYTES = 250 * 2**20
"""A solver's process with its libraries."""
BYTES_PER_BYTE = 1500
"""Memory for each byte of a .m file: more than the densest grids of PGLib-OPF take."""
OUTSIDE_FACTOR = 10
"""The real embedding has four times the factor, and outside solvers store more beside it."""
MORE_ROOM = 1.2
"""Free memory varies from run to run, and a little more of it would give the same bound again."""

SMALL_BYTES = 200_000
GRACE_SECONDS = 20.0
GRACE_PER_BYTE = 2e-6

_packed = lru_cache(maxsize=2)(Source.packed)


@dataclass(frozen=True)
class SizedJob:
    job: Job
    limited: Record | None = None
    """Its saved result, if that is a weaker bound for lack of memory or time."""

    @property
    def quick(self) -> bool:
        return self.job.source.size < SMALL_BYTES

    def order(self, room: Room, learned: Mapping[str, Record]) -> Order | None:
        """A generous guess from the file's size costs nothing. If it does not fit, ask first."""
        if self.limited is not None and not _has_more(room, self.limited):
            return None
        job, source = self.job, self.job.source
        options = replace(job.options, threads=room.threads)
        request = Request(_packed(source), options, job.scenario, room.most)
        memory = _reservation(BYTES_PER_BYTE * source.size, options)
        if memory > room.share and options.relaxation != "soc":
            if source.digest not in learned:
                asking = replace(request, predict=True)
                return Order(asking, room.share, hard_limit(job), source.digest)
            # Whatever stopped a prediction will stop the solve too, and be reported then.
            if predicted := learned[source.digest].get("predicted"):
                memory = _reservation(max(0, predicted - BASE_BYTES // 2), options)
        return Order(request, memory, hard_limit(job))

    def record(self, reply: Record) -> Record:
        """What to save. A second try that fails does not cost the first one's bound."""
        if self.limited is not None and (not reply or reply["error"]):
            return self.limited
        scenario = self.job.scenario
        return {
            "case": self.job.source.name,
            "outages": list(scenario.outages if scenario else ()),
        } | reply


def hard_limit(job: Job) -> float:
    """The seconds after which a solve is killed. It needs time past its limit for the proof."""
    limit = job.options.time_limit
    if limit is None:
        return math.inf
    return 1.25 * limit + GRACE_SECONDS + GRACE_PER_BYTE * job.source.size


def _has_more(room: Room, record: Record) -> bool:
    """A longer --time-limit is another job, so only more threads give this one more time."""
    result = record["result"]
    if result["relaxation"]["limited_by"] == "time":
        return bool(room.threads > result["options"]["threads"])
    return bool(room.most > MORE_ROOM * record.get("usable_memory_bytes", 0))


def _reservation(solving: int, options: Options) -> int:
    """For a case of which the native solver needs these bytes, beyond its libraries."""
    outside = options.relaxation != "soc" and options.solver != "native"
    plain = BASE_BYTES + solving * (OUTSIDE_FACTOR if outside else 1)
    if not options.tighten:
        return plain
    native = int(solver.BASE_BYTES) + solving
    return plain - native + search_bytes(native, options.settings.threads, options.time_limit)
