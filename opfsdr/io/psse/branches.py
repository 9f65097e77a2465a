"""Lines, switching devices and transformers, as rows of the branch table."""

from dataclasses import dataclass

import numpy as np

from opfsdr.arrays import Bools, Complexes, Floats
from opfsdr.grid.columns import Branch, BranchExtra, Bus, BusType
from opfsdr.io.psse.buses import BusList, Remarks
from opfsdr.io.psse.records import Records

_STAR_VMAX = 2.0
_PAIRS = ("1_2", "2_3", "3_1")
_ENDS = {"1": "ibus", "2": "jbus", "3": "kbus"}
# The status that takes only this winding out of service.
_WINDING_OUT = {"1": 4, "2": 2, "3": 3}


def line_rows(lines: Records, buses: BusList) -> Floats:
    """Of lines or switching devices. A row has the columns of Branch, then of BranchExtra."""
    ends = [buses["ibus"][buses.rows(lines, end)] for end in ("ibus", "jbus")]
    r, b, gi, bi, gj, bj = (
        lines.columns.get(name, np.zeros(len(lines)))
        for name in ("rpu", "bpu", "gi", "bi", "gj", "bj")
    )
    # A switching device of status 2 is stuck closed.
    rows = _rows(ends, r + 1j * lines["xpu"], lines, "", lines["stat"] != 0)
    _add_shunts(rows, gi + 1j * (bi + b / 2), gj + 1j * (bj + b / 2))
    return rows


