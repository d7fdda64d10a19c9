"""Adaptive integration on Chebyshev panels (Clenshaw and Curtis 1960), one call of the integrand a round.

The nodes of a panel include both its ends, so that no step of a monotone function can hide between panels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rbd.errors import LimitError
from rbd.model.law import Floats

Function = Callable[[Floats], Floats]

EPSILON = 2.0**-52
TINY = 1e-290  # doubles below this are about to lose digits
DEGREE = 24
NODES = np.sin(np.linspace(0, np.pi / 2, DEGREE + 1)) ** 2  # on [0, 1]

_ORDERS = np.arange(DEGREE + 1)
_HALVED = np.where(_ORDERS % DEGREE == 0, 0.5, 1.0)
TO_COEFFICIENTS = np.cos(np.outer(_ORDERS[::-1], _ORDERS) * np.pi / DEGREE) * np.outer(_HALVED, _HALVED) * 2 / DEGREE
WEIGHTS = TO_COEFFICIENTS[:, ::2] @ (1 / (1 - _ORDERS[::2] ** 2.0))

TOLERANCE = 2e-11
_MAX_PANELS = 200_000
_FIRST_POWERS, _MORE_POWERS, _LAST_POWER = np.arange(-8.0, 21), 60, 500  # of 4, in hours


def panel_nodes(low: Floats, high: Floats) -> Floats:
    """A row of nodes for each panel. The outer ones lie just inside, on the panel's own side of a jump."""
    inset = np.minimum(8 * EPSILON * np.abs(np.stack([low, high])), (high - low) / 4)
    nodes = low[:, None] + (high - low)[:, None] * NODES
    return np.clip(nodes, (low + inset[0])[:, None], (high - inset[1])[:, None])


def roughness(values: Floats) -> Floats:
    """How far the polynomial through each row may be from the function: the size of its last coefficients."""
    return np.abs(values @ TO_COEFFICIENTS[:, -3:]).max(axis=-1)


class QuadratureRule(NamedTuple):
    """An `integral`, and the `nodes` and `weights` that gave it. They serve for functions of the same kind."""

    integral: float
    nodes: Floats
    weights: Floats


def integrate(function: Function, edges: Floats, work: str, tolerance: float = TOLERANCE) -> QuadratureRule:
    """The integral of a function that is never negative, from the first edge to the last, by default to 1e-10.

    Panels are halved until their estimated errors add up to less than the relative `tolerance`.
    """
    low, high = edges[:-1], edges[1:]
    total, spent, panels = 0.0, 0.0, 0
    kept = []
    while low.size:
        panels += low.size
        nodes = panel_nodes(low, high)
        values = function(nodes.ravel()).reshape(nodes.shape)
        if panels > _MAX_PANELS + edges.size or not np.isfinite(values).all():
            raise LimitError(f"{work} cannot be integrated to 9 digits", hint="'rbd simulate' gives an estimate.")
        areas, errors = (high - low) * (values @ WEIGHTS), (high - low) * roughness(values)
        allowed = max(tolerance * (total + areas.sum()) - spent, 0.0)
        share = 1.0 if errors.sum() <= allowed else 0.5 / low.size
        done = (errors <= allowed * share) | (high - low <= 64 * EPSILON * high)
        total, spent = total + areas[done].sum(), spent + errors[done].sum()
        kept.append((nodes[done].ravel(), np.outer((high - low)[done], WEIGHTS).ravel()))
        middle = np.where(low > 0, (low + high) / 2, high / 8)[~done]
        low, high = np.concatenate([low[~done], middle]), np.concatenate([middle, high[~done]])
    return QuadratureRule(float(total), *map(np.concatenate, zip(*kept, strict=True)))


def scan(
    function: Function, early: Callable[[Floats, Floats], bool], late: Callable[[Floats, Floats], bool]
) -> tuple[Floats, Floats]:
    """Times a factor of 4 apart and the values there, reaching out until they are `early` and `late` enough."""
    powers = _FIRST_POWERS
    values = function(4.0**powers)
    while powers[-1] < _LAST_POWER and not late(4.0**powers, values):
        more = powers[-1] + np.arange(1, _MORE_POWERS + 1)
        powers, values = np.concatenate([powers, more]), np.concatenate([values, function(4.0**more)])
    while powers[0] > _MORE_POWERS - _LAST_POWER and not early(4.0**powers, values):
        more = powers[0] - np.arange(_MORE_POWERS, 0, -1)
        powers, values = np.concatenate([more, powers]), np.concatenate([function(4.0**more), values])
    return 4.0**powers, values


def area_under(survival: Function, kinks: Iterable[float] = (), tolerance: float = 0.0) -> float:
    """The integral from 0 to infinity of a function that never rises: a mean life, which may be infinite."""
    times, values = scan(survival, lambda t, r: t[0] < (t * r).max(), lambda t, r: r[-1] < TINY)
    if not (values[1:] <= values[:-1] * (1 + 1e-6) + TINY).all():
        raise LimitError("the mean life cannot be computed: a law gives a reliability that is undefined or rises")
    least = float((times * values).max())
    last = int(np.count_nonzero(values >= TINY)) - 1
    if last < 0:
        return 0.0
    tail = 0.0
    if last == times.size - 1 or values[last] < 1e3 * TINY:
        tail = _power_tail(times[: last + 1], values[: last + 1], least)
        times, values = times[: last + 1], values[: last + 1]
    if math.isinf(tail):
        return tail
    # What is cut off on the right is bounded by the values at the scanned times.
    beyond = np.cumsum((3 * times * values)[::-1])[::-1]
    end = min(int(np.count_nonzero(beyond > 1e-14 * least)), times.size - 1)
    start = max(int(np.count_nonzero(times < least)) - 1, 0)
    inner = [kink for kink in kinks if 0 < kink < times[end]]
    edges = np.unique(np.concatenate([[0.0], times[start : end + 1], inner]))
    # Over the fourth root of the time, an early F that grows as a broken power of it is nearly smooth.
    area = integrate(lambda x: 4 * x**3 * survival(x**4), edges**0.25, "the mean life", tolerance or TOLERANCE)
    return area.integral + tail


def _power_tail(times: Floats, values: Floats, least: float) -> float:
    """The area after the last time, where doubles end. It is known if the function falls as a power of the time."""
    span = min(40, (times.size - 1) // 2)
    if not span:
        return 0.0
    logs = np.log(values[[-1 - 2 * span, -1 - span, -1]])
    earlier, later = -np.diff(logs) / (span * math.log(4)) - 1
    last, drift = float(times[-1] * values[-1]), abs(later - earlier)
    if later < 1e-12 and (later <= earlier + 1e-12):
        return math.inf
    if later > 0 and last / later <= 1e-13 * least:
        return 0.0
    if later > 0 and last * (drift + 1e-15) / later**2 <= 5e-10 * (least + last / later):
        return last / later
    raise LimitError(
        f"the mean life cannot be computed: much of it lies beyond {times[-1]:.0e} h, and it may be infinite",
        hint="Check the parameters of the laws; their tails are extremely heavy.",
    )
