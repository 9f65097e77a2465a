"""Why a case is infeasible: which island, which limits, and how far the load must fall."""

import math
import textwrap
from dataclasses import asdict, dataclass, replace
from typing import Any

from opfsdr.certificate.bound import prove, stranded_loads
from opfsdr.diagnosis.auxiliary import largest_load, least_imbalance
from opfsdr.diagnosis.blame import Limit, carrying_limits
from opfsdr.diagnosis.islands import Island, describe, is_doubtful
from opfsdr.grid.case import Case
from opfsdr.grid.islands import Part, split_islands
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions
from opfsdr.local import solve_local
from opfsdr.runtime.control import Control, Follower

STEPS = 10_000
RESOLUTION = 1 / STEPS
"""Of the load that can be served."""
MOST_ISLANDS = 6
"""The text names no more than this many."""
WIDTH = 88


@dataclass(frozen=True)
class Explanation:
    limits: tuple[Limit, ...]
    more_limits: int
    """How many further ones it takes to carry nearly all of the proof."""
    load_scale: float | None
    """The largest fraction of the present load that the relaxation can serve, rounded up."""
    reduction_helps: bool | None
    """False if the case is infeasible at every lower load too. None if that was not settled."""
    judged: tuple[tuple[Island, "Explanation | None"], ...] = ()
    """Where there are several islands, each with its own reason. The rest is of the worst one."""

    @property
    def islands(self) -> tuple[Island, ...]:
        return tuple(island for island, _ in self.judged)

    def lines(self) -> list[str]:
        """The explanation as text."""
        if not any(reason for _, reason in self.judged):
            return self._reasons("All loads", "the load")
        lines = []
        for island, reason in sorted(self.judged, key=lambda pair: not pair[1])[:MOST_ISLANDS]:
            lines += ["", *textwrap.wrap(island.text(), WIDTH)]
            if reason and island.max_generation_mw > 0:
                lines += [f"  {line}" for line in reason._reasons("Its loads", "its load")]
            elif reason:
                lines.append("  Nothing in it supplies power. Connect it, or switch its buses off.")
        if len(self.judged) > MOST_ISLANDS:
            lines += ["", f"--json lists all {len(self.judged):,} islands."]
        return lines

    def _reasons(self, loads: str, load: str) -> list[str]:
        lines = ["The proof rests on:"] if self.limits else []
        lines += [f"  {limit.share:4.0%}  {limit.name}" for limit in self.limits]
        if self.more_limits:
            rest = 1 - sum(limit.share for limit in self.limits)
            lines.append(f"  {rest:4.0%}  other limits")
        if self.load_scale is not None:
            if self.load_scale <= RESOLUTION:
                return [*lines, f"Not even {RESOLUTION:.2%} of {load} can be served."]
            fall = f"over {1 - self.load_scale:.2%}" if self.load_scale < 1 else "about 0.01%"
            lines.append(f"{loads} must fall by {fall} for the relaxation to be feasible.")
            lines.append("An AC operating point may need a larger fall.")
        elif self.reduction_helps is None:
            lines.append("How far the load must fall was not determined.")
        else:
            lines.append(f"No uniform reduction of {load} helps.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        return {
            "limits": [asdict(limit) for limit in self.limits],
            "more_limits": self.more_limits,
            "load_scale": self.load_scale,
            "reduction_helps": self.reduction_helps,
        }


def explain(
    case: Case,
    options: ModelOptions,
    network: Network,
    multipliers: Multipliers | None,
    control: Control | None = None,
    threads: int = 1,
    local: bool = True,
) -> Explanation:
    """Explain a case that `multipliers` prove infeasible. It takes one more solve of each island.

    With `local`, an operating point is looked for in each island that is not proven infeasible.
    """
    control, parts = control or Control(), split_islands(network)
    if len(parts) == 1:
        found = _Examiner(case, options, network, control, threads).explain(multipliers)
        assert found is not None
        return found
    judged = tuple(_judge(case, options, part, control, threads, local) for part in parts)
    if reasons := [reason for _, reason in judged if reason]:
        return replace(min(reasons, key=_servable), judged=judged)
    return Explanation(*carrying_limits(case, options, network, multipliers), None, None, judged)


def _judge(
    case: Case, options: ModelOptions, part: Part, control: Control, threads: int, local: bool
) -> tuple[Island, Explanation | None]:
    network = part.network()
    first = least_imbalance(network, control, threads) if is_doubtful(part) else None
    if reason := _Examiner(case, options, network, control, threads).explain(first):
        return describe(case, part, "infeasible"), reason
    solved = local and solve_local(network, None, Follower(control), 0.0, 0.0).point is not None
    return describe(case, part, "feasible" if solved else "undecided"), None


def _servable(reason: Explanation) -> float:
    return -1.0 if reason.reduction_helps is False else reason.load_scale or 1.0


@dataclass(frozen=True)
class _Examiner:
    case: Case
    options: ModelOptions
    network: Network
    control: Control
    threads: int

    def explain(self, first: Multipliers | None) -> Explanation | None:
        """None unless `first` or the further solve proves the network infeasible.

        A solver's first proof leans a little on every limit. The multipliers of the largest load
        that can be served are a proof too, and lean only on the limits that bind at that load.
        """
        subject = self.case, self.options, self.network
        if stranded_loads(self.network).any():
            return Explanation(*carrying_limits(*subject, None), RESOLUTION, None)
        served, sparse = largest_load(self.network, self.control, self.threads)
        if not self._excludes(sparse, 1.0):
            served, sparse = math.nan, first
            if not self._excludes(first, 1.0):
                return None
        # The Lagrangian is affine in the load, so multipliers that exclude two loads exclude all
        # between them.
        fraction, helps = None, None
        above = min(math.ceil(STEPS * served + 0.05) / STEPS, 1.0) if served > -1e-6 else 0.0
        if self._excludes(sparse, 0.0):
            helps = False
        elif above > 0 and self._excludes(sparse, above):
            fraction, helps = above, True
        return Explanation(*carrying_limits(*subject, sparse), fraction, helps)

    def _excludes(self, multipliers: Multipliers | None, fraction: float) -> bool:
        buses = replace(self.network.buses, load=self.network.buses.load * fraction)
        scaled = replace(self.options, load_scale=self.options.load_scale * fraction)
        return prove(self.case, scaled, replace(self.network, buses=buses), multipliers).infeasible
