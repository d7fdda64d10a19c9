"""Searches along one parameter. They only compare values, so these may be of any size or kind."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

from rbd.design.space.axes import Axis

Height = Callable[[Decimal], Any]


def edge(axis: Axis, holds: Callable[[Decimal], bool], outside: Decimal, inside: Decimal) -> Decimal:
    """By bisection, a value at which `holds` is true and next to which, towards `outside`, it is false."""
    while (middle := axis.between(outside, inside)) is not None:
        outside, inside = (outside, middle) if holds(middle) else (middle, inside)
    return inside


def tidy_edge(axis: Axis, holds: Callable[[Decimal], bool], outside: Decimal, inside: Decimal) -> Decimal:
    """The `edge`, or the round number next to it if `holds` is true there too."""
    value = edge(axis, holds, outside, inside)
    near = axis.nearest(Decimal(f"{value:.12g}")) if axis.continuous else value
    return near if holds(near) else value


def peak(axis: Axis, height: Height, before: Decimal, best: Decimal, after: Decimal) -> Decimal:
    """A local maximum between `before` and `after`, neither of which is higher than `best`."""
    while True:
        if abs(best - before) > abs(after - best):
            before, after = after, before
        if (probe := axis.between(best, after)) is None:
            if (probe := axis.between(before, best)) is None:
                return best
            before, after = after, before
        before, best, after = (best, probe, after) if height(probe) > height(best) else (before, best, probe)


def with_peaks(axis: Axis, height: Height, samples: Iterable[Decimal]) -> Iterator[Decimal]:
    """`samples`, and after them, as soon as they show one, each local maximum between them."""
    last: list[Decimal] = []
    for sample in samples:
        yield sample
        last = [*last[-2:], sample] if last else [sample, sample]
        if len(last) == 3 and _stands_out(height, *last):
            yield peak(axis, height, *last)
    if len(last) == 3 and _stands_out(height, last[1], last[2], last[2]):
        yield peak(axis, height, last[1], last[2], last[2])


def _stands_out(height: Height, before: Decimal, middle: Decimal, after: Decimal) -> bool:
    sides = height(before), height(after)
    return height(middle) >= max(sides) and height(middle) > min(sides)
