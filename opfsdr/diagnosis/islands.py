"""Each island's load and generation, and a quick proof for one that cannot balance."""

from dataclasses import dataclass

import numpy as np

from opfsdr.certificate.bound import prove
from opfsdr.diagnosis.auxiliary import least_imbalance
from opfsdr.grid.case import Case
from opfsdr.grid.islands import Part, split_islands
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import Network
from opfsdr.grid.options import ModelOptions
from opfsdr.local import LocalSolution
from opfsdr.runtime.control import Control

NAMED_BUSES = 4
NAMED_ISLANDS = 3
_VERDICTS = {
    "feasible": "has an operating point",
    "infeasible": "cannot balance",
    "undecided": "is undecided",
}


@dataclass(frozen=True)
class Island:
    """Buses that branches or DC lines join. The generation is the sum of its units' limits."""

    buses: tuple[int, ...]
    """The user's ids."""
    load_mw: float
    load_mvar: float
    generators: int
    min_generation_mw: float
    max_generation_mw: float
    min_generation_mvar: float
    max_generation_mvar: float
    verdict: str
    """`feasible` with a checked point, `infeasible` if that is proven, or else `undecided`."""

    @property
    def name(self) -> str:
        count, listed = len(self.buses), ", ".join(map(str, self.buses[:NAMED_BUSES]))
        if count > NAMED_BUSES:
            return f"{count:,} buses ({listed}, ...)"
        return f"bus{'es' * (count > 1)} {listed}" if count else "auxiliary buses"

    def text(self) -> str:
        load = f"{self.load_mw:,.6g} MW and {self.load_mvar:,.6g} MVAr of load"
        generation = (
            f"{self.min_generation_mw:,.6g} to {self.max_generation_mw:,.6g} MW and "
            f"{self.min_generation_mvar:,.6g} to {self.max_generation_mvar:,.6g} MVAr of generation"
        )
        has = generation if self.generators else "no generator"
        return f"The island of {self.name} {_VERDICTS[self.verdict]}. It has {load}, and {has}."


def describe_islands(
    case: Case, network: Network, local: LocalSolution | None
) -> tuple[Island, ...]:
    """The islands of a case that is not proven infeasible, the largest first. None if it is one."""

    def verdict(part: Part) -> str:
        if local is None or (local.point is None and not local.obstacles):
            return "undecided"
        stuck = any(part.buses[obstacle.buses].any() for obstacle in local.obstacles)
        return "undecided" if stuck else "feasible"

    parts = split_islands(network)
    return tuple(describe(case, part, verdict(part)) for part in parts if len(parts) > 1)


def islands_text(islands: tuple[Island, ...]) -> str:
    """One line, with the smaller islands by name."""
    others = islands[1:]
    names = [island.name for island in others[:NAMED_ISLANDS]]
    if len(others) > NAMED_ISLANDS:
        names.append(f"and {len(others) - NAMED_ISLANDS:,} more")
    return f"{len(islands):,}. Cut off from the largest: {'; '.join(names)}"


def describe(case: Case, part: Part, verdict: str) -> Island:
    buses, units, base = part.whole.buses, part.whole.units, part.whole.base_mva
    ids, own = case.ids("bus"), part.buses[units.bus] & ~units.terminal
    load = complex(buses.load[part.buses].sum() * base)
    low, high = (
        (limit.reshape(2, -1)[:, own].sum(axis=1) * base + 0.0).tolist()
        for limit in (units.lower, units.upper)
    )
    members = np.unique(ids.id[np.isin(ids.row, buses.row[part.buses])])
    generation = low[0], high[0], low[1], high[1]
    return Island(
        tuple(members.tolist()), load.real, load.imag, int(own.sum()), *generation, verdict
    )


def refute(
    case: Case, options: ModelOptions, network: Network, control: Control, threads: int = 1
) -> Multipliers | None:
    """Multipliers that `prove` accepts as a proof that some island cannot balance, if any is found.

    Only the doubtful islands are tried, so a sound network costs no solve.
    """
    parts = split_islands(network)
    for part in reversed(parts):
        if control.stop_reason():
            break
        if is_starved(part) or (len(parts) > 1 and is_doubtful(part)):
            found = least_imbalance(part.network(), control, threads)
            if found and prove(case, options, network, part.spread(found)).infeasible:
                return part.spread(found)
    return None


def is_starved(part: Part) -> bool:
    """Whether no unit is free to follow the active power, or none the reactive."""
    units = part.whole.units
    free = (units.lower < units.upper) & part.outputs
    return not free.reshape(2, -1).any(axis=1).all()


def is_doubtful(part: Part) -> bool:
    """Whether it is starved, or its load lies outside its units' range, losses aside."""
    units, active = part.whole.units, part.buses[part.whole.units.bus]
    low, high = (limit[: len(units)][active].sum() for limit in (units.lower, units.upper))
    return is_starved(part) or not low < part.whole.buses.load.real[part.buses].sum() < high
