"""Which relaxations to solve, and in what order, within the memory and the time that there is.

A rung is a family of blocks of bounded order. The top one is what the options ask for, as a rule
the whole clique tree. The rungs below are weaker and cheaper.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from opfsdr.conic.families import Families
from opfsdr.conic.problem import Cliques, CliqueTree, ConeLP
from opfsdr.options.checked import Options
from opfsdr.pipeline.tighten import TIGHTENING_SECONDS
from opfsdr.runtime.control import Control
from opfsdr.runtime.memory import usable_memory
from opfsdr.solvers.native.forecast import Forecast, forecast

ORDERS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
STEP = 3.0
"""A rung is worth a solve of its own only if the next one takes this many times its work."""
TIME_ERROR = 2.0
MEMORY_ERROR = 1.25
"""How far off a forecast may be. A rung that may fit is left to the solver's exact count."""
HANDOVER = 0.05
"""With --tighten, `adaptive` leaves a rung to that search if it takes this share of the time."""
SEARCH_SAVING = 4.0
"""The most that the search for a better ordering divides the work by."""


@dataclass(frozen=True, eq=False)
class Rung:
    blocks: Cliques
    forecast: Forecast
    max_clique: int | None
    """None for the whole tree."""


class Rungs:
    """Those of one network. Each is made when it is first needed."""

    def __init__(self, problem: ConeLP, options: Options) -> None:
        self.families = Families(problem, options.ordering)
        self.ceiling = 2 if options.relaxation == "soc" else options.max_clique
        self._threads = options.settings.threads
        self._made: dict[int | None, Rung] = {}

    @property
    def top(self) -> Rung:
        return self.at(self.ceiling)

    @cached_property
    def rough_top(self) -> Forecast:
        """At least the top rung's needs, without the search for a good ordering."""
        if self.ceiling is not None or None in self._made:
            return self.top.forecast
        return forecast(self.families.problem, self.families.sketch, self._threads)

    def at(self, max_clique: int | None) -> Rung:
        if max_clique not in self._made:
            blocks = self.families.blocks(max_clique)
            needs = forecast(self.families.problem, blocks, self._threads)
            limit = None if isinstance(blocks, CliqueTree) else max_clique
            self._made[max_clique] = Rung(blocks, needs, limit)
        return self._made[max_clique]

    def between(self, above: int = 0) -> Iterator[Rung]:
        """The rungs above this order and below the top, the weakest first."""
        largest = min(self.ceiling or math.inf, self.families.sketch.orders.max(initial=0))
        rungs = (self.at(order) for order in ORDERS if above < order < largest)
        return (rung for rung in rungs if rung.max_clique is not None)


class Ladder:
    """The choices of one solve. Only the native solver's memory and time can be foreseen."""

    def __init__(self, rungs: Rungs, options: Options, control: Control) -> None:
        self.rungs, self.control = rungs, control
        rungs.families.control = control
        self.limited_by: str | None = None
        """What kept the latest choice from the top rung: `memory` or `time`."""
        self._adaptive = options.relaxation == "adaptive"
        self._hands_over = self._adaptive and options.tighten
        self._foreseen = options.solver == "native"
        self._memory = MEMORY_ERROR * usable_memory() if self._foreseen else math.inf
        self._pace: float | None = None
        """The seconds for a unit of work, once a rung has been timed."""

    def first(self) -> Rung:
        """A cheap rung if a stronger one may not be needed, or may not end in time."""
        timed = self._foreseen and self.control.remaining() < math.inf
        if self._adaptive or (timed and self.is_tight(self.rungs.rough_top)):
            cheap, top = self._cheap(), self.rungs.rough_top
            saving = 1 if self._obstacle(top, self.control.remaining()) else STEP
            if cheap and saving * cheap.forecast.work < top.work:
                return cheap
        return self._strongest(0, math.inf) or self.rungs.at(2)

    def next(self, done: Rung, seconds: float, gradually: bool) -> Rung | None:
        """The rung after one that took these seconds. `gradually` if a lower one may do."""
        if done.max_clique is None or done.max_clique == self.rungs.ceiling:
            self.limited_by = None
            return None
        self._pace = seconds / done.forecast.work
        room = self.control.remaining()
        if self._hands_over:
            room = HANDOVER * (TIGHTENING_SECONDS if room == math.inf else room)
        # A long leap may end at the time limit with nothing gained.
        gradually |= self._obstacle(self.rungs.rough_top, room) == "time"
        for rung in self.rungs.between(done.max_clique) if gradually else ():
            work = rung.forecast.work
            if STEP * work > self.rungs.rough_top.work or self._obstacle(
                rung.forecast, room / STEP
            ):
                break
            if work >= STEP * done.forecast.work:
                return rung
        strongest = self._strongest(done.max_clique, room)
        if self._hands_over and self.limited_by == "time":
            self.limited_by = None
        return strongest

    def below(self, refused: Rung, above: int) -> Rung | None:
        """The rung to take in place of one that the solver found no memory for."""
        self._memory = math.nextafter(refused.forecast.memory, 0)
        return self._strongest(above, self.control.remaining() if above else math.inf)

    def is_tight(self, needs: Forecast) -> bool:
        """Whether so much work might leave too little of the time limit for a point."""
        room = self.control.remaining()
        if room == math.inf:
            return False
        return not self._foreseen or 2 * TIME_ERROR * self._seconds(needs) > room

    def _cheap(self) -> Rung | None:
        """Blocks of 3 buses cost little more than pairs, and are far stronger."""
        found = None
        for rung in self.rungs.between():
            if found and (self.is_tight(rung.forecast) or rung.forecast.memory > self._memory):
                break
            found = rung
            if rung.max_clique != 2:
                break
        return found

    def _strongest(self, above: int, room: float) -> Rung | None:
        """The strongest rung above this order that fits the memory, and `room` seconds."""
        hopeless = room < math.inf and self._seconds(self.rungs.rough_top) > SEARCH_SAVING * room
        self.limited_by = "time" if hopeless else self._obstacle(self.rungs.top.forecast, room)
        if self.limited_by is None:
            return self.rungs.top
        found = None
        for rung in self.rungs.between(above):
            if obstacle := self._obstacle(rung.forecast, room):
                self.limited_by = obstacle
                break
            found = rung
            # The next rung can take seconds to make, so it must have a chance.
            if room < math.inf and STEP * self._seconds(rung.forecast) > room:
                self.limited_by = "time"
                break
        return found

    def _obstacle(self, needs: Forecast, room: float) -> str | None:
        if needs.memory > self._memory:
            return "memory"
        return "time" if room < math.inf and self._seconds(needs) > room else None

    def _seconds(self, needs: Forecast) -> float:
        return needs.seconds if self._pace is None else self._pace * needs.work
