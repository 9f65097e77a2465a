"""An invented net, and variants of it that between them hold every kind of element."""

import copy
from functools import cache

import pandapower as pp

LINE = "149-AL1/24-ST1A 110.0"
VARIANTS = {}


def limits(p_min, p_max, q_min, q_max):
    return {"min_p_mw": p_min, "max_p_mw": p_max, "min_q_mvar": q_min, "max_q_mvar": q_max}


def add_bus(net, index, kv=110):
    pp.create_bus(net, kv, index=index, name=f"Bus {index}", min_vm_pu=0.95, max_vm_pu=1.06)


@cache
def _ring():
    """The cheap external grid is held back by the current limit of line 5."""
    net = pp.create_empty_network(name="ring", sn_mva=10)
    for index in (10, 3, 7, 20):
        add_bus(net, index)
    pp.create_ext_grid(net, 10, vm_pu=1.03, **limits(-200, 200, -100, 100))
    pp.create_gen(net, 7, 20, controllable=True, **limits(0, 80, -40, 40))
    for index, (near, far, km) in {5: (10, 3, 20), 2: (3, 7, 25), 9: (7, 20, 30)}.items():
        loading = 45 if index == 5 else 100
        pp.create_line(net, near, far, km, LINE, index=index, max_loading_percent=loading)
    pp.create_line(net, 20, 10, 45, LINE, index=4)
    pp.create_load(net, 3, 50, 15, controllable=False)
    pp.create_load(net, 20, 40, 10, scaling=0.8, controllable=False)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_poly_cost(net, 0, "gen", 35)
    return net


def build(name="ring"):
    net = copy.deepcopy(_ring())
    VARIANTS[name](net)
    return net


def variant(change):
    VARIANTS[change.__name__] = change
    return change


@variant
def ring(net):
    pass


@variant
def quadratic_and_reactive_costs(net):
    net.poly_cost.loc[1, ["cp0_eur", "cp2_eur_per_mw2", "cq2_eur_per_mvar2"]] = 70, 0.2, 0.1
    net.poly_cost.loc[0, ["cq0_eur", "cq1_eur_per_mvar"]] = 11, 0.5
    net.ext_grid["controllable"] = True


@variant
def piecewise_costs(net):
    net.poly_cost = net.poly_cost.iloc[:1]
    net.poly_cost.loc[0, "cp0_eur"] = 500
    pp.create_pwl_cost(net, 0, "gen", [[0, 15, 10], [15, 40, 30], [40, 80, 50]])


@variant
def no_costs(net):
    net.poly_cost = net.poly_cost.iloc[:0]
    pp.create_dcline(net, 10, 20, 5, 0, 0, 1, 1, max_p_mw=20, **_dc_reactive())


@variant
def transformers(net):
    add_bus(net, 30, 20)
    pp.create_transformer_from_parameters(
        net, 3, 30, 25, 110, 20, 0.4, 12, 20, 0.1, shift_degree=5, tap_side="hv", tap_neutral=0,
        tap_pos=-2, tap_min=-9, tap_max=9, tap_step_percent=1.5, tap_changer_type="Ratio",
        max_loading_percent=60,
    )  # fmt: skip
    pp.create_load(net, 30, 22, 5, controllable=False)
    pp.create_sgen(net, 30, 5, controllable=True, index=4, **limits(0, 15, -5, 5))
    pp.create_poly_cost(net, 4, "sgen", 90)


@variant
def three_windings(net):
    add_bus(net, 30, 20)
    add_bus(net, 31, 10)
    pp.create_transformer3w(net, 7, 30, 31, "63/25/38 MVA 110/20/10 kV", index=8, tap_pos=-1)
    net.trafo3w["max_loading_percent"] = 50.0
    pp.create_load(net, 30, 8, 2, controllable=False)
    pp.create_sgen(net, 31, 5, controllable=True, **limits(0, 40, -9, 9))
    pp.create_poly_cost(net, 0, "sgen", 5)


@variant
def switches(net):
    for index in (1, 40):
        add_bus(net, index)
    pp.create_switch(net, 3, 1, "b")
    pp.create_switch(net, 20, 40, "b", z_ohm=0.5)
    pp.create_load(net, 1, 4, 1, controllable=False)
    pp.create_load(net, 40, 6, 1, controllable=False)
    pp.create_switch(net, 7, pp.create_line(net, 10, 7, 30, LINE), "l", closed=False)
    # Both ends of this line are fused.
    pp.create_line(net, 3, 1, 40, LINE, max_loading_percent=100)


@variant
def storage_and_loads(net):
    pp.create_storage(net, 3, 0, 100, controllable=True, index=2, **limits(-8, 8, -2, 3))
    pp.create_storage(net, 7, 3, 100, controllable=False)
    pp.create_load(net, 20, 5, controllable=True, index=6, **limits(0, 12, 0, 4))
    pp.create_sgen(net, 20, 4, 1, scaling=0.5, controllable=False)
    pp.create_poly_cost(net, 2, "storage", -25)
    pp.create_poly_cost(net, 6, "load", -60)


def _dc_reactive():
    sides = ("from", "to")
    return {f"{m}_q_{side}_mvar": q for side in sides for m, q in (("min", -4), ("max", 6))}


@variant
def dcline(net):
    net.sn_mva = 1
    pp.create_dcline(net, 10, 3, 5, 0, 0.3, 1, 1, max_p_mw=6, index=3, **_dc_reactive())
    pp.create_poly_cost(net, 3, "dcline", 1.5)


@variant
def reversed_dcline(net):
    net.sn_mva = 1
    pp.create_dcline(net, 3, 10, -5, 0, 0.3, 1, 1, max_p_mw=6, **_dc_reactive())


@variant
def fixed_gen_and_second_grid(net):
    pp.create_gen(net, 20, 10, vm_pu=1.01, controllable=False, **limits(0, 30, -60, 60))
    pp.create_poly_cost(net, 1, "gen", 12)
    pp.create_ext_grid(net, 3, vm_pu=1.015, **limits(0, 5, -50, 50))
    pp.create_poly_cost(net, 1, "ext_grid", 28)


@variant
def equivalents(net):
    pp.create_impedance(
        net, 10, 7, 0.02, 0.1, 30, rtf_pu=0.03, xtf_pu=0.11, gf_pu=0.01, bf_pu=0.02, gt_pu=0.02
    )
    pp.create_shunt(net, 3, -6, 0.2)
    pp.create_ward(net, 20, 2, 1, 0.5, 0.5)
    pp.create_xward(net, 7, 2, 1, 0.5, 0.5, 4, 60, 1.01, in_service=False)
    pp.create_motor(net, 3, 2, 0.9)


@variant
def out_of_service(net):
    for index in (50, 51):
        add_bus(net, index)
    net.bus.loc[51, "in_service"] = False
    pp.create_load(net, 50, 9, controllable=False)
    pp.create_line(net, 7, 51, 10, LINE)
    pp.create_line(net, 10, 7, 10, LINE, in_service=False)
    pp.create_gen(net, 3, 20, controllable=True, in_service=False, **limits(50, 10, -40, 40))
    pp.create_poly_cost(net, 1, "gen", 1)


@variant
def unlimited_grid(net):
    net.ext_grid = net.ext_grid.drop(columns=list(limits(0, 0, 0, 0)))
    net.gen["max_vm_pu"], net.gen["min_vm_pu"] = 1.01, 0.98
