"""One small grid, written as PSS/E would in any revision and under any transformer codes."""

import json

import numpy as np

BASE = 100.0
KV = {1: 230.0, 2: 230.0, 3: 115.0, 4: 13.8, 5: 115.0}
NAMES = {1: "NORTH", 2: "A, B / C", 3: 'THE "MID"', 4: "Søby 0", 5: ""}
# from, to, circuit, impedance, charging, and the shunts at the two ends
LINES = [
    (1, 2, "1", 0.01 + 0.08j, 0.04, 0.001 - 0.02j, 0.002 + 0.03j),
    (2, 1, "B2", 0.02 + 0.10j, 0.02, 0j, 0j),
    (3, 5, "1", 0.02 + 0.06j, 0.0, 0j, 0j),
]


class Grid:
    """Its two transformers are drawn at random, in per unit of the system's bases."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.ratio = rng.uniform(0.96, 1.04, 5)
        self.nominal = rng.uniform(0.95, 1.05, 5)
        self.shift = rng.uniform(-3, 3, 5) * [1, 0, 1, 1, 1]
        self.z = rng.uniform(0.001, 0.004, 4) + 1j * rng.uniform(0.08, 0.11, 4)
        self.rating = rng.uniform(50, 300, 4)
        self.magnetizing = rng.uniform(0.001, 0.002, 2) - 1j * rng.uniform(0.003, 0.01, 2)

    def admittance(self):
        """The dense matrix of buses 1 to 5 and the star point, element by element."""
        y = np.diag([0, 0, 0.01 + 0.1j, 0, 0.02 - 0.01j + 0.05j, 0])
        t = self.ratio * np.exp(1j * np.radians(self.shift))

        def join(i, j, z, ti=1.0, tj=1.0):
            across = np.zeros(6, dtype=complex)
            across[[i - 1, j - 1]] = 1 / ti, -1 / tj
            y[:] += np.outer(across.conj(), across) / z

        for i, j, _, z, b, at_i, at_j in LINES:
            join(i, j, z)
            y[[i - 1, j - 1], [i - 1, j - 1]] += 0.5j * b + np.array([at_i, at_j])
        join(2, 5, self.z[0], t[0], t[1])
        legs = np.linalg.solve([[1, 1, 0], [0, 1, 1], [1, 0, 1]], self.z[1:])
        for bus, z, ratio in zip((1, 3, 4), legs, t[2:], strict=True):
            join(bus, 6, z, ratio)
        y[[1, 0], [1, 0]] += self.magnetizing
        return y

    def sections(self, revision, codes=(1, 1, 1)):
        """Each section's records. A record is a list of lines, and a line a list of fields."""
        old, node = revision <= 30, [0] * (revision >= 35)
        rates = [400, 410, 420, *[0] * (9 * (revision >= 34))]
        limits = [1.1, 0.9, 1.2, 0.8] * (revision >= 33)
        buses, lines, units = [], [], []
        for k, kv in KV.items():
            shunt = [1, 10] if k == 3 else [0, 0]
            rest = [*shunt, 1, 1, 1.02, 0, 1] if old else [1, 1, 1, 1.02, 0, *limits]
            buses.append([[k, NAMES[k], kv, {1: 3, 4: 2}.get(k, 1), *rest]])
        for i, j, name, z, b, at_i, at_j in LINES:
            rest = [*[""] * (revision >= 34), *rates, at_i.real, at_i.imag, at_j.real, at_j.imag, 1]
            lines.append([[i, -j, name, z.real, z.imag, b, *rest]])
        for bus, name, on, most in ((1, "1", 1, 200), (4, "G1", 1, 50), (4, "G2", 0, 60)):
            machine = [10, 0, 90, -90, 1, 0, *node, 100, 0, 1, 0, 0, 1]
            units.append([[bus, name, *machine, on, 100, most, 0, *node, 1, 1]])
        sections = {
            "BUS": buses,
            "LOAD": [
                [[3, "1", 1, 1, 1, 40, 10, 0, 0, 0, 0, 1]],
                [[3, "2", 0, 1, 1, 99, 99, 0, 0, 0, 0, 1]],
                [[5, "1", 1, 1, 1, 30, 5, 0, 0, 2, -1, 1]],
            ],
            "FIXED SHUNT": [[[3, "1", 1, 1, 10]], [[3, "2", 0, 5, 5]]],
            "GENERATOR": units,
            "BRANCH": lines,
            "SYSTEM SWITCHING DEVICE": [],
            "TRANSFORMER": [
                self._transformer(at, codes, rates, node) for at in ((2, 5), (1, 3, 4))
            ],
            "AREA": [[[1, 0, 0, 10, "ALL"]]],
            "TWO-TERMINAL DC": [],
            "VSC DC LINE": [],
        }
        switched = [5, *["1"] * len(node), 1, *[0, 1] * (revision >= 32), 1.1, 0.9, 0, *node]
        switched = {"SWITCHED SHUNT": [[[*switched, 100, "", 5, 2, 5]]]}
        rest = "IMPEDANCE CORRECTION,MULTI-TERMINAL DC,MULTI-SECTION LINE,ZONE"
        rest = {name: [] for name in f"{rest},INTER-AREA TRANSFER,OWNER,FACTS DEVICE".split(",")}
        sections |= switched | rest if old else rest | switched
        sections |= {name: [] for name in ("GNE", "INDUCTION MACHINE", "SUBSTATION")}
        since = {"FIXED SHUNT": 31, "GNE": 32, "INDUCTION MACHINE": 33, "SUBSTATION": 34}
        since["SYSTEM SWITCHING DEVICE"] = 34
        return {name: own for name, own in sections.items() if revision >= since.get(name, 0)}

    def _transformer(self, buses, codes, rates, node):
        cw, cz, cm = codes
        three = len(buses) == 3
        pairs, windings = ([1, 2, 3], [2, 3, 4]) if three else ([0], [0, 1])
        impedances = []
        for z, rating in zip(self.z[pairs], self.rating[pairs], strict=True):
            z = z if cz == 1 else z * rating / BASE
            impedances += [
                *((z.real * rating * 1e6, abs(z)) if cz == 3 else (z.real, z.imag)),
                rating,
            ]
        y = self.magnetizing[int(three)]
        test = y * self.nominal[windings[0]] ** 2 * BASE
        mag = [y.real, y.imag] if cm == 1 else [test.real * 1e6, abs(test) / self.rating[pairs[0]]]
        lines = [[*[*buses, 0][:3], "T", *codes, *mag, 2, "", 1], impedances + [1, 0] * three]
        for bus, k in zip(buses, windings, strict=True):
            given = self.ratio[k] * [1, KV[bus], 1 / self.nominal[k]][cw - 1]
            controls = [0, 0, *node, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0]
            lines.append([given, KV[bus] * self.nominal[k], self.shift[k], *rates, *controls])
        lines[-1] = lines[-1] if three else lines[-1][:2]
        return lines


