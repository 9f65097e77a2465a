"""Two-terminal and VSC DC links, at the power that the file schedules.

DC quantities are in kV, kA and ohms, so that their products are in MW.
"""

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.columns import DcLine
from opfsdr.grid.flows import mismatch
from opfsdr.grid.network import OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.io.psse.buses import BusList, Remarks, reactive_share
from opfsdr.io.psse.records import Records

_BRIDGE = 3 * np.sqrt(2) / np.pi
_ROUNDS = 12
"""Voltages and losses depend little on the current, so they settle in a few rounds."""


def two_terminal_rows(links: Records, buses: BusList, remarks: Remarks) -> Floats:
    """From the rectifier to the inverter."""
    on = links["mdc"] != 0
    inverter, current = _operating_point(links, buses)
    sent, q_from = _bridge(links, "r", inverter + links["rdc"] * current, current, buses)
    received, q_to = _bridge(links, "i", inverter, current, buses)
    links.refuse(on & ~np.isfinite(sent + received + q_from + q_to), "cannot carry its schedule")
    if on.any():
        remarks.assumptions.append(
            "Two-terminal DC links carry their scheduled power, and draw the reactive power that "
            "they need at the stored voltages"
        )
    remarks.warn(
        "A converter's commutating capacitor is left out of its reactive power",
        links.only(on & ((links["xcapr"] != 0) | (links["xcapi"] != 0))).labels(),
    )
    ends = [buses["ibus"][buses.rows(links, end)] for end in ("ipr", "ipi")]
    return _rows(ends, on, sent, received, np.array([-q_from, -q_from, -q_to, -q_to]))


def _operating_point(links: Records, buses: BusList) -> tuple[Floats, Floats]:
    """The inverter's DC voltage, and the current.

    MDC 1 schedules MW, at the inverter if negative, and 2 amperes. The voltage is VSCHD − RCOMP·I,
    or the most that both converters can give at their least angle and their best tap.
    """
    schedule, current = links["setvl"], np.zeros(len(links))
    for _ in range(_ROUNDS):
        voltage = links["vschd"] - links["rcomp"] * current
        for end, line in (("r", links["rdc"]), ("i", 0)):
            tap = np.minimum(links[f"tap{end}"], links[f"tmn{end}"])
            ideal = _BRIDGE * _valve_voltage(links, end, buses) / tap
            most = links[f"nb{end}"] * ideal * np.cos(np.radians(links[f"anmn{end}"]))
            most -= (sum(_resistances(links, end)) + line) * current
            # Far below the schedule, the converter's data are mere placeholders.
            voltage = np.where(most > links["vschd"] / 2, np.minimum(voltage, most), voltage)
        by_power = _current(np.abs(schedule), voltage, np.where(schedule > 0, links["rdc"], 0))
        current = np.where(links["mdc"] == 2, np.abs(schedule) / 1e3, by_power)
    return voltage, current


def _valve_voltage(links: Records, end: str, buses: BusList) -> Floats:
    """In kV, at the stored voltage of the converter's bus and a tap of 1."""
    return buses["vm"][buses.rows(links, f"ip{end}")] * links[f"ebas{end}"] * links[f"tr{end}"]


def _resistances(links: Records, end: str) -> tuple[Floats, Floats]:
    """What lowers the DC voltage with the current: the copper, and commutation."""
    count = links[f"nb{end}"]
    return 2 * count * links[f"rc{end}"] * (1 if end == "r" else -1), 3 / np.pi * count * links[
        f"xc{end}"
    ]


def _bridge(
    links: Records, end: str, voltage: Floats, current: Floats, buses: BusList
) -> tuple[Floats, Floats]:
    """The active power at the converter's AC bus, and the reactive power that it draws.

    With firing or extinction angle a and overlap u, each bridge has the DC voltage
    (3√2/π)·E·cos a − (3/π)·X·I ∓ 2R·I, and cos(a + u) = cos a − √2·X·I/E.
    """
    copper, commutation = _resistances(links, end)
    needed = (voltage + (copper + commutation) * current) / links[f"nb{end}"] / _BRIDGE
    cosine = np.minimum(needed * links[f"tap{end}"] / _valve_voltage(links, end, buses), 1)
    # The converter's tap would move to keep the angle within its limits.
    low, high = np.radians(links[f"anmn{end}"]), np.radians(links[f"anmx{end}"])
    angle = np.clip(np.arccos(cosine), low, high)
    after = np.arccos(np.cos(angle) * (1 - np.sqrt(2) * links[f"xc{end}"] * current / needed))
    tangent = np.where(
        after - angle > 1e-6,
        (2 * (after - angle) + np.sin(2 * angle) - np.sin(2 * after))
        / (np.cos(2 * angle) - np.cos(2 * after)),
        np.tan(angle),
    )
    power = (voltage + copper * current) * current
    return power, power * tangent


