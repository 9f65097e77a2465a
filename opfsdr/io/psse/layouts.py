"""The sections of a RAW file, and the fields that are used of each, under their RAWX names."""

import math
import re

REVISIONS = range(29, 36)

Default = float | str | None
"""What an omitted field stands for. None: it must be given. NaN: it depends on other fields."""


def _each(names: str, default: Default, suffixes: str = "") -> dict[str, Default]:
    return {name.format(k): default for k in suffixes.split() or [""] for name in names.split()}


_RATES = "rate1 rate2 rate3"
_WINDING_RATES = "wdg{0}rate1 wdg{0}rate2 wdg{0}rate3"
_PAIRS = "1_2 2_3 3_1"

DEFAULTS: dict[str, dict[str, Default]] = {
    "caseid": {"ic": 0, "sbase": 100, "rev": 0, "xfrrat": 0, "nxfrat": 0},
    "bus": {"ibus": None, "name": ""}
    | _each("baskv gl bl va nvhi nvlo", 0)
    | _each("ide area zone vm", 1),
    "load": {"ibus": None, "stat": 1} | _each("pl ql ip iq yp yq dgenp dgenq dgenm", 0),
    "fixshunt": {"ibus": None, "stat": 1, "gl": 0, "bl": 0},
    "swshunt": {"ibus": None, "stat": 1, "binit": 0},
    "generator": {"ibus": None, "machid": "1", "mbase": math.nan}
    | _each("pg qg wmod", 0)
    | _each("vs stat wpf", 1)
    | _each("qt pt", 9999)
    | _each("qb pb", -9999),
    "acline": {"ckt": "1", "name": ""}
    | _each("stat", 1)
    | _each("ibus jbus xpu", None)
    | _each(f"rpu bpu gi bi gj bj {_RATES}", 0),
    "sysswd": _each("ibus jbus", None)
    | {"ckt": "1", "name": ""}
    | {"xpu": 1e-4, "stat": 1.0}
    | _each(_RATES, 0),
    "transformer": {"ibus": None, "jbus": None, "ckt": "1", "name": ""}
    | _each("cw cz cm stat vmstar", 1)
    | _each("kbus mag1 mag2 zcod anstar", 0)
    | _each("r{0}", 0, _PAIRS)
    | _each("x{0} sbase{0}", math.nan, _PAIRS)
    | _each("windv{0}", math.nan, "1 2 3")
    | _each("nomv{0} ang{0} ntp{0} tab{0} cr{0} " + _WINDING_RATES, 0, "1 2 3"),
    "twotermdc": _each("name", "")
    | _each("mdc rcomp", 0)
    | _each("rdc setvl vschd", None)
    | _each("ip{0} nb{0} anmx{0} anmn{0} rc{0} xc{0} ebas{0}", None, "r i")
    | _each("tr{0} tap{0}", 1, "r i")
    | _each("tmn{0}", 0.51, "r i")
    | _each("xcap{0}", 0, "r i"),
    "vscdc": _each("name", "")
    | {"mdc": 1, "rdc": None}
    | _each("ibus{0} type{0} dcset{0}", None, "1 2")
    | _each("mode{0} acset{0}", 1, "1 2")
    | _each("aloss{0} bloss{0} minloss{0} smax{0} imax{0}", 0, "1 2")
    | _each("maxq{0}", 9999, "1 2")
    | _each("minq{0}", -9999, "1 2"),
    "impcor": {"itable": None, "tap": 0, "refact": 0, "imfact": 0},
    "ntermdc": {"name": "", "mdc": 0},
    "facts": {"name": "", "ibus": 0, "mode": 1},
    "gne": {"name": "", "stat": 1},
    "indmach": {"ibus": None, "imid": "1", "stat": 1},
    "sub": {"isub": None, "lati": 0, "long": 0},
    "subnode": {"isub": 0, "ibus": None, "stat": 1},
    "subswd": {"isub": 0, "stat": 1},
}

