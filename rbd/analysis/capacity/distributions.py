"""Distributions of capacities, and those of their least, their sum and their flow.

Chances are only multiplied and added, so the smallest keep their digits. One below 1e-300 is dropped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rbd.model.capacity.scale import Wholes
from rbd.model.capacity.sweep import HINT, FlowDiagram
from rbd.model.law import Floats
from rbd.resources import report, require_memory

_FAINT = 1e-300
_WORK = "the table of capacities"
_SPARSE = 40  # cells of a lattice that cost as much as one pair of levels that has to be sorted


def _gathered(positions: Wholes, weights: Floats, length: int = 0) -> Floats:
    """The sum of the weights at each position."""
    return np.asarray(np.bincount(positions, weights, length), float)


class Outcomes(NamedTuple):
    """Rising `values` and their `chances`."""

    values: Wholes
    chances: Floats

    @classmethod
    def of(cls, values: Wholes, chances: Floats) -> Outcomes:
        """From values in any order, which may repeat."""
        distinct, which = np.unique(values, return_inverse=True)
        return cls(distinct, _gathered(which, chances, len(distinct))).pruned()

    def pruned(self) -> Outcomes:
        kept = self.chances > _FAINT
        return self if kept.all() else Outcomes(self.values[kept], self.chances[kept])

    def times(self, weight: float) -> Outcomes:
        return Outcomes(self.values, self.chances * weight)

    def at(self, values: Wholes) -> Floats:
        """The chances of these rising values, among which are all its own."""
        return _gathered(np.searchsorted(values, self.values), self.chances, len(values))


def mixture(parts: Iterable[Outcomes]) -> Outcomes:
    """Of cases that exclude each other, each weighted already."""
    return Outcomes.of(*map(np.concatenate, zip(*parts, strict=True)))


def least(parts: Sequence[Outcomes]) -> Outcomes:
    while len(parts) > 1:
        report("finding the least capacity")
        parts = [*map(_lesser, parts[::2], parts[1::2]), *parts[len(parts) // 2 * 2 :]]
    return parts[0]


def _lesser(first: Outcomes, second: Outcomes) -> Outcomes:
    values = np.union1d(first.values, second.values)
    one, other = first.at(values), second.at(values)
    one_on, other_on = np.cumsum(one[::-1])[::-1], np.cumsum(other[::-1])[::-1]
    return Outcomes(values, one * other_on + other * np.append(one_on[1:], 0.0)).pruned()


def total(parts: Sequence[Outcomes], top: int) -> Outcomes:
    """The sum, in which `top` stands for no limit."""
    unlimited, rest = 0.0, 1.0
    for part in parts:
        beyond = part.values >= top
        unlimited, rest = (
            unlimited * part.chances.sum() + rest * part.chances[beyond].sum(),
            rest * part.chances[~beyond].sum(),
        )
    if not unlimited:
        return _finite_total(parts) if rest else Outcomes(parts[0].values[:0], np.zeros(0))
    ends = [Outcomes(np.array([top], parts[0].values.dtype), np.array([unlimited]))]
    if rest:
        ends.append(_finite_total([Outcomes(*(row[part.values < top] for row in part)) for part in parts]))
    return mixture(ends)


def _finite_total(parts: Sequence[Outcomes]) -> Outcomes:
    """Level by level while the levels are few and far apart, and on a lattice once that is cheaper."""
    step = math.gcd(*(int(np.gcd.reduce(part.values - part.values[0])) for part in parts)) or 1
    waiting = sorted(parts, key=lambda part: (len(part.values), -int(part.values[-1] - part.values[0])))
    made = waiting.pop()
    while waiting and len(made.values):
        report("adding up capacities", 1 - len(waiting) / len(parts))
        if _span(made, step) + _span(waiting[-1], step) <= _SPARSE * len(made.values) + 2000:
            made = _on_a_lattice(made, waiting, step)
        else:
            part = waiting.pop()
            require_memory(64 * len(made.values) * len(part.values), _WORK, HINT)
            sums, chances = np.add.outer(part.values, made.values), np.outer(part.chances, made.chances)
            made = Outcomes.of(sums.ravel(), chances.ravel())
    return made


def _span(part: Outcomes, step: int) -> int:
    return int(part.values[-1] - part.values[0]) // step + 1


def _on_a_lattice(start: Outcomes, waiting: list[Outcomes], step: int) -> Outcomes:
    """Add those of `waiting` that fit on the lattice, and take them off that list."""
    first = int(start.values[0])
    cells = _gathered(((start.values - first) // step).astype(np.intp), start.chances)
    while waiting and (span := _span(waiting[-1], step)) <= _SPARSE * max(len(cells), len(start.values)) + 2000:
        part = waiting.pop()
        report("adding up capacities")
        require_memory(48 * (len(cells) + span), _WORK, HINT)
        shifts = ((part.values - part.values[0]) // step).astype(np.intp)
        # Scaled up, so that no product is subnormal, which is slow.
        weights, sums = part.chances * 2.0**1000, np.zeros(len(cells) + span - 1)
        if span < 4 * len(shifts) and span > 16:
            sums = np.convolve(cells, _gathered(shifts, weights))
        else:
            for shift, weight in zip(shifts.tolist(), weights.tolist(), strict=True):
                sums[shift : shift + len(cells)] += weight * cells
        kept = sums > _FAINT * 2.0**1000
        low, high = int(kept.argmax()), len(kept) - int(kept[::-1].argmax())
        cells, first = sums[low:high] * 2.0**-1000, first + int(part.values[0]) + low * step
    return Outcomes(np.arange(len(cells)).astype(start.values.dtype) * step + first, cells).pruned()


def repeated(part: Outcomes, count: int, join: Callable[[Sequence[Outcomes]], Outcomes]) -> Outcomes:
    """`join` of that many copies, by doubling."""
    made = part
    for digit in bin(count)[3:]:
        made = join([made, made, *[part] * int(digit)])
        made = made.times(1 / made.chances.sum())
    return made


def binomial(part: Outcomes, count: int, need: int, top: int) -> Outcomes:
    """The sum of copies that carry one amount or nothing, if `need` of them work."""
    from scipy.stats import binom

    q, r = part.chances
    reach = 40 * math.sqrt(count * r * q) + 700
    require_memory(int(200 * min(count, reach)), _WORK, HINT)
    working = np.arange(max(0, int(count * r - reach)), min(count, int(count * r + reach)) + 1)
    chances = binom.pmf(count - working, count, q) if q < r else binom.pmf(working, count, r)
    counted = np.where(working < need, 0, np.minimum(working, 1 if part.values[1] >= top else count))
    return Outcomes.of(counted.astype(part.values.dtype) * part.values[1], chances)


def vote(parts: Sequence[Outcomes], need: int, base: Outcomes, top: int) -> Outcomes:
    """`base` and the sum, if `need` of the parts carry anything. Counts are followed while they can still matter."""
    sums, lost = {0: base}, 0.0  # by the number that work, up to `need`
    for done, part in enumerate(parts, 1):
        q = float(part.chances[0]) if not part.values[0] else 0.0
        working = Outcomes(*(row[bool(q) :] for row in part))
        cases: dict[int, list[Outcomes]] = {}
        for count, so_far in sums.items():
            cases.setdefault(min(count + 1, need), []).append(total([so_far, working], top))
            if count + len(parts) - done >= need:
                cases.setdefault(count, []).append(so_far.times(q))
            else:
                lost += q * so_far.chances.sum()
        sums = {count: mixture(each) for count, each in cases.items()}
    return mixture([Outcomes(base.values * 0, np.array([lost])), *sums.values()])


def flow(diagram: FlowDiagram, parts: Sequence[Outcomes]) -> Outcomes:
    chances = np.ones(1)
    for layer in diagram.layers:
        chances = _gathered(layer.onward.ravel(), np.outer(chances, parts[layer.operand].at(layer.levels)).ravel())
    return Outcomes.of(diagram.values, chances)