def raw(sections, revision, separator=", ", comments=True, ratings="0, 0"):
    def field(value):
        return f"'{value:<2}'" if isinstance(value, str) else repr(float(value)).removesuffix(".0")

    lines = [f"0, {BASE}, {revision}, {ratings}, 50 / a comment", "It's a title", "0"]
    names = list(sections)
    if revision >= 34:
        lines = ["@!IC,SBASE,REV", *lines, "GENERAL, THRSHZ=0.0001", 'RATING, 1, "A", "B"', "0"]
    for name, following in zip(names, [*names[1:], None], strict=True):
        lines += [separator.join(map(field, line)) for record in sections[name] for line in record]
        begin = f", BEGIN {following} DATA" if following else ""
        lines.append(f"0 / END OF {name} DATA{begin}" if comments else "0")
    return "\n".join([*lines, "Q", ""])


def rawx(sections):
    """From the sections of revision 35."""
    rates = " ".join(f"{{0}}rate{k}" for k in range(1, 13))
    winding = "windv{0} nomv{0} ang{0} {1} cod{0} cont{0} node{0} rma{0} rmi{0} vma{0} vmi{0} "
    winding += "ntp{0} tab{0} cr{0} cx{0}"
    layouts = {
        ("BUS", "bus"): ["ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo"],
        ("LOAD", "load"): ["ibus loadid stat area zone pl ql ip iq yp yq owner"],
        ("FIXED SHUNT", "fixshunt"): ["ibus shntid stat gl bl"],
        ("GENERATOR", "generator"): [
            "ibus machid pg qg qt qb vs ireg nreg mbase zr zx rt xt gtap stat rmpct pt pb"
        ],
        ("BRANCH", "acline"): [
            f"ibus jbus ckt rpu xpu bpu name {rates.format('')} gi bi gj bj stat"
        ],
        ("TRANSFORMER", "transformer"): [
            "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *(winding.format(k, rates.format(f"wdg{k}")) for k in "123"),
        ],
        ("SWITCHED SHUNT", "swshunt"): [
            "ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit"
        ],
    }
    network = {"caseid": {"fields": ["ic", "sbase", "rev"], "data": [0, BASE, 35]}}
    for (section, table), lines in layouts.items():
        fields = sorted(" ".join(lines).split())
        rows = [
            {
                name: value
                for names, line in zip(lines, record, strict=False)
                for name, value in zip(names.split(), line, strict=False)
            }
            for record in sections[section]
        ]
        network[table] = {"fields": fields, "data": [list(map(row.get, fields)) for row in rows]}
    return json.dumps({"network": network})
