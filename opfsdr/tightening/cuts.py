"""The coefficients of inequalities that hold for W = vvᴴ, but not for every W ⪰ 0.

Each function takes arrays of limits and returns an array of shape (cuts, terms, elements). With
the terms that its docstring names, the first of which is 1, Σ coefficient·term ≥ 0.
"""

import numpy as np

from opfsdr.arrays import Floats


def pair_cuts(
    low_i: Floats,
    high_i: Floats,
    low_j: Floats,
    high_j: Floats,
    angle_min: Floats,
    angle_max: Floats,
) -> Floats:
    """Two cuts in (1, W_ii, W_jj, Re W_ij, Im W_ij), from limits on |v_i|, |v_j| and θ_i − θ_j.

    With the limits and W ⪰ 0 they give the pair's convex hull (Chen, Atamtürk and Oren). For
    angles within δ < 90° of φ, Re(W_ij·exp(−jφ))/cos δ ≥ |v_i||v_j|. That product lies above its
    two McCormick planes, and each |v| above its chord (W + low·high)/(low + high).
    """
    middle, half = (angle_min + angle_max) / 2, (angle_max - angle_min) / 2
    sum_i, sum_j = low_i + high_i, low_j + high_j
    along = sum_i * sum_j / np.cos(half)
    spread = high_i * high_j - low_i * low_j
    turned = [along * np.cos(middle), along * np.sin(middle)]
    return np.array(
        [
            [high_i * high_j * spread, -high_j * sum_j, -high_i * sum_i, *turned],
            [-low_i * low_j * spread, -low_j * sum_j, -low_i * sum_i, *turned],
        ]
    )


def angle_cuts(angle_min: Floats, angle_max: Floats) -> Floats:
    """Two half planes in (1, Re W_ij, Im W_ij), for limits that span at most 180°."""
    zero = np.zeros_like(angle_min)
    return np.array(
        [
            [zero, -np.sin(angle_min), np.cos(angle_min)],
            [zero, np.sin(angle_max), -np.cos(angle_max)],
        ]
    )


def rating_cut(low: Floats, high: Floats, rate: Floats) -> Floats:
    """One cut in (1, w, |I|²), for low ≤ w = |v|² ≤ high: |I|² ≤ rate²/w, below its chord."""
    slope = rate**2 / (low * high)
    return np.array([[slope * (low + high), -slope, -np.ones_like(rate)]])


def power_cuts(low: Floats, high: Floats, active: Floats, reactive: Floats) -> Floats:
    """Four cuts in (1, w, P, Q, |I|²): the concave envelopes of both terms of |I|² = P²/w + Q²/w.

    `active` and `reactive` hold the lower and the upper limits of P and Q, and low ≤ w ≤ high.
    """
    minus_one = -np.ones_like(low)
    return np.array(
        [
            [p[0] + q[0], p[1] + q[1], p[2], q[2], minus_one]
            for p in _planes(low, high, active)
            for q in _planes(low, high, reactive)
        ]
    )


def _planes(low: Floats, high: Floats, limits: Floats) -> list[list[Floats]]:
    """Planes in (1, w, P) above P²/w, which is convex, so that the box's corners decide."""
    planes = []
    for w in (low, high):
        slope = limits.sum(axis=0) / w
        at_low, at_high = ((limits**2 / end - slope * limits).max(axis=0) for end in (low, high))
        # Any rise is valid, since the constant is chosen after it.
        rise = (at_high - at_low) / np.maximum(high - low, 1e-6)
        planes.append([np.maximum(at_low - rise * low, at_high - rise * high), rise, slope])
    return planes
