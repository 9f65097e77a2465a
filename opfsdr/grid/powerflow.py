"""The AC power flow by Newton's method. No limit is enforced, as in `runpf` and `runpp`."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from opfsdr.arrays import Bools, Floats, Ints
from opfsdr.grid import flows
from opfsdr.grid.fitting import fit_differences
from opfsdr.grid.islands import island_numbers
from opfsdr.grid.jacobian import injection_jacobian
from opfsdr.grid.network import Network, OperatingPoint

ACCURACY = 1e-9
"""The mismatch to aim for, in per unit."""
ACCEPTED = 5e-7
"""Rounding can leave this much beside a branch of very low impedance."""
MOST_ITERATIONS = 20
STEP_LENGTHS = 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16
"""If none lowers the mismatch, the Jacobian is near singular, as at a voltage collapse."""


def power_flow(
    network: Network, start: OperatingPoint, held: Floats, holding: Bools, free: Bools
) -> tuple[OperatingPoint | None, int]:
    """A solution, or None, and the iterations that were spent.

    The `holding` units keep their bus's voltage at `held`, and vary their Q. One of the `free`
    units in each island also varies its P. All other outputs stay as in `start`. An island with
    no free unit keeps its mismatch, at its reference bus.
    """
    buses, units = network.buses, network.units
    slack_units, slack = _slacks(network, holding, free)
    holding = holding.copy()
    holding[slack_units] = True
    fixed = slack.copy()
    fixed[units.bus[holding]] = True

    shift = np.angle(network.branches.tap)
    flat = fit_differences(network, shift, start.va, np.where(slack, np.inf, 0.0))
    starts = [
        replace(start, vm=np.where(fixed, held, vm), va=va)
        for vm, va in ((start.vm, start.va), (np.ones(len(buses)), flat))
    ]
    # Stored angles of zero are a poor start across a transformer that turns the phase by 150°.
    starts.sort(key=lambda point: float(np.abs(flows.mismatch(network, point)).sum()))
    spent = 0
    for point in starts:
        with np.errstate(all="ignore"):
            solved, iterations = _newton(network, point, ~slack, ~fixed)
        spent += iterations
        if solved is not None:
            return _with_outputs(network, solved, slack_units, holding), spent
    return None, spent


def _slacks(network: Network, holding: Bools, free: Bools) -> tuple[Ints, Bools]:
    """The first free unit at each reference bus, or else an island's largest; and their buses."""
    buses, units = network.buses, network.units
    island = island_numbers(network, coupled=False)
    at_reference = np.flatnonzero(free & holding & buses.reference[units.bus])
    chosen = at_reference[np.unique(units.bus[at_reference], return_index=True)[1]]
    others = np.flatnonzero(free & ~np.isin(island[units.bus], island[units.bus[chosen]]))
    others = others[np.lexsort((-units.upper[others], ~holding[others]))]
    largest = others[np.unique(island[units.bus[others]], return_index=True)[1]]
    chosen = np.concatenate([chosen, largest])
    slack = buses.reference & ~np.isin(island, island[units.bus[chosen]])
    slack[units.bus[chosen]] = True
    return chosen, slack


def _newton(
    network: Network, point: OperatingPoint, turns: Bools, scales: Bools
) -> tuple[OperatingPoint | None, int]:
    """The angles where `turns` balance P, and the magnitudes where `scales` balance Q."""
    unknown = np.flatnonzero(np.concatenate([turns, scales]))

    def residual(at: OperatingPoint) -> Floats:
        mismatch = flows.mismatch(network, at)
        return np.concatenate([mismatch.real, mismatch.imag])[unknown]

    error, iteration = residual(point), 0
    while iteration < MOST_ITERATIONS and np.abs(error).max(initial=0.0) > ACCURACY:
        iteration += 1
        both = sp.hstack(injection_jacobian(network, point))
        jacobian = sp.vstack([both.real, both.imag], format="csr")[unknown][:, unknown]
        step = np.zeros(2 * len(turns))
        try:
            step[unknown] = splu(jacobian.tocsc(), "MMD_AT_PLUS_A", 0.01).solve(-error)
        except RuntimeError:  # singular
            break
        for length in STEP_LENGTHS:
            turn, rise = np.split(length * step, 2)
            trial = replace(point, vm=point.vm + rise, va=point.va + turn)
            if trial.vm.min() > 0 and np.linalg.norm(residual(trial)) < np.linalg.norm(error):
                point, error = trial, residual(trial)
                break
        else:
            break
    return point if np.abs(error).max(initial=0.0) <= ACCEPTED else None, iteration


def _with_outputs(
    network: Network, point: OperatingPoint, slack_units: Ints, holding: Bools
) -> OperatingPoint:
    """Units that share a bus share its Q by the room they have, so none breaks a limit alone."""
    units, count = network.units, len(network.buses)
    output, which = point.output.copy(), len(units) + np.flatnonzero(holding)
    bus, lower, upper = units.bus[holding], units.lower[which], units.upper[which]
    output[which] = np.clip(output[which], lower, upper)
    lack = flows.mismatch(network, replace(point, output=output))
    output[slack_units] += lack.real[units.bus[slack_units]]

    need = lack.imag[bus]
    room = np.clip(np.where(need > 0, upper - output[which], output[which] - lower), 0, abs(need))
    total = np.bincount(bus, room, count)[bus]
    within = np.minimum(abs(need), total)
    share = np.divide(room, total, out=np.zeros(len(bus)), where=total > 0)
    output[which] += np.sign(need) * (within * share + (abs(need) - within) / np.bincount(bus)[bus])
    return replace(point, output=output)
