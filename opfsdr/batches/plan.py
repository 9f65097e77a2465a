"""The rows of a batch, and the distinct solves behind them."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

from opfsdr.batches.folder import Row
from opfsdr.batches.inputs import Source, fixed_digest
from opfsdr.errors import InputError, OpfsdrError
from opfsdr.io.scenarios import Scenario, single_outages
from opfsdr.options.checked import Options

REVISIONS = {"plain": "0.1.0", "pandapower": "0.2.0", "tighten": "0.2.0"}
"""For each kind of solve, the first release whose saved answers still hold. It is part of a key,
so a release that corrects a kind has those solved again, and keeps the rest."""

# Any other option enters a key only where it is set, so that adding one changes no key.
_ALWAYS_KEYED = """solver relaxation no_local flow_limit no_angle_limits dclines objective
    min_resistance truncate_limits load_scale tighten gap time_limit tolerance no_scaling
    solver_option""".split()  # noqa: SIM905
# Threads change with the machine, and the costs are in the case's digest.
_NEVER_KEYED = ("threads", "costs")


@dataclass(frozen=True)
class Job:
    key: str
    source: Source
    options: Options
    """With the scenario's load scale."""
    scenario: Scenario | None
    """Without its load scale. None outside a set of scenarios, where nothing is worth keeping."""


@dataclass(frozen=True)
class Plan:
    rows: list[Row]
    jobs: list[Job]
    intact: dict[str, str]
    """From the key of a job with outages to that of the same job without them, if there is one."""


def make_plan(
    sources: Sequence[Source],
    scenarios: Sequence[Scenario] | None,
    solvers: Sequence[Options],
    n_1: str | None = None,
) -> Plan:
    """A row for each case, solver and scenario. Rows that pose one problem share a job.

    Single outages are added to each scenario. Those, and scenarios that differ only in outages,
    are also solved without them, though in no row.
    """
    rows, jobs, intact = [], dict[str, Job](), {}
    varied = scenarios is not None or n_1 is not None
    screening = n_1 or len({(s.load_scale, s.settings, s.edits) for s in scenarios or ()}) == 1
    for source in sources:
        source, outages = _with_outages(source, n_1)
        for options, base in itertools.product(solvers, scenarios or [Scenario()]):
            options = replace(options, load_scale=options.load_scale * base.load_scale)
            error = source.error or base.flaw
            before = _job(source, options, base if n_1 else replace(base, outages=()), varied)
            if screening and not error:
                jobs.setdefault(before.key, before)
            for scenario in (_joined(base, outage) for outage in outages):
                job, listed = _job(source, options, scenario, varied), "; ".join(scenario.outages)
                asked = source.name, scenario.name, options.load_scale, listed, str(options.solver)
                rows.append(Row(*asked, key=None if error else job.key, error=error))
                if not error:
                    jobs.setdefault(job.key, job)
                    intact[job.key] = before.key
    compared = {key: other for key, other in intact.items() if other != key and other in jobs}
    return Plan(rows, list(jobs.values()), compared)


def _with_outages(source: Source, n_1: str | None) -> tuple[Source, list[Scenario]]:
    """A case that cannot be read has one row, with the cause."""
    if n_1 is None or source.error:
        return source, [Scenario()]
    try:
        case = source.case or replace(source, costs=None).packed().read()
        if not (outages := single_outages(case, n_1)):
            raise InputError(f"{source.name}: has nothing in service for --n-1 {n_1}")
    except OpfsdrError as error:
        return replace(source, error=str(error)), [Scenario()]
    return source, outages


def _joined(base: Scenario, outage: Scenario) -> Scenario:
    name = ", ".join(filter(None, [base.name, outage.name]))
    return replace(base, name=name, outages=tuple(dict.fromkeys(base.outages + outage.outages)))


def _job(source: Source, options: Options, scenario: Scenario, varied: bool) -> Job:
    changes: list[object] = [*scenario.outages, *scenario.settings]
    changes += [] if scenario.edits is None else [scenario.edits]
    if scenario.settings or any(o.startswith(("load", "sgen", "stor")) for o in scenario.outages):
        changes.append(fixed_digest(source))
    own = replace(scenario, name="", load_scale=1.0) if varied else None
    return Job(job_key(source.digest, options, changes, source.is_net), source, options, own)


def job_key(digest: str, options: Options, changes: Sequence[object], net: bool = False) -> str:
    """Names, threads and the cluster are left out, so that a batch resumes on another machine."""
    defaults = {field.name: field.default for field in fields(options)}
    shaping = {
        # A script's gap=1 is the command line's --gap 1.0.
        name: float(value) if type(value) is int else value
        for name, value in asdict(options).items()
        if name in _ALWAYS_KEYED or (value != defaults[name] and name not in _NEVER_KEYED)
    }
    kinds = ["plain", *["pandapower"] * net, *["tighten"] * options.tighten]
    revision = " ".join(REVISIONS[kind] for kind in kinds)
    text = json.dumps([revision, digest, shaping, list(changes)], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