@dataclass(frozen=True)
class Transformers:
    """Each winding is an ideal transformer at its bus, and the impedances lie between them."""

    records: Records
    corrections: Records
    buses: BusList
    base: float
    remarks: Remarks

    def two_winding_rows(self) -> Floats:
        """Moving the second ratio t2 to the first end multiplies the impedance by t2²."""
        records = self.records
        self._check_codes("12")
        first, second = self._ratio("1"), self._ratio("2")
        impedance = self._impedance("1_2") * self._correction("1") * second**2
        ends = [np.abs(records["ibus"]), np.abs(records["jbus"])]
        rows = _rows(ends, impedance, records, "wdg1", records["stat"] != 0)
        rows[:, Branch.TAP], rows[:, Branch.SHIFT] = first / second, records["ang1"]
        _add_shunts(rows, self._magnetizing() * (first / second) ** 2, np.zeros(len(rows), complex))
        return rows

    def three_winding_rows(self, stars: Floats) -> Floats:
        """Three rows for each, from a winding's bus to the star bus with that number."""
        records = self.records
        self._check_codes("123")
        factors = np.array([self._correction(k) for k in "123"])
        on_pairs = records["zcod"] == 1
        z12, z23, z31 = np.where(on_pairs, factors, 1) * [self._impedance(k) for k in _PAIRS]
        legs = np.array([z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12]) / 2
        legs *= np.where(on_pairs, 1, factors)
        windings = []
        for k, impedance in zip("123", legs, strict=True):
            on = (records["stat"] != 0) & (records["stat"] != _WINDING_OUT[k])
            rows = _rows([np.abs(records[_ENDS[k]]), stars], impedance, records, f"wdg{k}", on)
            rows[:, Branch.TAP], rows[:, Branch.SHIFT] = self._ratio(k), records[f"ang{k}"]
            windings.append(rows)
        first = windings[0]
        _add_shunts(
            first, self._magnetizing() * first[:, Branch.TAP] ** 2, np.zeros(len(first), complex)
        )
        return np.stack(windings, axis=1).reshape(-1, first.shape[1])

    def star_buses(self, first_number: float) -> Floats:
        """The file does not limit their voltages, but a proof needs some upper limit."""
        if len(self.records):
            self.remarks.assumptions.append(
                f"A three-winding transformer's star point may be at 0 to {_STAR_VMAX:g} p.u."
            )
        records, own = self.records, self.buses.rows(self.records)
        stars = np.zeros((len(records), len(Bus)))
        stars[:, Bus.ID] = first_number + np.arange(len(records))
        stars[:, Bus.TYPE] = np.where(records["stat"] != 0, BusType.PQ, BusType.ISOLATED)
        stars[:, Bus.AREA], stars[:, Bus.ZONE] = self.buses["area"][own], self.buses["zone"][own]
        stars[:, Bus.VM], stars[:, Bus.VA] = records["vmstar"], records["anstar"]
        stars[:, Bus.BASE_KV], stars[:, Bus.VMAX] = 1, _STAR_VMAX
        return stars

    def _refuse(self, bad: Bools, cause: str, *values: Floats) -> None:
        self.records.refuse(bad & (self.records["stat"] != 0), cause, *values)

    def _check_codes(self, windings: str) -> None:
        for code, last in (("cw", 3), ("cz", 3), ("cm", 2), ("stat", 4 if "3" in windings else 1)):
            value = self.records[code]
            odd = ~np.isin(value, range(1, last + 1)) & (self.records["stat"] != 0)
            cause = f"has {code.upper()} = {{}}, which is not a code from 1 to {last}"
            self._refuse(odd & (value != 0) & (code != "stat"), cause, value)
            self.remarks.warn(
                "A transformer's code that means nothing is taken as its default, 1",
                [f"{code.upper()} of {label}" for label in self.records.only(odd).labels()],
            )

    def _voltages(self, k: str) -> tuple[Floats, Floats]:
        """The bus's base in kV, and the winding's nominal voltage in per unit of it."""
        kv, nominal = (
            self.buses["baskv"][self.buses.rows(self.records, _ENDS[k])],
            self.records[f"nomv{k}"],
        )
        return kv, np.where(nominal == 0, 1, nominal / kv)

    def _ratio(self, k: str) -> Floats:
        """In per unit of the bus's base. CW 1 gives that, 2 kV, and 3 per unit of NOMV."""
        given, code = self.records[f"windv{k}"], self.records["cw"]
        # MATPOWER writes 0 for the nominal ratio.
        nominal_ratio = np.isnan(given) | (given == 0)
        kv, nominal = self._voltages(k)
        unit = np.select([code == 2, code == 3], [1 / kv, nominal], 1)
        self._refuse(
            ~np.isfinite(unit), f"gives winding {k} in kV, and its bus has no base voltage"
        )
        ratio = np.where(nominal_ratio, np.where(code == 3, nominal, 1), given * unit)
        self._refuse(~(ratio > 0), f"has WINDV{k} = {{}}, where a positive ratio is needed", given)
        return ratio

    def _rating(self, pair: str, needed: Bools) -> Floats:
        rating = self.records[f"sbase{pair}"]
        self._refuse(needed & (rating <= 0), f"has SBASE{pair.replace('_', '-')} = {{}}", rating)
        return np.where(np.isnan(rating), self.base, rating)

    def _impedance(self, pair: str) -> Complexes:
        """On the system's MVA base. CZ 1 gives that, 2 the winding's base, and 3 watts and |Z|."""
        code, r, x = self.records["cz"], self.records[f"r{pair}"], self.records[f"x{pair}"]
        self._refuse(np.isnan(x), f"lacks its reactance X{pair.replace('_', '-')}")
        own_base = (code == 2) | (code == 3)
        rating = self._rating(pair, own_base)
        _, nominal = self._voltages(pair[0])
        if (own_base & (nominal != 1) & (self.records["stat"] != 0)).any():
            self.remarks.assumptions.append(
                "A winding's nominal voltage does not rescale its impedance, as in PSS/E. "
                "MATPOWER's psse2mpc differs"
            )
        r = np.where(code == 3, r / 1e6 / rating, r)
        self._refuse((code == 3) & (np.abs(x) < r), "has a load loss above what its |Z| allows")
        x = np.where(code == 3, np.copysign(np.sqrt(x**2 - r**2), x), x)
        return np.asarray((r + 1j * x) * np.where(own_base, self.base / rating, 1))

    def _magnetizing(self) -> Complexes:
        """On the system's base. CM 1 gives that, and 2 watts and a current on the winding's."""
        first, second = self.records["mag1"], self.records["mag2"]
        measured = (self.records["cm"] == 2) & ((first != 0) | (second != 0))
        conductance = first / 1e6 / self.base
        size = second * self._rating("1_2", measured) / self.base
        # Files often give the loss without the current, which then adds nothing.
        inductive = conductance - 1j * np.sqrt(np.maximum(size**2 - conductance**2, 0))
        _, nominal = self._voltages("1")
        nominal = np.where(np.isfinite(nominal), nominal, 1)
        return np.where(measured, inductive / nominal**2, first + 1j * second)

    def _correction(self, k: str) -> Complexes:
        """The factor at the winding's tap. A table that leaves 0.5 to 1.5 is by phase shift."""
        number, points = self.records[f"tab{k}"], self.corrections
        points = points.only((points["refact"] != 0) | (points["imfact"] != 0))
        order = np.lexsort((points["tap"], points["itable"]))
        table, taps = points["itable"][order], points["tap"][order]
        values = (points["refact"] + 1j * points["imfact"])[order]
        start, stop = np.searchsorted(table, number), np.searchsorted(table, number, "right")
        used = (number != 0) & (self.records["stat"] != 0)
        self.remarks.warn(
            "An impedance correction table that the file does not hold is not applied",
            [f"table {missing:.15g}" for missing in np.unique(number[used & (start == stop)])],
        )
        factor = np.ones(len(number), dtype=complex)
        ratio, angle = self._ratio(k), self.records[f"ang{k}"]
        for row in np.flatnonzero(used & (start < stop)):
            own = slice(start[row], stop[row])
            by_angle = taps[own][0] < 0.5 or taps[own][-1] > 1.5
            factor[row] = np.interp((angle if by_angle else ratio)[row], taps[own], values[own])
        return factor


def _rows(
    ends: list[Floats], impedance: Complexes, records: Records, prefix: str, on: Bools
) -> Floats:
    rows = np.zeros((len(records), len(Branch) + len(BranchExtra)))
    rows[:, Branch.FROM], rows[:, Branch.TO] = ends
    rows[:, Branch.R], rows[:, Branch.X] = impedance.real, impedance.imag
    for k in range(3):
        rows[:, Branch.RATE_A + k] = records[f"{prefix}rate{k + 1}"]
    rows[:, Branch.STATUS] = on
    rows[:, Branch.ANGMIN], rows[:, Branch.ANGMAX] = -360, 360
    return rows


def _add_shunts(rows: Floats, at_from: Complexes, at_to: Complexes) -> None:
    """They belong to the branch, so an outage takes them with it. `at_from` is behind the tap."""
    extra = rows[:, len(Branch) :]
    extra[:, BranchExtra.G], rows[:, Branch.B] = 2 * at_from.real, 2 * at_from.imag
    beyond = 2 * (at_to - at_from)
    extra[:, BranchExtra.G_ASYM], extra[:, BranchExtra.B_ASYM] = beyond.real, beyond.imag
