"""A solution in the user's units, with one value for each row of the case.

Where there is no feasible point, the values that depend on one are NaN. With a point, an element
that is out of service has no power and no voltage. Columns named mu_… are the prices of limits.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Floats, Ints
from opfsdr.grid import flows
from opfsdr.grid.columns import Bus
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local.solution import LimitPrices
from opfsdr.result.evidence import Evidence
from opfsdr.result.prices import split_prices

Columns = dict[str, NDArray[Any]]


class Readings:
    def __init__(self, evidence: Evidence) -> None:
        self.case, self.network = evidence.case, evidence.network
        self.base = self.network.base_mva
        local, recovery = evidence.local, evidence.recovery
        self.point = evidence.point or _unknown_point(self.network)
        self.idle = np.nan if evidence.point is None else 0.0
        self.relaxed = _unknown_point(self.network) if recovery is None else recovery.point
        self.limit_prices = (local and local.limit_prices) or _unknown_prices(self.network)
        unknown = np.full(len(self.network.buses), complex(np.nan, np.nan))
        self.prices = unknown if local is None or local.prices is None else local.prices
        self.relaxed_prices, self.ratio = unknown, unknown.real.copy()
        if recovery is not None and (multipliers := evidence.multipliers) is not None:
            self.relaxed_prices = multipliers.balance
            of_member = np.repeat(recovery.eigenvalue_ratio, np.diff(multipliers.clique_start))
            np.fmax.at(self.ratio, multipliers.clique_bus, of_member)

    def bus(self) -> Columns:
        buses, point, base = self.network.buses, self.point, self.base
        demand = buses.load + buses.shunt.conj() * point.vm**2
        demand = (demand - flows.generation(self.network, point.output)) * base
        return self._spread(
            "bus",
            buses.row,
            {
                "vm_pu": point.vm,
                "va_degree": np.degrees(point.va),
                "p_mw": demand.real,
                "q_mvar": demand.imag,
                "lam_p": self.prices.real / base,
                "lam_q": self.prices.imag / base,
                "lam_p_relaxed": self.relaxed_prices.real / base,
                "lam_q_relaxed": self.relaxed_prices.imag / base,
                "vm_pu_relaxed": self.relaxed.vm,
                "eigenvalue_ratio": self.ratio,
                "min_vm_pu": buses.vmin,
                "max_vm_pu": buses.vmax,
                "mu_vmin": self.limit_prices.vmin,
                "mu_vmax": self.limit_prices.vmax,
            },
            powers=("p_mw", "q_mvar"),
        )

    def price_parts(self) -> Columns:
        parts = split_prices(self.network, self.point, self.prices.real / self.base)
        names = "lam_p_energy", "lam_p_loss", "lam_p_congestion"
        return self._spread("bus", self.network.buses.row, dict(zip(names, parts, strict=True)), ())

    def gen(self) -> Columns:
        units = self.network.units
        own = ~units.terminal
        cost = flows.output_costs(self.network.costs, self.point.output).reshape(2, -1).sum(axis=0)
        columns = {name: values[own] for name, values in self._units().items()}
        columns["variable_cost"] = cost[own]
        return self._spread("gen", units.row[own], columns, ("p_mw", "q_mvar", "variable_cost"))

    def branch(self) -> Columns:
        branches, prices, base = self.network.branches, self.limit_prices, self.base
        flow = flows.branch_flows(self.network, self.point)
        sent, received = flow.power_from * base, flow.power_to * base
        kv = self.case.bus[self.network.buses.row, Bus.BASE_KV]
        unit_current = base / (np.sqrt(3) * np.where(kv > 0, kv, np.nan))
        largest = np.maximum(*flow.limited(self.network.flow_limit))
        powers = {
            "p_from_mw": sent.real,
            "q_from_mvar": sent.imag,
            "p_to_mw": received.real,
            "q_to_mvar": received.imag,
            "pl_mw": (sent + received).real,
            "ql_mvar": (sent + received).imag,
            "i_from_ka": np.abs(flow.current_from) * unit_current[branches.from_bus],
            "i_to_ka": np.abs(flow.current_to) * unit_current[branches.to_bus],
        }
        others = {
            "loading_percent": np.where(np.isinf(branches.rate), np.nan, largest / branches.rate),
            "rating_mva": branches.rate * base,
            "angle_degree": np.degrees(flows.angle_differences(self.network, self.point)),
            "mu_from": prices.flow_from / base,
            "mu_to": prices.flow_to / base,
            "mu_angle_min": np.radians(prices.angle_min),
            "mu_angle_max": np.radians(prices.angle_max),
        }
        others["loading_percent"] *= 100
        return self._spread("branch", branches.row, powers | others, tuple(powers))

    def dcline(self) -> Columns:
        """Power counts as for a branch: into the line at both ends."""
        units = self.network.units
        ends = {name: np.split(values[units.terminal], 2) for name, values in self._units().items()}
        powers = {
            "p_from_mw": -ends["p_mw"][0],
            "q_from_mvar": -ends["q_mvar"][0],
            "p_to_mw": -ends["p_mw"][1],
            "q_to_mvar": -ends["q_mvar"][1],
            "pl_mw": -ends["p_mw"][0] - ends["p_mw"][1],
        }
        others = {
            "vm_from_pu": ends["vm_pu"][0],
            "vm_to_pu": ends["vm_pu"][1],
            "mu_pmin": ends["mu_pmax"][0] + ends["mu_pmin"][1],
            "mu_pmax": ends["mu_pmin"][0] + ends["mu_pmax"][1],
            "mu_qmin_from": ends["mu_qmin"][0],
            "mu_qmax_from": ends["mu_qmax"][0],
            "mu_qmin_to": ends["mu_qmin"][1],
            "mu_qmax_to": ends["mu_qmax"][1],
        }
        rows = np.split(units.row[units.terminal], 2)[0]
        return self._spread("dcline", rows, powers | others, tuple(powers))

    def _units(self) -> Columns:
        units, base = self.network.units, self.base
        lower, upper = self._output_prices()
        pairs = {
            ("p_mw", "q_mvar"): self.point.output * base,
            ("p_mw_relaxed", "q_mvar_relaxed"): self.relaxed.output * base,
            ("min_p_mw", "min_q_mvar"): units.lower * base,
            ("max_p_mw", "max_q_mvar"): units.upper * base,
            ("mu_pmin", "mu_qmin"): lower / base,
            ("mu_pmax", "mu_qmax"): upper / base,
        }
        columns: Columns = {}
        for names, values in pairs.items():
            columns.update(zip(names, np.split(values, 2), strict=True))
        return columns | {"vm_pu": self.point.vm[units.bus]}

    def _output_prices(self) -> tuple[Floats, Floats]:
        """As in MATPOWER, a capability curve's price is added to those of the P and Q limits."""
        prices, couplings = self.limit_prices, self.network.couplings
        curves = couplings.lower < couplings.upper
        normals = couplings.matrix[curves].T
        net = prices.upper - prices.lower
        net += normals @ (prices.coupling_upper - prices.coupling_lower)[curves]
        curved = abs(normals).sum(axis=1) > 0
        return (
            np.where(curved, np.maximum(-net, 0), prices.lower),
            np.where(curved, np.maximum(net, 0), prices.upper),
        )

    def _spread(self, table: str, rows: Ints, columns: Columns, powers: tuple[str, ...]) -> Columns:
        size = len(getattr(self.case, table))
        spread: Columns = {"in_service": np.zeros(size, dtype=bool)}
        spread["in_service"][rows] = True
        for name, values in columns.items():
            spread[name] = np.full(size, self.idle if name in powers else np.nan)
            spread[name][rows] = values
        return spread


def _unknown(count: int) -> Floats:
    return np.full(count, np.nan)


def _unknown_point(network: Network) -> OperatingPoint:
    buses = len(network.buses)
    return OperatingPoint(_unknown(buses), _unknown(buses), _unknown(2 * len(network.units)))


def _unknown_prices(network: Network) -> LimitPrices:
    counts = {
        "vmin": len(network.buses),
        "vmax": len(network.buses),
        "lower": 2 * len(network.units),
        "upper": 2 * len(network.units),
        "coupling_lower": len(network.couplings.lower),
        "coupling_upper": len(network.couplings.lower),
    }
    others = len(network.branches)
    return LimitPrices(*(_unknown(counts.get(f.name, others)) for f in fields(LimitPrices)))
