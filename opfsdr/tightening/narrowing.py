"""One round of bound tightening: which limits to probe, and in what order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.runtime.control import Control
from opfsdr.tightening.diagnosis import Excess
from opfsdr.tightening.model import CutModel
from opfsdr.tightening.probes import Probe, Probed, cut_off, probe
from opfsdr.tightening.workers import Workers

PROBES = 12
"""In a round, or two for each worker if that is more."""
NARROWEST = 1e-6
"""Limits this close together are left alone."""
# A limit is expected to give way as it did last time, and by this factor more for each round since.
RECOVERY = 1.3
LEAST_YIELD = 0.02
# Where probes fail, the later ones get this much more ease in their cuts.
EASE_STEP = 20.0
MOST_EASE = 400.0
INWARD = np.array([[1.0], [-1.0]])


@dataclass(frozen=True)
class Round:
    limits: Floats | None
    """None if no point is left under the cut-off."""
    yields: Floats
    """For each limit, the share of its distance from the solution that a probe should remove."""
    probes: int
    mean_yield: float


def narrow(
    model: CutModel,
    limits: Floats,
    yields: Floats,
    excess: Excess,
    cutoff: float,
    workers: Workers,
    control: Control,
    adopt: Callable[[Floats, Probe, Probed], float],
) -> Round:
    """Probe the most promising limits, a few at a time, so that each profits from those before.

    Every probe's relaxed point shows how far all the other quantities can go at least, which
    rules out most of the probes that would gain nothing. `adopt` gives the limit that is proven.
    """
    limits, yields = limits.copy(), np.minimum(1.0, yields * RECOVERY)
    distance = np.maximum(np.abs(limits - excess.values), NARROWEST)
    worth = excess.promise * np.sqrt(distance / distance.sum(axis=0))
    worth *= limits[1] - limits[0] > NARROWEST
    seen = np.array([excess.values] * 2)
    gained: list[float] = []
    while len(gained) < max(PROBES, 2 * workers.count) and not control.stop_reason():
        score = worth * np.minimum((seen - limits) * INWARD / distance, yields)
        best = np.argsort(-score, axis=None)[: max(2, workers.count)]
        sides, quantities = np.unravel_index(best[score.flat[best] > 0], score.shape)
        if not len(sides):
            break
        wave = [Probe(k, side, seen[side, k]) for side, k in zip(sides, quantities, strict=True)]
        region = cut_off(model, limits.copy(), cutoff, workers.ease)
        answers = workers.map(partial(probe, region), wave, control)
        if any(probed.failed for probed in answers):
            workers.ease = min(workers.ease * EASE_STEP, MOST_EASE)
        for task, probed in zip(wave, answers, strict=True):
            at, limit = (task.side, task.quantity), adopt(limits, task, probed)
            gained.append(min(abs(limit - limits[at]) / distance[at], 1.0))
            if limit == limits[1 - task.side, task.quantity]:
                return Round(None, yields, len(gained), 1.0)
            limits[at], worth[at], yields[at] = limit, 0.0, max(LEAST_YIELD, gained[-1])
            seen = np.array([np.fmin(seen[0], probed.values), np.fmax(seen[1], probed.values)])
    return Round(limits, yields, len(gained), float(np.mean(gained or [0.0])))
