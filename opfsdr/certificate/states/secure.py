"""A secure dispatch: the intact network and a state for each outage, tied by the redispatch.

Only some outages are joined, since a bound for any of them holds for the whole list. The point
comes with one for each of the others, and is checked against them all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from opfsdr.arrays import Floats, Ints
from opfsdr.certificate.edits import Edit, apply_edits
from opfsdr.certificate.states.enclosure import enclose_joined
from opfsdr.certificate.states.schedule import share_of_range
from opfsdr.certificate.states.variants import Variants, amount, counted, require_room, stored
from opfsdr.certificate.subject import Derivation, Subject
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, BusType, DcLine, Gen
from opfsdr.grid.feasibility import TOLERANCE, check_point
from opfsdr.grid.join import Joined, Links, shared_units
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions

NAMED = 5


@dataclass(frozen=True)
class Held:
    """The units whose P may move by at most `limit` after an outage."""

    before: Ints
    after: Ints
    """Their places in the intact network, and in the one after the outage."""
    limit: Floats
    size: Floats


@dataclass(frozen=True)
class Security:
    """The rules that hold after any outage of one case."""

    case: Case
    options: ModelOptions
    redispatch: float

    @cached_property
    def intact(self) -> Network:
        return build_network(self.case, self.options)

    def warnings(self) -> list[str]:
        generators = ~self.intact.units.terminal
        if self.redispatch > 0 or np.isinf(self._limits[0][generators]).any():
            return []
        return [
            "No unit is at a reference bus, so none may make up the change of the losses after an "
            "outage. Give --redispatch, or move the reference"
        ]

    def case_after(self, outage: dict[str, Edit]) -> Case:
        case = apply_edits(self.case, outage)
        branch, emergency = case.branch.copy(), case.branch[:, Branch.RATE_C]
        branch[emergency > 0, Branch.RATE_A] = emergency[emergency > 0]
        return replace(case, branch=branch)

    def network_after(self, outage: dict[str, Edit]) -> Network:
        return replace(build_network(self.case_after(outage), self.options), warnings=())

    def held(self, after: Network) -> Held:
        before, now = shared_units(self.intact.units, after.units)
        limit, size = (values[before] for values in self._limits)
        tied = limit < np.inf
        return Held(before[tied], now[tied], limit[tied], size[tied])

    def survives(self, dispatch: Floats, after: Network, point: OperatingPoint) -> bool:
        """Whether `point` is feasible after an outage, and within reach of the intact outputs."""
        if not check_point(after, point).feasible:
            return False
        held = self.held(after)
        moved = np.abs(point.output[held.after] - dispatch[held.before])
        return bool(np.all(moved <= held.limit + TOLERANCE))

    def join(self, outages: Variants) -> Joined:
        require_room(self.case, 1 + len(outages))
        states = self.intact, *map(self.network_after, outages.edits)
        joined, links = Joined(states, np.eye(1, len(states))[0]), []
        for k, name in enumerate(outages.names, 1):
            held = self.held(states[k])
            names = [f"redispatch of {self._labels[unit]} after {name}" for unit in held.before]
            terms = [(held.after + joined.unit_start[k], 1.0), (held.before, -1.0)]
            links.append(Links(names, terms, -held.limit, held.limit, held.size))
        return replace(joined, links=tuple(links))

    def pose(
        self,
        outages: Variants,
        chosen: Sequence[int],
        points: Mapping[int, OperatingPoint] | None = None,
        skipped: int = 0,
    ) -> tuple[Joined, Subject]:
        """The problem of all `outages`, with the chosen ones joined. `points` has the others'."""
        others = [points[k] for k in _others(outages, chosen)] if points else []
        flat = np.concatenate([[], *(part for p in others for part in (p.va, p.vm, p.output))])
        arrays = outages.arrays() | {"joined": np.array(chosen, dtype=np.int64), "points": flat}
        settings = {"names": list(outages.names), "redispatch": self.redispatch, "skipped": skipped}
        return self.posed(outages, Derivation("secure", settings, arrays))

    def posed(self, outages: Variants, derivation: Derivation) -> tuple[Joined, Subject]:
        chosen = derivation.arrays["joined"].tolist()
        some = outages.only(chosen)
        joined, cases = self.join(some), [self.case, *map(self.case_after, some.edits)]
        others = outages.only(_others(outages, chosen))
        return joined, Subject(
            joined.network,
            partial(enclose_joined, joined, cases, self.options),
            derivation,
            tuple(self._statement(outages, some, derivation.settings["skipped"])),
            partial(self._faults, others, derivation.arrays["points"]),
        )

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """By unit of the intact network, in p.u. A DC line is held at its from end."""
        units, case = self.intact.units, self.case
        gen = case.gen[units.row[~units.terminal]]
        line = case.dcline[units.row[units.terminal]]
        low = np.concatenate([gen[:, Gen.PMIN], line[:, DcLine.PMIN]])
        high = np.concatenate([gen[:, Gen.PMAX], line[:, DcLine.PMAX]])
        limit, size = share_of_range(low, high, self.redispatch)
        if self.redispatch == 0:
            limit[:] = 0.0
        reference = case.bus[self.intact.buses.row[units.bus], Bus.TYPE] == BusType.REFERENCE
        to_end = np.arange(len(units)) >= len(units) - len(line) // 2
        limit[(reference & ~units.terminal) | to_end] = np.inf
        return limit / case.base_mva, size / case.base_mva

    @cached_property
    def _labels(self) -> list[str]:
        units = self.intact.units
        tables = np.where(units.terminal, "dcline", "gen")
        return [self.case.label(table, row) for table, row in zip(tables, units.row, strict=True)]

    def _faults(self, others: Variants, flat: Floats, point: OperatingPoint) -> list[str]:
        for name, outage in zip(others.names, others.edits, strict=True):
            try:
                after = self.network_after(outage)
            except InputError as error:
                return [f"Its outage {name!r} cannot be modelled: {error}."]
            ends = np.cumsum([len(after.buses), len(after.buses), 2 * len(after.units)])
            va, vm, output, flat = np.split(flat, ends)
            if not self.survives(point.output, after, OperatingPoint(vm, va, output)):
                return [f"It holds no point at which its dispatch survives the outage {name!r}."]
        return []

    def _statement(self, outages: Variants, joined: Variants, skipped: int) -> Iterator[str]:
        """The outages are described by what they change, since their names could be anything."""
        yield (
            f"The dispatch must survive each of {counted(len(outages), 'outage')}, with units "
            f"moving by at most {self.redispatch:g}% of their range"
        )
        if len(outages):
            yield f"The outages: {self._listed(outages)}"
        if 0 < len(joined) < len(outages):
            yield f"The proof rests on {len(joined):,} of them: {self._listed(joined)}"
        if skipped:
            yield f"Nothing is proven of {counted(skipped, 'more outage')}, which the solve skipped"

    def _listed(self, outages: Variants) -> str:
        def changed(outage: dict[str, Edit]) -> str:
            rows = [
                (table, int(row))
                for table, edit in outage.items()
                if table in ("bus", "gen", "branch", "dcline")
                for row in np.unique(edit.cell // edit.width[0])
            ]
            labels = [self.case.label(*row) for row in rows[:2]] or ["no element"]
            return " and ".join(labels + [f"{len(rows) - 2} more"] * (len(rows) > 2))

        for outage in outages.edits[:NAMED]:
            apply_edits(self.case, outage)
        more = f"; and {len(outages) - NAMED:,} more" * (len(outages) > NAMED)
        return "; ".join(map(changed, outages.edits[:NAMED])) + more


def _others(outages: Variants, chosen: Sequence[int]) -> list[int]:
    return sorted(set(range(len(outages))) - set(chosen))


def redispatch_percent(value: object) -> float:
    return amount(value, "--redispatch", "a percentage of 0 or more")


def pose_secure(case: Case, options: ModelOptions, derivation: Derivation) -> Subject:
    outages, settings = Variants.read(derivation), derivation.settings
    chosen = stored(derivation, "joined", "i")
    stored(derivation, "points", "f")
    if np.any((chosen < 0) | (chosen >= len(outages))) or len(set(chosen)) < len(chosen):
        raise InputError("the outages that it joins are not among those that it lists")
    if type(settings.get("skipped")) is not int:
        raise InputError("it does not say how many outages were skipped")
    security = Security(case, options, redispatch_percent(settings.get("redispatch")))
    return security.posed(outages, derivation)[1]
