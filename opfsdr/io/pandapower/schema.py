"""What opfsdr knows of a net: each table, each column that it reads, and each option of runpp.

tests/io/test_pandapower_schema.py walks pandapower's own tables, and fails on one that is not here.
"""

from math import nan

REQUIRED = None
"""In place of a default, for a number that an element in service must have."""

Defaults = dict[str, bool | float | str | None]


def _each(default: bool | float | str | None, names: str) -> Defaults:
    return dict.fromkeys(names.split(), default)


def _taps(name: str) -> Defaults:
    numbers = f"{name}_pos {name}_neutral {name}_step_percent {name}_step_degree"
    return _each(nan, numbers) | _each("", f"{name}_side {name}_changer_type")


_ON: Defaults = {"in_service": True}
_LIMITS = _each(nan, "min_p_mw max_p_mw min_q_mvar max_q_mvar")
_CURVE: Defaults = {"reactive_capability_curve": False, "id_q_capability_characteristic": nan}
_POWER = _ON | _LIMITS | {"p_mw": REQUIRED, "q_mvar": 0.0, "scaling": 1.0, "controllable": False}
_PHASES = _ON | _each(0.0, "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar") | {"scaling": 1.0}
_WARD = _ON | _each(REQUIRED, "ps_mw qs_mvar pz_mw qz_mvar")
_BRANCH = _ON | {"max_loading_percent": nan}
_TRANSFORMER = (
    _BRANCH
    | _taps("tap")
    | _each(REQUIRED, "vn_hv_kv vn_lv_kv pfe_kw i0_percent")
    | {"tap_dependency_table": False, "id_characteristic_table": nan}
)

# For each table that is modelled: the columns that are read, and what a blank cell stands for.
# The default's type is the column's. NaN and "" mean that nothing is set.
COLUMNS: dict[str, Defaults] = {
    "bus": _ON | {"vn_kv": REQUIRED, "min_vm_pu": nan, "max_vm_pu": nan},
    "ext_grid": _ON | _LIMITS | {"vm_pu": 1.0, "va_degree": 0.0, "controllable": False},
    "gen": _ON
    | _LIMITS
    | _CURVE
    | {"p_mw": REQUIRED, "vm_pu": 1.0, "scaling": 1.0, "slack": False, "controllable": True}
    | _each(nan, "min_vm_pu max_vm_pu"),
    "sgen": _POWER | _CURVE,
    "load": _POWER
    | _each(0.0, "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent"),
    "storage": _POWER | {"min_e_mwh": 0.0, "max_e_mwh": nan, "soc_percent": nan},
    "motor": _ON
    | _each(REQUIRED, "pn_mech_mw cos_phi")
    | {"efficiency_percent": 100.0, "loading_percent": 100.0, "scaling": 1.0},
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
    "shunt": _ON
    | {"q_mvar": REQUIRED, "p_mw": 0.0, "step": 1.0, "step_dependency_table": False}
    | _each(nan, "vn_kv id_characteristic_table"),
    "ward": _WARD,
    "xward": _WARD | _each(REQUIRED, "r_ohm x_ohm vm_pu"),
    "switch": {"et": "", "closed": True, "z_ohm": 0.0},
    "line": _BRANCH
    | _each(REQUIRED, "length_km r_ohm_per_km x_ohm_per_km c_nf_per_km")
    | {"g_us_per_km": 0.0, "df": 1.0, "parallel": 1.0, "max_i_ka": nan}
    | {"temperature_degree_celsius": 20.0},
    "trafo": _TRANSFORMER
    | _taps("tap2")
    | _each(REQUIRED, "sn_mva vk_percent vkr_percent")
    | _each(0.5, "leakage_resistance_ratio_hv leakage_reactance_ratio_hv")
    | {"shift_degree": 0.0, "df": 1.0, "parallel": 1.0},
    "trafo3w": _TRANSFORMER
    | _each(REQUIRED, "vn_mv_kv sn_hv_mva sn_mv_mva sn_lv_mva")
    | _each(REQUIRED, "vk_hv_percent vk_mv_percent vk_lv_percent")
    | _each(REQUIRED, "vkr_hv_percent vkr_mv_percent vkr_lv_percent")
    | {"shift_mv_degree": 0.0, "shift_lv_degree": 0.0, "tap_at_star_point": False},
    "impedance": _BRANCH
    | _each(REQUIRED, "rft_pu xft_pu sn_mva")
    | _each(0.0, "gf_pu bf_pu")
    | _each(nan, "rtf_pu xtf_pu gt_pu bt_pu"),
    "dcline": _ON
    | _each(REQUIRED, "p_mw loss_percent loss_mw vm_from_pu vm_to_pu")
    | _each(nan, "max_p_mw min_q_from_mvar max_q_from_mvar min_q_to_mvar max_q_to_mvar"),
    "poly_cost": _each("", "et")
    | _each(nan, "cp1_eur_per_mw")
    | _each(0.0, "cp0_eur cp2_eur_per_mw2 cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2"),
    "pwl_cost": {"et": "", "power_type": "p"},
}
# A blank cell of these columns takes the value of another.
FALLBACKS = {"tap_pos": "tap_neutral", "tap2_pos": "tap2_neutral"}
FALLBACKS |= {"rtf_pu": "rft_pu", "xtf_pu": "xft_pu", "gt_pu": "gf_pu", "bt_pu": "bf_pu"}

BUS_COLUMNS = {
    kind: () if kind in ("bus", "poly_cost", "pwl_cost") else ("bus",) for kind in COLUMNS
} | {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
OPTIONAL_UNITS = ("sgen", "load", "storage")
"""These are dispatched if controllable, and otherwise part of their bus's load."""
CONSUMERS = ("load", "storage")

CHARACTERISTICS = (
    "characteristic",
    "q_capability_characteristic",
    "shunt_characteristic_table",
    "trafo_characteristic_table",
)
"""Tables that the elements refer to."""
REFUSED = (
    *("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"),
    *("line_dc", "load_dc", "source_dc"),
)
"""runpp models these. One in service is refused."""
WARNED = ("controller",)
WITHOUT_EFFECT = ("bus_dc", "measurement", "group", "output_writer", "protection")
TABLES = (*COLUMNS, *CHARACTERISTICS, *REFUSED, *WARNED, *WITHOUT_EFFECT)

# The entries of net.user_pf_options that change the network, with their defaults.
NETWORK_OPTIONS = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
    "trafo_model": "t",
}
# These change what runpp does in ways that are not modelled, unless they have the value here.
UNMODELLED_OPTIONS = {
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "tdpf": False,
    "trafo_loading": "current",
}
