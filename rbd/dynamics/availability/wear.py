"""A block whose repairs take away only a share of the age that it has gained since the last (Kijima 1989, type I).

After a failure at the operating time y its age is (1 − restoration)·y, whatever came before. So its failures form a
Markov chain in the operating time, whose renewal equation is solved cell by cell, twice, and extrapolated (Richardson).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan, quietly
from rbd.resources import report
from rbd.solvers.ctmc.chain import SIMULATE

_CELLS = 128, 256, 512, 1024, 2048, 4096
_AGREED = 1e-5


@dataclass(frozen=True)
class Onset:
    """The failures of a block in its first hours of operation: their expected number, and their rate.

    With a `restoration` of 1 that is the first failure alone, since all starts anew after it.
    """

    life: Lifespan
    restoration: float
    until: float

    def count(self, times: Floats) -> Floats:
        if not self.restoration:
            return self.life.cumulative_hazard(times)
        first = self.life.curve(times).q
        return first if self.restoration == 1 else first + _later(self)(times)

    def rate(self, times: Floats) -> Floats:
        first = np.nan_to_num((self.life.density if self.restoration else self.life.hazard)(times), posinf=0.0)
        return first if self.restoration in (0, 1) else first + np.maximum(_later(self)(times, 1), 0.0)


@lru_cache(maxsize=256)
def _later(onset: Onset) -> Any:
    """The expected number of failures after the first, as a spline."""
    from scipy.interpolate import CubicSpline

    first = onset.life.curve(np.array([onset.until])).q[0]
    counts = _extrapolated(lambda cells: _counts(onset, cells), lambda found: first + found[-1])
    return CubicSpline(np.linspace(0, onset.until, len(counts)), counts)


@lru_cache(maxsize=256)
def until_age(life: Lifespan, restoration: float, age: float) -> tuple[float, float]:
    """The expected operating time of a new block until it reaches that age, and its failures in that time."""
    time, failures = _extrapolated(lambda cells: _until_age(life, restoration, age, cells), lambda found: found)[0]
    return float(time), float(failures)


def _extrapolated(solve: Callable[[int], Floats], size: Callable[[Floats], Any]) -> Floats:
    """The values at the nodes, from ever more cells until they agree to a small share of their `size`."""
    coarse, best = solve(_CELLS[0] // 2), None
    for cells in _CELLS:
        report("solving a renewal equation")
        fine = solve(cells)
        before, best, coarse = best, (4 * fine[::2] - coarse) / 3, fine
        if before is not None and (np.abs(best[::2] - before) <= _AGREED * size(best)).all():
            return best
    raise LimitError("its imperfect repairs follow each other too closely to be counted exactly", hint=SIMULATE)


@quietly
def _until_age(life: Lifespan, restoration: float, age: float, cells: int) -> Floats:
    """The same, backwards from that age, for a block that starts at the age of each node."""
    nodes = np.linspace(0, age, cells + 1)
    hazards, found = np.append(0.0, life.cumulative_hazard(nodes[1:])), np.zeros((cells + 1, 2))
    for node in reversed(range(cells)):
        failed = -np.expm1(hazards[node] - hazards[node:])
        whole, part = np.divmod((1 - restoration) * (np.arange(cells - node) + 0.5), 1.0)
        targets, chances = whole.astype(int), np.diff(failed)
        onto = np.bincount(np.append(targets, targets + 1), np.append(chances * (1 - part), chances * part))
        own = np.array([np.trapezoid(1 - failed, dx=age / cells), failed[-1]])
        found[node] = (own + onto @ found[node : node + len(onto)]) / (1 - onto[0])
    return found[:1]


@quietly
def _counts(onset: Onset, cells: int) -> Floats:
    """The failures after the first, up to each node. Each failure is taken to fall in the middle of its cell."""
    life, nodes = onset.life, np.linspace(0, onset.until, cells + 1)
    first, later = np.diff(life.curve(nodes[1:]).q, prepend=0.0), np.zeros(cells)
    for cell, middle in enumerate((nodes[:-1] + nodes[1:]) / 2):
        hazards = life.cumulative_hazard(np.append(middle, nodes[cell + 1 :]) - onset.restoration * middle)
        following = np.diff(-np.expm1(hazards[0] - hazards))
        later[cell:] += (first[cell] + later[cell]) / (1 - following[0]) * following
    return np.append(0.0, np.cumsum(later))
