"""A schedule: one state for each period, joined by ramp limits and by the energy in the stores."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.certificate.states.enclosure import enclose_joined
from opfsdr.certificate.states.variants import Variants, amount, counted, require_room
from opfsdr.certificate.subject import Derivation, Subject
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import STORAGE_LEFT_OUT, Case
from opfsdr.grid.checks import LARGEST, Rows
from opfsdr.grid.columns import Gen
from opfsdr.grid.join import Joined, Links, shared_units
from opfsdr.grid.ledger import Ledger, add_stores
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.grid.storage import read_stores

FINAL_ENERGIES = ("free", "initial")


@dataclass(frozen=True)
class Timing:
    """Raises InputError for a value that no case could take."""

    step: float
    """In minutes."""
    ramp: float | None
    final_energy: str

    def __post_init__(self) -> None:
        step = amount(self.step, "--step", "minutes above 0", 1 / LARGEST)
        object.__setattr__(self, "step", step)
        if self.ramp is not None:
            object.__setattr__(
                self, "ramp", amount(self.ramp, "--ramp", "a percentage of 0 or more")
            )
        if self.final_energy not in FINAL_ENERGIES:
            raise InputError(f"--final-energy must be free or initial, not {self.final_energy!r}")

    @property
    def hours(self) -> float:
        return self.step / 60


class Schedule:
    def __init__(
        self, case: Case, options: ModelOptions, periods: Variants, timing: Timing
    ) -> None:
        require_room(case, len(periods))
        self.case, self.options, self.periods, self.timing = case, options, periods, timing
        self.labels = [f"period {name}" for name in periods.names]
        self.cases = [periods.applied(case, k) for k in range(len(periods))]
        self.stores, warnings = read_stores(case)
        states = tuple(self._state(k, warnings) for k in range(len(periods)))
        joined = Joined(states, np.full(len(states), timing.hours))
        ramps = [self._ramps(joined, k) for k in range(1, len(states))]
        self.ramped = [rows for rows, _ in ramps]
        """For each period but the first, the generators that its links are of."""
        self.joined = replace(joined, links=tuple(links for _, links in ramps))
        self.ledger: Ledger | None = None
        if len(self.stores):
            price = case.base_mva * (options.objective == "loss")
            closed = timing.final_energy == "initial"
            self.joined, self.ledger = add_stores(
                self.joined, self.stores, self.labels, closed, price
            )

    @cached_property
    def subject(self) -> Subject:
        settings = {"names": list(self.periods.names), **vars(self.timing)}
        return Subject(
            self.joined.network,
            partial(enclose_joined, self.joined, self.cases, self.options),
            Derivation("schedule", settings, self.periods.arrays()),
            tuple(text for _, text in self.terms),
            self.faults,
        )

    def faults(self, point: OperatingPoint) -> list[str]:
        return self.ledger.faults(self.joined.network, point) if self.ledger else []

    @cached_property
    def ramp_limits(self) -> tuple[Floats, Floats]:
        """Each generator's largest change in one step, in MW, and the size of its terms."""
        gen, hours = self.case.gen, self.timing.hours
        if self.timing.ramp is None:
            rows = Rows(self.case, "gen", np.flatnonzero(gen[:, Gen.STATUS] > 0))
            cause = "has RAMP_30 = {}, where 0 or more is needed"
            rows.refuse(~(rows[Gen.RAMP_30] >= 0), cause, rows[Gen.RAMP_30])
            size = limit = np.where(
                gen[:, Gen.RAMP_30] > 0, 2 * hours * gen[:, Gen.RAMP_30], np.inf
            )
        else:
            limit, size = share_of_range(
                gen[:, Gen.PMIN], gen[:, Gen.PMAX], self.timing.ramp * hours
            )
        limit[self.stores.gen[self.stores.gen >= 0]] = np.inf
        return np.where(limit <= LARGEST, limit, np.inf), size

    def _state(self, k: int, warnings: list[str]) -> Network:
        try:
            network = build_network(self.cases[k], self.options)
        except InputError as error:
            build_network(self.case, self.options)
            raise InputError(f"in {self.labels[k]}: {error}") from None
        kept = (text for text in network.warnings if text != STORAGE_LEFT_OUT)
        return replace(network, warnings=(*kept, *warnings))

    def _ramps(self, joined: Joined, k: int) -> tuple[Ints, Links]:
        """The limits into period k, on the generators that run in it and in the one before."""
        limit, size = (values / self.case.base_mva for values in self.ramp_limits)
        units = joined.states[k].units
        before, now = shared_units(joined.states[k - 1].units, units)
        tied = ~units.terminal[now]
        tied[tied] = limit[units.row[now[tied]]] < np.inf
        row = units.row[now[tied]]
        names = [f"ramp of {self._generators[r]} into {self.labels[k]}" for r in row]
        start = joined.unit_start
        terms = [(now[tied] + start[k], 1.0), (before[tied] + start[k - 1], -1.0)]
        return row, Links(names, terms, -limit[row], limit[row], size[row])

    @cached_property
    def _generators(self) -> list[str]:
        return [self.case.label("gen", row) for row in range(len(self.case.gen))]

    @cached_property
    def terms(self) -> list[tuple[str, str]]:
        """The problem in words, by topic. They are read off the networks, not off any name."""
        timing, base = self.timing, self.case.base_mva
        loads = [base * state.buses.load.real.sum() for state in self.joined.states]
        periods = (
            f"The cost is that of {counted(len(loads), 'period')} of {timing.step:g} minutes, with "
            f"{min(loads):,.6g} to {max(loads):,.6g} MW of load and "
            f"{sum(loads) * timing.hours:,.9g} MWh in all"
        )
        terms = [("periods", periods)]
        if tables := sorted({table for edits in self.periods.edits for table in edits} - {"bus"}):
            terms.append(("profile", f"The profile changes the {' and '.join(tables)} data too"))
        if timing.ramp is not None:
            ramps = f"A unit moves by at most {timing.ramp:g}% of its range in an hour"
        elif count := np.count_nonzero(self.ramp_limits[0] < np.inf):
            ramps = f"RAMP_30 limits the ramps of {counted(int(count), 'unit')}"
        else:
            ramps = "No unit has a ramp limit"
        terms.append(("ramps", ramps))
        if len(self.stores):
            end = "any energy" if timing.final_energy == "free" else "the initial energy"
            terms.append(("storage", f"{counted(len(self.stores), 'store')}, ending with {end}"))
        return terms


def share_of_range(low: Floats, high: Floats, percent: float) -> tuple[Floats, Floats]:
    """That share of high − low, which is infinite if they are, and the size of its terms."""
    finite = (np.abs(low) <= LARGEST) & (np.abs(high) <= LARGEST)
    low, high, share = np.where(finite, low, 0), np.where(finite, high, 0), percent / 100
    limit = np.where(finite, share * np.maximum(high - low, 0), np.inf)
    return limit, share * (np.abs(low) + np.abs(high))


def pose_schedule(case: Case, options: ModelOptions, derivation: Derivation) -> Subject:
    periods, settings = Variants.read(derivation), derivation.settings
    if not len(periods):
        raise InputError("its schedule has no periods")
    timing = Timing(*(settings.get(name) for name in ("step", "ramp", "final_energy")))  # type: ignore[arg-type]
    return Schedule(case, options, periods, timing).subject
