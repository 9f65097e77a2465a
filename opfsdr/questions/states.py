"""One state of a joined problem, as the evidence from which the tables of a solve are made."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from opfsdr.arrays import Floats, offsets
from opfsdr.certificate.states.variants import Variants
from opfsdr.certificate.subject import own_subject
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.flows import total_cost
from opfsdr.grid.join import Joined
from opfsdr.grid.multipliers import zero_multipliers
from opfsdr.io.scenarios import Scenario, apply_scenario
from opfsdr.local import LimitPrices, LocalSolution
from opfsdr.pipeline.split import KnownSolution
from opfsdr.relaxation.recover import Recovery
from opfsdr.result.evidence import Evidence

if TYPE_CHECKING:
    from pandas import DataFrame


def state_view(
    evidence: Evidence, joined: Joined, k: int, case: Case, per: float = 1.0
) -> Evidence:
    """Prices are divided by `per`. The bounds stay those of the whole problem."""
    state, buses = joined.states[k], slice(*joined.bus_start[k : k + 2])
    subject = replace(
        own_subject(case, evidence.model, state), derivation=evidence.subject.derivation
    )
    local = evidence.local and local_view(evidence.local, joined, k, per)
    view = replace(evidence, case=case, subject=subject, local=local, has_primal=False)
    whole, recovery = evidence.multipliers, evidence.recovery
    if whole is None:
        return view
    own = replace(zero_multipliers(state), balance=whole.balance[buses] / per)
    if recovery is None or evidence.relaxed is None or not len(whole.clique_bus):
        return replace(view, multipliers=own)
    inside = (whole.clique_bus >= buses.start) & (whole.clique_bus < buses.stop)
    orders = np.add.reduceat(inside.astype(np.int64), whole.clique_start[:-1])
    members = whole.clique_bus[inside] - buses.start
    own = replace(own, clique_start=offsets(orders[orders > 0]), clique_bus=members)
    recovery = Recovery(joined.point_of(k, recovery.point), recovery.eigenvalue_ratio[orders > 0])
    relaxed = KnownSolution(recovery, evidence.relaxed.dimacs)
    return replace(view, multipliers=own, relaxed=relaxed, has_primal=True)


def local_view(local: LocalSolution, joined: Joined, k: int, per: float = 1.0) -> LocalSolution:
    if local.point is None:
        return replace(local, obstacles=())
    point, whole = joined.point_of(k, local.point), local.limit_prices
    local = replace(local, point=point, cost=total_cost(joined.states[k].costs, point.output))
    if local.prices is None or whole is None:
        return local

    def own(start: np.ndarray, *vectors: Floats) -> list[Floats]:
        return [vector[start[k] : start[k + 1]] / per for vector in vectors]

    limits = LimitPrices(
        *own(joined.bus_start, whole.vmin, whole.vmax),
        *(prices[joined.outputs(k)] / per for prices in (whole.lower, whole.upper)),
        *own(joined.branch_start, whole.flow_from, whole.flow_to, whole.angle_min, whole.angle_max),
        *own(joined.row_start, whole.coupling_lower, whole.coupling_upper),
    )
    prices = local.prices[slice(*joined.bus_start[k : k + 2])] / per
    return replace(local, prices=prices, limit_prices=limits)


def stack_tables(tables: Sequence["DataFrame"], level: str, keys: Sequence[object]) -> "DataFrame":
    """One table of all states. The state leads the index, or the columns where there is none."""
    import pandas as pd

    filled = [k for k, table in enumerate(tables) if len(table)] or [0]
    stacked = pd.concat([tables[k] for k in filled], keys=[keys[k] for k in filled], names=[level])
    if tables[0].index.names == [None]:
        return stacked.reset_index(level).reset_index(drop=True)
    return stacked


def variants_of(case: Case, scenarios: Sequence[Scenario], noun: str) -> tuple[Variants, list[str]]:
    """What the scenarios change in the case, and the warnings that their changes bring."""
    warnings: dict[str, None] = {}

    def changed(scenario: Scenario) -> Case:
        try:
            other = apply_scenario(case, scenario)
        except InputError as error:
            raise InputError(f"in {noun} {scenario.name}: {error}") from None
        warnings.update(dict.fromkeys(other.warnings[len(case.warnings) :]))
        return other

    variants = Variants.of(case, (scenario.name for scenario in scenarios), map(changed, scenarios))
    return variants, list(warnings)
