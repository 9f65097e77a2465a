"""The rows of a batch, and the distinct solves behind them."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from opfsdr import __version__
from opfsdr.batches.folder import Row
from opfsdr.batches.inputs import Source
from opfsdr.io.scenarios import Scenario
from opfsdr.options.checked import Options


@dataclass(frozen=True)
class Job:
    key: str
    source: Source
    options: Options
    """With the scenario's load scale."""
    outages: tuple[str, ...]
    variant: bool
    """Whether it is a scenario, so that the next may use its ordering and analysis."""


def make_plan(
    sources: Sequence[Source], scenarios: Sequence[Scenario] | None, solvers: Sequence[Options]
) -> tuple[list[Row], list[Job]]:
    """A row for each case, solver and scenario. Rows that pose one problem share a job."""
    rows, jobs = [], {}
    for source, base, scenario in itertools.product(sources, solvers, scenarios or [Scenario()]):
        options = replace(base, load_scale=base.load_scale * scenario.load_scale)
        key = None if source.error else job_key(source.digest, options, scenario.outages)
        rows.append(
            Row(
                case=source.name,
                scenario=scenario.name,
                load_scale=options.load_scale,
                outages="; ".join(scenario.outages),
                solver=str(options.solver),
                key=key,
                error=source.error,
            )
        )
        if key is not None and key not in jobs:
            jobs[key] = Job(key, source, options, scenario.outages, scenarios is not None)
    return rows, list(jobs.values())


def job_key(digest: str, options: Options, outages: Sequence[str]) -> str:
    """Threads are left out, so that a batch resumes on another machine or with other workers."""
    shaping = asdict(options)
    del shaping["threads"]
    # A script's gap=1 is the command line's --gap 1.0.
    shaping = {name: float(v) if type(v) is int else v for name, v in shaping.items()}
    text = json.dumps([__version__, digest, shaping, list(outages)], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
