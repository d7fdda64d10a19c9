"""A diagram's derivatives in long fixed-point numbers, for differences that cancel in pairs of doubles.

A number is a row of integer digits in base 2^28, the whole part last. A node's chance of having failed is
`likely + p · (unlikely − likely)`, as in `doubled`, and nodes share rows as in `curves`. The double p is three digits
that start at some place, so a node costs time in proportion to the length of a row.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rbd.resources import report, require_memory
from rbd.solvers.diagrams.doubled import WORK, Floats, Nodes, stretches
from rbd.solvers.runtime.tiers import Array, Tiered

_LONGEST = 36  # digits, which reach to near the end of the range of a double
_BITS = 28
_BASE = 1 << _BITS


def derivatives(
    nodes: Nodes, slots: NDArray[np.int32], r: Floats, q: Floats, wanted: NDArray[np.bool_]
) -> dict[int, float]:
    """dR/dr at one point, for those of the wanted variables for which it is found to 13 digits."""
    count, pool = len(slots), int(slots.max()) + 1
    require_memory(32 * count + 4 * _LONGEST * pool, WORK)
    reach, fatal = np.zeros(count), np.zeros(len(r))
    reach[-1] = 1
    _DESCEND(count, *nodes, r, q, reach, fatal)
    # A slope is seldom far below the chance to reach a node where the variable's failure ends the matter.
    guess = fatal[wanted & (fatal > 0)].min(initial=1e-30)
    margin = 1e13 * len(r) * 2.0**62  # a slope must be this many times 2^(−28 · length)
    for length in sorted({min(_LONGEST, math.ceil((math.log2(margin) - math.log2(guess)) / _BITS)), _LONGEST}):
        value, gap, slopes = np.zeros(pool * length, np.int32), np.zeros(2 * length + 2, np.int64), np.zeros(len(r))
        value[length - 1] = 1
        tables = (_digits(r, q, length), 0.5 ** (_BITS * np.arange(length)[::-1]), reach, value, gap, slopes)
        # All nodes of less reach together cannot move a slope by more than one rounding does, whatever their values.
        faint = math.ldexp(np.minimum(r, q)[wanted].min() / count, 62 - _BITS * length)
        for start, stop in stretches(count, length):
            _ASCEND((stop - start) * length, *nodes, slots, start, stop, faint, *tables)
            report(WORK, stop / count)
        sure = np.abs(slopes) > math.ldexp(margin, -_BITS * length)
        if sure[wanted].all():
            break
    return {int(variable): float(slopes[variable]) for variable in np.flatnonzero(wanted & sure)}


def _digits(r: Floats, q: Floats, length: int) -> NDArray[np.int64]:
    """Five words a variable: whether failing is the less likely, the place where that chance starts, and its digits."""
    small = np.minimum(r, q)
    place = np.minimum(length, 1 + -np.frexp(small)[1] // _BITS)
    words, rest = [q <= r, place], np.ldexp(small, _BITS * place)
    for _ in range(3):
        words.append(np.floor(rest))
        rest = (rest - words[-1]) * _BASE
    return np.stack(words, axis=1).astype(np.int64).ravel()


def _descend(variable: Array, failed: Array, works: Array, r: Array, q: Array, reach: Array, fatal: Array) -> None:
    for node in range(len(reach) - 1, 1, -1):
        reach[failed[node]] += reach[node] * q[variable[node]]
        reach[works[node]] += reach[node] * r[variable[node]]
        if failed[node] == 0:
            fatal[variable[node]] += reach[node]


def _ascend(
    variable: Array,
    failed: Array,
    works: Array,
    slots: Array,
    start: int,
    stop: int,
    faint: float,
    chance: Array,
    unit: Array,
    reach: Array,
    value: Array,
    gap: Array,
    slopes: Array,
) -> None:
    """`gap` holds the digits of the children's difference, and then enough zeros to shift them."""
    length = len(unit)
    for node in range(start, stop):
        if slots[node] < 0 or reach[node] < faint:
            continue
        down, up = value[slots[failed[node]] * length :], value[slots[works[node]] * length :]
        for j in range(length):
            gap[j] = down[j] - up[j]
        leading, j = 0, length
        while j and abs(leading) < _BASE:
            j -= 1
            leading = leading * _BASE + gap[j]
        slopes[variable[node]] += reach[node] * (leading + (gap[j - 1] / _BASE if j else 0.0)) * unit[j]
        at = 5 * variable[node]
        likely, sign = (up, 1) if chance[at] else (down, -1)
        first, second, third = sign * chance[at + 2], sign * chance[at + 3], sign * chance[at + 4]
        here, shifted, carry = value[slots[node] * length :], gap[chance[at + 1] :], 0
        for j in range(length):
            carry += likely[j] + first * shifted[j] + second * shifted[j + 1] + third * shifted[j + 2]
            here[j] = carry & (_BASE - 1)
            carry >>= _BITS
        if carry:  # rounding has led below 0
            here[length - 1] -= _BASE


_DESCEND = Tiered(_descend)
_ASCEND = Tiered(_ascend)