def vsc_rows(links: Records, buses: BusList, remarks: Remarks) -> Floats:
    """One converter (TYPE 1) holds the DC voltage. The other (2) gives its bus DCSET MW."""
    kinds = np.array([links["type1"], links["type2"]])
    on, both = (links["mdc"] != 0) & kinds.any(axis=0), kinds.all(axis=0)
    unclear = on & both & (np.sort(kinds, axis=0) != [[1], [2]]).any(axis=0)
    remarks.warn(
        "A VSC DC line needs one converter of TYPE 1 and one of TYPE 2, or it is left out",
        [
            f"{i:.15g}-{j:.15g}"
            for i, j in zip(links["ibus1"][unclear], links["ibus2"][unclear], strict=True)
        ],
    )
    on &= ~unclear
    power = np.where(both, _vsc_power(links), 0)
    limits = [_vsc_limits(links, k, own, buses) for k, own in zip("12", power, strict=True)]
    links.refuse(on & ~np.isfinite(power.sum(axis=0)), "cannot carry its schedule")
    if on.any():
        remarks.assumptions.append(
            "VSC DC links carry their scheduled power, with any reactive power within their limits"
        )
    ends = [buses["ibus"][buses.rows(links, f"ibus{k}")] for k in "12"]
    # The from end is the one that draws power.
    forward = power[0] <= power[1]
    at, given, q = (np.where(forward, pair, np.flip(pair, 0)) for pair in (ends, power, limits))
    return _rows(list(at), on, -given[0], given[1], np.concatenate(q))


def fill_reactive_power(case: Case) -> None:
    """The file does not store what a VSC gives to hold its voltage: it is what its bus lacks."""
    if not (
        case.dcline[:, [DcLine.QMINF, DcLine.QMINT]] < case.dcline[:, [DcLine.QMAXF, DcLine.QMAXT]]
    ).any():
        return
    try:
        network = build_network(case, ModelOptions(objective="loss"))
    except InputError:
        return  # a solve reports it
    buses, units = network.buses, network.units
    lacking = mismatch(network, OperatingPoint(vm=buses.vm, va=buses.va, output=units.start)).imag
    low, start, high = (x[len(units) :] for x in (units.lower, units.start, units.upper))
    free = units.terminal & (low < high)
    shares = lacking / np.maximum(np.bincount(units.bus[free], minlength=len(buses)), 1)
    given = np.clip(start + shares[units.bus], low, high)[units.terminal] * case.base_mva
    for column, rows, values in zip(
        (DcLine.QF, DcLine.QT),
        np.split(units.row[units.terminal], 2),
        np.split(given, 2),
        strict=True,
    ):
        case.dcline[rows, column] = np.nan_to_num(values)


def _vsc_power(links: Records) -> Floats:
    """What each converter gives its AC bus."""
    first_holds = links["type1"] == 1

    def by_role(field: str) -> Floats:
        """Of the converter that holds the voltage, and of the other."""
        pair = np.array([links[f"{field}1"], links[f"{field}2"]])
        return np.where(first_holds, pair, pair[::-1])

    voltage, given = by_role("dcset")
    current, losses = np.zeros(len(links)), np.zeros((2, len(links)))
    for _ in range(_ROUNDS):
        kilowatts = by_role("aloss") + by_role("bloss") * np.abs(current) * 1e3
        losses = np.maximum(kilowatts, by_role("minloss")) / 1e3
        current = _current(given + losses[1], voltage, -links["rdc"])
    power = np.array([-voltage * current - losses[0], given])
    return np.where(first_holds, power, power[::-1])


def _vsc_limits(links: Records, k: str, power: Floats, buses: BusList) -> Floats:
    """The least and most reactive power. MODE 2 holds a power factor. IMAX counts at 1 p.u."""
    kv = buses["baskv"][buses.rows(links, f"ibus{k}")]
    ratings = np.array([links[f"smax{k}"], np.sqrt(3) * kv * links[f"imax{k}"] / 1e3])
    room = np.sqrt(
        np.maximum(np.where(ratings > 0, ratings, np.inf).min(axis=0) ** 2 - power**2, 0)
    )
    free = np.clip([links[f"minq{k}"], links[f"maxq{k}"]], -room, room)
    fixed = power * reactive_share(links[f"acset{k}"])
    return np.where(links[f"type{k}"] == 0, 0, np.where(links[f"mode{k}"] == 2, fixed, free))


def _current(power: Floats, voltage: Floats, resistance: Floats) -> Floats:
    """The root near power/voltage of power = (voltage + resistance·I)·I."""
    return np.asarray(2 * power / (voltage + np.sqrt(voltage**2 + 4 * resistance * power)))


def _rows(ends: list[Floats], on: Floats, sent: Floats, received: Floats, q: Floats) -> Floats:
    """`q` has the least and the most that the from end gives, then those of the to end."""
    rows = np.zeros((len(on), len(DcLine)))
    rows[:, [DcLine.PF, DcLine.PMIN, DcLine.PMAX]] = sent[:, None]
    rows[:, DcLine.PT], rows[:, DcLine.LOSS0] = received, sent - received
    rows[:, [DcLine.QMINF, DcLine.QMAXF, DcLine.QMINT, DcLine.QMAXT]] = q.T
    rows[:, [DcLine.QF, DcLine.QT]] = np.clip(0, q[::2], q[1::2]).T
    rows[on == 0] = 0
    rows[:, DcLine.FROM], rows[:, DcLine.TO] = ends
    rows[:, DcLine.STATUS], rows[:, [DcLine.VF, DcLine.VT]] = on, 1
    return rows
