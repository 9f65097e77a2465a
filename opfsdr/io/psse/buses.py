"""Buses, with their loads and shunts, and machines."""

from dataclasses import dataclass, field

import numpy as np

from opfsdr.arrays import Bools, Complexes, Floats, Ints
from opfsdr.grid.columns import Bus, BusType, Gen
from opfsdr.io.psse.raw import Sections
from opfsdr.io.psse.records import RecordError, Records

_DEFAULT_VMIN, _DEFAULT_VMAX = 0.9, 1.1


@dataclass
class Remarks:
    """What the case will say about how it was read."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def warn(self, text: str, names: list[str]) -> None:
        if names:
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            self.warnings.append(f"{text}: {', '.join(names[:5])}{more}")


class BusList:
    """The file's buses, by number."""

    def __init__(self, records: Records) -> None:
        if not len(records):
            raise RecordError("the file has no buses")
        self.records = records
        self.live: Bools = records["ide"] != BusType.ISOLATED
        self._order = np.argsort(records["ibus"], kind="stable")
        self._sorted = records["ibus"][self._order]

    def __getitem__(self, name: str) -> Floats:
        return self.records[name]

    def rows(self, records: Records, end: str = "ibus") -> Ints:
        """The bus that each record names. A minus sign only marks where a branch is metered."""
        numbers = np.abs(records[end])
        place = np.minimum(np.searchsorted(self._sorted, numbers), len(self._sorted) - 1)
        records.refuse(
            self._sorted[place] != numbers, "names bus {}, which is not in the bus data", numbers
        )
        return self._order[place]

    def total(self, records: Records, values: Complexes) -> Complexes:
        sums = np.zeros(len(self.records), dtype=complex)
        np.add.at(sums, self.rows(records), values)
        return sums

    def in_service(self, records: Records) -> Records:
        records = records.only(records["stat"] != 0)
        return records.only(self.live[self.rows(records)])

    def named(self, which: Bools) -> list[str]:
        return [f"bus {number:.15g}" for number in self["ibus"][which].tolist()]


def bus_table(sections: Sections, buses: BusList, remarks: Remarks) -> Floats:
    demand, admittance = _loads(buses.in_service(sections["load"]), buses, remarks)
    fixed, switched = (buses.in_service(sections[name]) for name in ("fixshunt", "swshunt"))
    shunt = buses["gl"] + 1j * buses["bl"] + admittance
    shunt += buses.total(fixed, fixed["gl"] + 1j * fixed["bl"])
    shunt += buses.total(switched, 1j * switched["binit"])

    table = np.zeros((len(demand), len(Bus)))
    plain = [Bus.ID, Bus.AREA, Bus.ZONE, Bus.BASE_KV, Bus.VM, Bus.VA]
    table[:, plain] = np.transpose(
        [buses[k] for k in ("ibus", "area", "zone", "baskv", "vm", "va")]
    )
    table[:, Bus.TYPE] = np.abs(buses["ide"])
    table[:, Bus.PD], table[:, Bus.QD] = demand.real, demand.imag
    table[:, Bus.GS], table[:, Bus.BS] = shunt.real, shunt.imag
    unlimited = buses["nvhi"] == 0
    table[:, Bus.VMAX] = np.where(unlimited, _DEFAULT_VMAX, buses["nvhi"])
    table[:, Bus.VMIN] = np.where(unlimited & (buses["nvlo"] == 0), _DEFAULT_VMIN, buses["nvlo"])
    if unlimited.any():
        some = "" if unlimited.all() else f" for {unlimited.sum()} of its buses"
        remarks.assumptions.append(
            f"The file has no voltage limits{some}, so PSS/E's default of {_DEFAULT_VMIN} to "
            f"{_DEFAULT_VMAX} p.u. holds"
        )
    return table


def _loads(loads: Records, buses: BusList, remarks: Remarks) -> tuple[Complexes, Complexes]:
    """Each bus's constant power, and its shunt. YQ has a shunt's sign, and IQ a load's."""
    distributed = np.where(loads["dgenm"] != 0, loads["dgenp"] + 1j * loads["dgenq"], 0)
    power = buses.total(loads, loads["pl"] + 1j * loads["ql"] - distributed)
    current = buses.total(loads, loads["ip"] + 1j * loads["iq"])
    admittance = buses.total(loads, loads["yp"] + 1j * loads["yq"])
    remarks.warn(
        "The constant-current part of a load is frozen at the stored voltage",
        buses.named(current != 0),
    )
    if admittance.any():
        remarks.assumptions.append(
            "The constant-admittance part of a load is a shunt, which scaling the load leaves alone"
        )
    if distributed.any():
        remarks.assumptions.append("A load's distributed generation is taken off that load")
    return power + current * buses["vm"], admittance


def gen_table(
    machines: Records, keys: list[str], buses: BusList, base: float, remarks: Remarks
) -> Floats:
    table = np.zeros((len(machines), len(Gen)))
    columns = [Gen.BUS, Gen.PG, Gen.QG, Gen.QMAX, Gen.QMIN, Gen.VG, Gen.PMAX, Gen.PMIN]
    fields = ("ibus", "pg", "qg", "qt", "qb", "vs", "pt", "pb")
    table[:, columns] = np.transpose([machines[name] for name in fields])
    table[:, Gen.MBASE] = np.where(np.isnan(machines["mbase"]), base, machines["mbase"])
    table[:, Gen.STATUS] = on = machines["stat"] > 0

    def named(which: Bools) -> list[str]:
        return [f"generator {keys[k]}" for k in np.flatnonzero(which)]

    # A renewable machine of mode 2 may reach its power factor either way, and one of mode 3 must.
    mode, factor = machines["wmod"], machines["wpf"]
    tied = on & ((mode == 2) | (mode == 3))
    machines.refuse(tied & ~(np.abs(np.abs(factor) - 0.5) <= 0.5), "has WPF = {}", factor)
    reactive = machines["pg"] * reactive_share(factor)
    table[tied, Gen.QMAX] = np.where(mode == 2, np.abs(reactive), reactive)[tied]
    table[tied, Gen.QMIN] = np.where(mode == 2, -np.abs(reactive), reactive)[tied]
    remarks.warn(
        "Reactive limits that follow from a power factor are frozen at the stored output",
        named(tied),
    )
    remarks.warn(
        "A machine in service at a load bus (type 1) is dispatched, though PSS/E leaves it out",
        named(on & (buses["ide"][buses.rows(machines)] == BusType.PQ)),
    )
    return table


def reactive_share(power_factor: Floats) -> Floats:
    """Q/P, with the power factor's sign."""
    return np.asarray(np.sqrt(1 - power_factor**2) / power_factor)
