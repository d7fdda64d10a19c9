"""Where two curves change their order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rbd.model.law import Floats

Curve = Callable[[Floats], Floats]

_NOISE = 1e-8  # in ln(r / q): curves closer than this are taken to be level
_STEEP = 0.25
_RELEVANT = 40.0
_REFINEMENTS = 24
_MOST_POINTS = 20_000


def crossings(first: Curve, second: Curve, start: Floats) -> tuple[list[float], int | None]:
    """The points at which two curves of ln(r / q) cross, ascending, and which starts higher: 0, 1 or neither.

    The ascending points `start` are subdivided where a curve is steep, and each change of order is narrowed to
    neighbouring doubles. Two crossings between neighbouring points go unseen.
    """
    points, values = start, np.array([first(start), second(start)])
    for _ in range(_REFINEMENTS):
        steep = (np.abs(np.diff(np.clip(values, -_RELEVANT, _RELEVANT))) > _STEEP).any(axis=0)
        if not steep.any() or len(points) > _MOST_POINTS:
            break
        added = (points[:-1][steep] + points[1:][steep]) / 2
        order = np.argsort(np.concatenate([points, added]))
        points = np.concatenate([points, added])[order]
        values = np.concatenate([values, [first(added), second(added)]], axis=1)[:, order]
    with np.errstate(invalid="ignore"):
        lead = values[0] - values[1]
        # Next to where doubles end, a curve has few digits left.
        clear = (np.abs(lead) > _NOISE) & (np.abs(values).min(axis=0) < 600)
    points, ahead = points[clear], lead[clear] > 0
    changes = np.flatnonzero(ahead[:-1] != ahead[1:])
    low, high = points[changes], points[changes + 1]
    while len(changes) and (high - low > 1e-15 * np.maximum(1, np.abs(low))).any():
        middle = (low + high) / 2
        same = (first(middle) > second(middle)) == ahead[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return ((low + high) / 2).tolist(), int(not ahead[0]) if len(ahead) else None