# For each section: its noun, and how comments name it.
SECTIONS = {
    "bus": ("bus", "BUS"),
    "load": ("load", "LOAD"),
    "fixshunt": ("fixed shunt", "FIXED"),
    "generator": ("generator", "GENERATOR"),
    "acline": ("branch", "(NON.?TRANSFORMER )?BRANCH"),
    "sysswd": ("switching device", "(SYSTEM )?SWITCHING DEVICE"),
    "transformer": ("transformer", "TRANSFORMER(?! IMP)"),
    "area": ("area", "AREA (DATA|INTERCHANGE)"),
    "twotermdc": ("two-terminal DC line", "TWO.TERMINAL"),
    "vscdc": ("VSC DC line", "VSC|VOLTAGE SOURCE"),
    "impcor": ("impedance correction", "(TRANSFORMER )?IMPEDANCE"),
    "ntermdc": ("multi-terminal DC line", "MULTI.TERMINAL"),
    "msline": ("multi-section line", "MULTI.SECTION"),
    "zone": ("zone", "ZONE"),
    "iatrans": ("inter-area transfer", "INTER.?AREA"),
    "owner": ("owner", "OWNER"),
    "facts": ("FACTS device", "FACTS"),
    "swshunt": ("switched shunt", "SWITCHED SHUNT"),
    "gne": ("GNE device", "GNE"),
    "indmach": ("induction machine", "INDUCTION"),
    "sub": ("substation", "SUBSTATION DATA"),
}


def noun(section: str) -> str:
    others = {"caseid": "case", "subnode": "node", "subswd": "switching device"}
    return others.get(section) or SECTIONS[section][0]


def section_order(revision: int) -> list[str]:
    since = {"fixshunt": 31, "gne": 32, "indmach": 33, "sysswd": 34, "sub": 34}
    order = [name for name in SECTIONS if revision >= since.get(name, 0)]
    if revision <= 30:
        order.remove("swshunt")
        order.insert(order.index("impcor"), "swshunt")
    return order


def named_after(word: str, terminator: str) -> str | None:
    """The section that follows END or BEGIN in a comment like END OF BUS DATA, BEGIN LOAD DATA."""
    words = " ".join(terminator.upper().partition(word)[2].split()).removeprefix("OF ")
    return next((name for name, (_, start) in SECTIONS.items() if re.match(start, words)), None)


def layout(section: str, revision: int) -> list[str]:
    """The fields on each line of a record. A number stands for as many that are not used."""

    def since(first: int, fields: str, before: str = "") -> str:
        return fields if revision >= first else before

    node = since(35, "1")
    place = since(31, "area zone 1 vm va nvhi nvlo", "gl bl area zone vm va")
    rates = f"{_RATES} {since(34, '9')}"
    winding = f"windv{{0}} nomv{{0}} ang{{0}} {_WINDING_RATES} {since(34, '9')} 2 {node} 4 "
    windings = [(winding + "ntp{0} tab{0} cr{0}").format(k) for k in "123"]
    heading = f"ibus jbus kbus ckt cw cz cm mag1 mag2 1 name stat {since(34, '9 zcod')}"
    bridge = "ip{0} nb{0} anmx{0} anmn{0} rc{0} xc{0} ebas{0} tr{0} tap{0} 1 tmn{0} 5 " + node
    converter = (
        "ibus{0} type{0} mode{0} dcset{0} acset{0} aloss{0} bloss{0} minloss{0} smax{0} imax{0} 1 "
        "maxq{0} minq{0}"
    )
    impedances = " ".join(f"r{pair} x{pair} sbase{pair}" for pair in _PAIRS.split())
    return {
        "caseid": ["ic sbase rev xfrrat nxfrat"],
        "bus": [f"ibus name baskv ide {place}"],
        "load": [f"ibus 1 stat 2 pl ql ip iq yp yq {since(34, '3 dgenp dgenq dgenm')}"],
        "fixshunt": ["ibus 1 stat gl bl"],
        "generator": [
            f"ibus machid pg qg qt qb vs 1 {node} mbase 5 stat 1 pt pb {node} 8 wmod wpf"
        ],
        "acline": [f"ibus jbus ckt rpu xpu bpu {since(34, 'name')} {rates} gi bi gj bj stat"],
        "sysswd": [f"ibus jbus ckt xpu {_RATES} 9 stat 3 name"],
        "two windings": [heading, "r1_2 x1_2 sbase1_2", windings[0], "windv2 nomv2"],
        "three windings": [heading, f"{impedances} vmstar anstar", *windings],
        "twotermdc": [
            "name mdc rdc setvl vschd 1 rcomp",
            *(f"{bridge} xcap{{0}}".format(end) for end in "ri"),
        ],
        "vscdc": ["name mdc rdc", *(converter.format(end) for end in "12")],
        "ntermdc": ["name 3 mdc"],
        "facts": ["name ibus 1 mode"],
        "swshunt": [
            f"ibus {node} 1 {since(32, '1 stat')} 3 {node} {since(30, '1')} 1 binit",
        ],
        "gne": ["name", "stat"],
        "indmach": ["ibus imid stat"],
        "sub": ["isub 1 lati long"],
        "subnode": ["2 ibus stat"],
        "subswd": ["5 stat"],
    }[section]
