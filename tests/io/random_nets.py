"""Seeded random nets with every kind of element, switches and dead ends."""

import copy
from functools import cache

import numpy as np
import pandapower as pp

TOLERANCE = {"numba": False, "tolerance_mva": 1e-9, "max_iteration": 30}


@cache
def _empty():
    return pp.create_empty_network(add_stdtypes=False)


def empty_net():
    return copy.deepcopy(_empty())


class _Builder:
    def __init__(self, seed, controllable):
        self.rng, self.controllable = np.random.default_rng(seed), controllable
        self.net = empty_net()
        self.net.sn_mva = self.pick([1, 10, 100])
        self.indices = iter(self.rng.permutation(300).tolist())

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def near(self, value):
        return value * self.rng.uniform(0.5, 1.5)

    def add(self, kind, *args, spare=False, **columns):
        """A spare element may be out of service."""
        if spare:
            columns["in_service"] = self.rng.random() < 0.85
        create = getattr(pp, f"create_{kind}")
        return create(self.net, *args, index=next(self.indices), **columns)

    def line(self, a, b, spare=False):
        data = self.near(8), self.near(0.15), self.near(0.35), self.near(30), 1
        more = {"g_us_per_km": self.near(0.2), "parallel": self.pick([1, 2]), "df": 0.9}
        return self.add("line_from_parameters", a, b, *data, spare=spare, **more)

    def taps(self, *sides):
        kind = self.pick(["Ratio", "Ratio", "Symmetrical", "Ideal"])
        steps = {"Ratio": (1.5, 0), "Symmetrical": (1, 90), "Ideal": (0, 1)}[kind]
        return {
            "tap_side": self.pick(sides), "tap_neutral": 0, "tap_pos": self.pick([-2, 0, 1, 2]),
            "tap_step_percent": steps[0], "tap_step_degree": steps[1], "tap_changer_type": kind,
        }  # fmt: skip

    def trafo(self, hv, lv, shift):
        data = 40, self.pick([110, 112]), self.pick([20, 21, 19.5]), 0.3, self.near(12), 20, 0.1
        taps = self.taps("hv", "lv")
        return self.add("transformer_from_parameters", hv, lv, *data, shift_degree=shift, **taps)

    def network(self):
        high, low = (
            [self.add("bus", 110) for _ in range(4)],
            [self.add("bus", 20) for _ in range(4)],
        )
        for level in (high, low):
            for k in range(1, 4):
                self.line(self.pick(level[:k]), level[k])
            self.line(level[0], level[3], spare=True)
            tie = self.line(level[1], level[2])
            for end in self.pick([level[1:2], level[2:3], level[1:3]]):
                self.add("switch", end, tie, "l", closed=False)
        shift = self.pick([0, 150])
        self.trafo(high[1], low[0], shift)
        standby = self.trafo(high[2], low[1], shift)
        self.add("switch", self.pick([high[2], low[1]]), standby, "t", closed=False)
        mv, lv = self.add("bus", 20), self.add("bus", 10)
        three = self.add(
            "transformer3w_from_parameters", high[3], mv, lv, 110, 20.5, 10, 60, 30, 30, 10, 11, 12,
            0.3, 0.3, 0.3, 30, 0.1, shift_lv_degree=self.pick([0, 150]),
            tap_at_star_point=self.pick([True, False]), **self.taps("hv", "mv", "lv"),
        )  # fmt: skip
        self.add("switch", lv, three, "t3", closed=self.pick([True, True, False]))
        fused, behind, dark = (self.add("bus", 20) for _ in range(3))
        self.add("switch", low[2], fused, "b")
        self.add("switch", low[3], behind, "b", z_ohm=0.2)
        self.add("switch", low[1], dark, "b", closed=False)
        self.line(high[2], self.add("bus", 110, in_service=False))
        series = {"rtf_pu": 0.0011, "xtf_pu": 0.0052, "gf_pu": 0.001, "bt_pu": 0.01}
        self.add("impedance", high[0], high[2], 0.001, 0.005, 1, spare=True, **series)
        return high, [*low, mv, lv, fused, behind, dark]

    def unit(self, kind, bus, p, price, **columns):
        """Its limits do not hold its set point. They count only if it is controllable."""
        free = self.controllable and self.rng.random() < 0.7
        q = 30 if kind == "gen" else 0.05
        limits = {"min_p_mw": 0, "max_p_mw": 0.7 * p, "min_q_mvar": -q, "max_q_mvar": q}
        if kind == "gen" and not free:
            limits = {}
        columns |= limits | {"scaling": self.near(1), "controllable": free}
        index = self.add(kind, bus, p, spare=True, **columns)
        if free:
            pp.create_poly_cost(self.net, index, kind, self.near(price))

    def elements(self, high, low):
        if self.rng.random() < 0.7:
            slack = "ext_grid", self.add("ext_grid", high[0], 1.02, self.pick([0, 10]))
        else:
            slack = "gen", self.add("gen", high[0], 0, 1.02, slack=True, controllable=False)
        pp.create_poly_cost(self.net, slack[1], slack[0], 30)
        self.unit("gen", high[2], 8, 30, vm_pu=1.02)
        for _ in range(3):
            self.unit("load", self.pick(low), self.near(1), -35, q_mvar=0.3)
            self.unit("sgen", self.pick(low), self.near(0.5), 25, q_mvar=0.1)
        self.unit("storage", self.pick(low), 0.5, -30, max_e_mwh=2)
        scaled = {"scaling": self.near(1), "spare": True}
        self.add("motor", self.pick(low), 0.4, 0.9, efficiency_percent=95, **scaled)
        self.add("asymmetric_load", self.pick(low), 0.3, 0.2, 0.1, 0.1, **scaled)
        self.add("asymmetric_sgen", self.pick(low), 0.1, 0.2, 0, 0, 0.05, **scaled)
        self.add("shunt", self.pick(low), -0.3, 0.01, vn_kv=21, step=2, max_step=2, spare=True)
        self.add("ward", self.pick(low), 0.3, 0.1, 0.2, 0.1, spare=True)
        self.add("xward", self.pick(high), 2, 1, 0.5, 0.5, 4, 60, 1.01, spare=True)
        if self.controllable:
            ends = {
                f"{m}_q_{e}_mvar": q for e in ("from", "to") for m, q in (("min", -2), ("max", 2))
            }
            data = self.pick([3, -3]), 2, 0.1, 1.02, 1.02
            self.add("dcline", high[1], high[3], *data, max_p_mw=4, spare=True, **ends)


def random_net(seed, controllable):
    builder = _Builder(seed, controllable)
    builder.elements(*builder.network())
    return builder.net
