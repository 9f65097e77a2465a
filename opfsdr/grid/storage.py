"""A case's stores, from `mpc.storage` or pandapower's table, in per unit and per unit hours.

With p + jq drawn from the bus, charge c ≥ 0, discharge d ≥ 0 and l = |I|²:

    p + d − c = loss.real + r·l      q = q_inner + loss.imag + x·l      p² + q² = |v|²·l ≤ rating²
    q and q_inner in [qmin, qmax]      c ≤ charge      d ≤ discharge      c·d = 0
    E[t] = E[t−1] + hours·(η_charge·c − d/η_discharge) in [least, most]
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from opfsdr.arrays import Bools, Complexes, Floats, Ints
from opfsdr.grid.case import Case
from opfsdr.grid.checks import LARGEST, Rows
from opfsdr.grid.columns import Gen, Storage
from opfsdr.grid.service import live_buses, live_generators


@dataclass(frozen=True)
class Stores:
    id: Ints
    """The row of `mpc.storage` from 1, or pandapower's index."""
    bus: Ints
    """The row in the bus table."""
    gen: Ints
    """The row in the gen table that holds a pandapower store's power limits and cost, or −1."""
    initial: Floats
    least: Floats
    most: Floats
    charge: Floats
    discharge: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    rating: Floats
    qmin: Floats
    qmax: Floats
    impedance: Complexes
    loss: Complexes

    def __len__(self) -> int:
        return len(self.id)

    def repeated(self, times: int) -> "Stores":
        columns = {f.name: np.tile(getattr(self, f.name), times) for f in fields(self)}
        return replace(self, **columns)


def read_stores(case: Case) -> tuple[Stores, list[str]]:
    """The stores in service, and warnings. Raises InputError for a value that makes no sense."""
    return _net_stores(case) if case.elements else (_table_stores(case), [])


def _table_stores(case: Case) -> Stores:
    row = np.flatnonzero(case.storage[:, Storage.STATUS] != 0)
    table = case.storage[row].T
    bus = case.bus_rows(table[Storage.BUS])

    def refuse(bad: Bools, column: Storage, need: str) -> None:
        if bad.any():
            k, name = int(np.argmax(bad)), column.name.lower()
            raise case.error(f"store {row[k] + 1} has {name} = {table[column, k]:.15g}, {need}")

    refuse(bus < 0, Storage.BUS, "which is not in the bus table")
    for column in (Storage.ENERGY_RATING, Storage.R, Storage.X, Storage.P_LOSS, Storage.Q_LOSS):
        refuse(~(np.abs(table[column]) <= LARGEST), column, "where a finite number is needed")
    for column in (Storage.ENERGY, Storage.CHARGE_RATING, Storage.DISCHARGE_RATING):
        refuse(~(table[column] >= 0), column, "where 0 or more is needed")
    energy, qmin, qmax = table[[Storage.ENERGY, Storage.QMIN, Storage.QMAX]]
    refuse(energy > table[Storage.ENERGY_RATING], Storage.ENERGY, "above its energy_rating")
    for column in (Storage.CHARGE_EFFICIENCY, Storage.DISCHARGE_EFFICIENCY):
        fit = (table[column] >= 1 / LARGEST) & (table[column] <= 1)
        refuse(~fit, column, "where a share above 0 and up to 1 is needed")
    rating = table[Storage.THERMAL_RATING]
    refuse(~(rating >= 1 / LARGEST), Storage.THERMAL_RATING, "but needs one above 0, or Inf")
    refuse(~((qmin <= qmax) & (qmin < np.inf) & (qmax > -np.inf)), Storage.QMIN, "not below qmax")
    q_loss = table[Storage.Q_LOSS]
    refuse(np.abs(q_loss) > qmax - qmin, Storage.Q_LOSS, "more than qmin to qmax leaves room for")

    live = live_buses(case)[bus]
    table = table[:, live]
    per_unit = np.where(np.abs(table) > LARGEST, np.copysign(np.inf, table), table) / case.base_mva
    return Stores(
        id=row[live] + 1,
        bus=bus[live],
        gen=np.full(live.sum(), -1),
        initial=per_unit[Storage.ENERGY],
        least=np.zeros(live.sum()),
        most=per_unit[Storage.ENERGY_RATING],
        charge=per_unit[Storage.CHARGE_RATING],
        discharge=per_unit[Storage.DISCHARGE_RATING],
        charge_efficiency=table[Storage.CHARGE_EFFICIENCY],
        discharge_efficiency=table[Storage.DISCHARGE_EFFICIENCY],
        rating=per_unit[Storage.THERMAL_RATING],
        qmin=per_unit[Storage.QMIN],
        qmax=per_unit[Storage.QMAX],
        impedance=table[Storage.R] + 1j * table[Storage.X],
        loss=per_unit[Storage.P_LOSS] + 1j * per_unit[Storage.Q_LOSS],
    )


def _net_stores(case: Case) -> tuple[Stores, list[str]]:
    """pandapower's have no losses, and their unit in the gen table holds all their power limits."""
    assert case.elements is not None
    energy = case.elements.storage
    live = np.isin(energy.gen, live_generators(case).row)
    sized = live & np.isfinite(energy.max_mwh)
    warnings = Rows(case, "gen", energy.gen).warning(
        live & ~sized, "A store without max_e_mwh has no limit on its energy"
    )
    gen, most = Rows(case, "gen", energy.gen[sized]), energy.max_mwh[sized]
    least, initial = np.nan_to_num(energy.min_mwh[sized]), energy.initial_mwh[sized]
    warnings += gen.warning(
        np.isnan(initial), "A store without soc_percent starts midway between its energy limits"
    )
    initial = np.where(np.isnan(initial), (least + most) / 2, initial)
    # A share of max_e_mwh that is meant to be min_e_mwh may miss it by a rounding.
    outside = np.abs(initial - np.clip(initial, least, most)) > 1e-12 * np.abs(most)
    cause = "starts with {} MWh, outside its limits of {} to {} MWh"
    gen.refuse(outside | (least > most), cause, initial, least, most)
    ids, ones = case.ids("gen"), np.ones(len(most))
    number = np.zeros(len(case.gen), dtype=np.int64)
    number[ids.row] = ids.id
    stores = Stores(
        id=number[gen.row],
        bus=case.bus_rows(gen[Gen.BUS]),
        gen=gen.row,
        initial=np.clip(initial, least, most) / case.base_mva,
        least=least / case.base_mva,
        most=most / case.base_mva,
        charge=np.inf * ones,
        discharge=np.inf * ones,
        charge_efficiency=ones,
        discharge_efficiency=ones,
        rating=np.inf * ones,
        qmin=-np.inf * ones,
        qmax=np.inf * ones,
        impedance=np.zeros(len(most), dtype=complex),
        loss=np.zeros(len(most), dtype=complex),
    )
    return stores, warnings
