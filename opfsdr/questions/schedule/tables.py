"""A schedule's tables: those of a solve for each period, and those of the periods and stores."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from opfsdr.certificate.states.schedule import Schedule
from opfsdr.grid.flows import total_cost
from opfsdr.questions.states import stack_tables, state_view
from opfsdr.result import tables
from opfsdr.result.evidence import Evidence

_STORAGE = "p_mw", "q_mvar", "charge_mw", "discharge_mw", "energy_mwh", "energy_price"


class PeriodTables:
    def __init__(self, evidence: Evidence, problem: Schedule) -> None:
        self.evidence, self.problem = evidence, problem
        self.base, self.hours = problem.case.base_mva, problem.timing.hours
        self.numbers = range(1, len(problem.periods) + 1)
        self.views = [
            state_view(evidence, problem.joined, k, case, self.hours)
            for k, case in enumerate(problem.cases)
        ]
        local = evidence.local
        self.row_prices = np.full(len(evidence.network.couplings.lower), np.nan)
        if local is not None and local.limit_prices is not None:
            self.row_prices = local.limit_prices.coupling_upper - local.limit_prices.coupling_lower

    def bus(self) -> pd.DataFrame:
        """What a store of `mpc.storage` draws counts in its bus's demand."""
        table, storage = self._each(tables.bus_table), self.storage()
        if len(storage) and self.problem.stores.gen[0] < 0:
            drawn = storage.groupby(["period", "bus"])[["p_mw", "q_mvar"]].sum()
            table.loc[drawn.index, ["p_mw", "q_mvar"]] += drawn.to_numpy()
        return table

    def gen(self) -> pd.DataFrame:
        table, problem = self._each(tables.gen_table), self.problem
        row, power = problem.case.ids("gen").row, table["p_mw"].to_numpy()
        price = np.zeros((len(self.numbers), len(problem.case.gen)))
        first = problem.joined.row_start[-1]
        for k, rows in enumerate(problem.ramped, 1):
            price[k, rows], first = self.row_prices[first : first + len(rows)], first + len(rows)
        return table.assign(
            ramp_mw=power - np.concatenate([np.full(len(row), np.nan), power[: -len(row) or None]]),
            max_ramp_mw=np.tile(problem.ramp_limits[0][row], len(self.numbers)),
            ramp_price=np.abs(price[:, row]).ravel() / self.base / self.hours + 0 * power,
        )

    def branch(self) -> pd.DataFrame:
        return self._each(tables.branch_table)

    def dcline(self) -> pd.DataFrame:
        return self._each(tables.dcline_table)

    def cliques(self) -> pd.DataFrame:
        table = self._each(tables.clique_table)
        return table.sort_values("eigenvalue_ratio", ascending=False, ignore_index=True)

    def binding(self, gen: pd.DataFrame) -> pd.DataFrame:
        table, units = self._each(tables.binding_table), gen.reset_index()
        room = (units["max_ramp_mw"] - units["ramp_mw"].abs()) / self.base
        free = units["in_service"] & (units["max_p_mw"] > units["min_p_mw"])
        ramps = units[free & (room.abs() <= tables.BINDING_SLACK)]
        if len(ramps):
            limit = np.where(ramps["ramp_mw"] > 0, "ramp up", "ramp down")
            ramps = ramps.assign(element=ramps.get("element", "gen"), limit=limit, unit="MW")
            ramps = ramps.assign(value=ramps["max_ramp_mw"], price=ramps["ramp_price"])
            table = pd.concat([part[table.columns] for part in (table, ramps) if len(part)])
        return table.sort_values("price", ascending=False, kind="stable", ignore_index=True)

    def storage(self) -> pd.DataFrame:
        problem, point = self.problem, self.evidence.point
        stores, ledger, count = problem.stores, problem.ledger, len(self.numbers)
        index = pd.MultiIndex.from_product([self.numbers, stores.id], names=["period", "id"])
        ids = problem.case.ids("bus")
        bus = pd.Series(ids.id, ids.row).groupby(level=0).first().reindex(stores.bus)
        values = np.full((len(_STORAGE), len(index)), np.nan)
        if ledger is not None and point is not None:
            drawn, u = ledger.drawn(self.evidence.network, point), point.output
            own = drawn.real, drawn.imag, u[ledger.charge], u[ledger.discharge], u[ledger.energy]
            values[:-1] = np.array(own) * self.base + 0.0
            values[-1] = self.row_prices[ledger.energy_row] / self.base
        return pd.DataFrame(
            {
                "bus": np.tile(bus, count),
                **dict(zip(_STORAGE, values, strict=True)),
                "min_energy_mwh": np.tile(stores.least, count) * self.base,
                "max_energy_mwh": np.tile(stores.most, count) * self.base,
            },
            index,
        )

    def period(self, bus: pd.DataFrame, storage: pd.DataFrame) -> pd.DataFrame:
        index = pd.Index(self.numbers, name="period")
        table = pd.DataFrame([self._totals(view) for view in self.views], index)
        table.insert(0, "name", self.problem.periods.names)
        drawn = storage["p_mw"].groupby("period").sum(min_count=1).reindex(index, fill_value=0.0)
        prices = bus["lam_p"].groupby("period")
        return table.assign(
            storage_mw=drawn,
            losses_mw=table["generation_mw"] - table["load_mw"] - drawn,
            min_lam_p=prices.min(),
            max_lam_p=prices.max(),
        )

    def _totals(self, view: Evidence) -> dict[str, float]:
        """A dispatchable load counts as negative generation."""
        network, point = view.network, view.point
        totals = {"cost": np.nan, "load_mw": network.buses.load.real.sum() * self.base}
        if point is None:
            return totals | {"generation_mw": np.nan}
        units = network.units
        own = ~units.terminal & ~np.isin(units.row, self.problem.stores.gen)
        generation = point.output[: len(units)][own].sum() * self.base
        cost = self.hours * total_cost(network.costs, point.output)
        return totals | {"cost": cost, "generation_mw": generation}

    def _each(self, table: Callable[[Evidence], pd.DataFrame]) -> pd.DataFrame:
        return stack_tables([table(view) for view in self.views], "period", self.numbers)
