"""The kernel that gives equal states one number.

The hash table holds only numbers, four bytes each, and the states lie beside it in the order of their first appearance.
A look-up therefore touches two places in memory, and both are asked for some look-ups ahead of their use.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rbd.engine.compiling import kernel
from rbd.engine.frontier.intrinsics import prefetch

Words = NDArray[np.int64]
Numbers = NDArray[np.int32]

FIRST = 2  # numbers 0 and 1 are the outcomes
_BATCH = 1024
_AHEAD = 16
SCRATCH = (2, _BATCH + 2 * _AHEAD)
_MIX = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@kernel(inline="always")
def _place(children: Words, i: int, words: int, size: int) -> int:
    code = np.uint64(0)
    for word in range(words):
        code = (code ^ np.uint64(children[i * words + word])) * _MIX
        code ^= code >> _HALF
    return np.int64((((code * _MIX) >> _HALF) * np.uint64(size)) >> _HALF)


@kernel(inline="always")
def _number_batch(
    children: Words, words: int, table: Numbers, keys: Words, count: int, numbers: Numbers, scratch: Words
) -> int:
    places, waiting, n, size = scratch[0], scratch[1], 0, len(table)
    for i in range(len(numbers)):
        places[i] = _place(children, i, words, size)
    for i in range(len(numbers)):
        first = children[i * words]
        numbers[i] = first & 1
        waiting[np.uint64(n)], places[np.uint64(n)] = i, places[i]
        n += first >= FIRST
    for i in range(2 * _AHEAD):
        places[np.uint64(n + i)] = 0
        prefetch(table, places[i])
    for j in range(n):
        prefetch(table, places[j + 2 * _AHEAD])
        prefetch(keys, table[np.uint64(places[j + _AHEAD])] * words)
        child, place = waiting[j], places[j]
        for word in range(words):  # written as if new, so that a free place and a hit take the same branch
            keys[np.uint64(count * words + word)] = children[np.uint64(child * words + word)]
        while True:
            held = np.int64(table[np.uint64(place)])
            found, difference = held | (count & -np.int64(held == 0)), 0
            for word in range(words):
                difference |= keys[np.uint64(found * words + word)] ^ children[np.uint64(child * words + word)]
            if difference == 0:
                break
            place = place + 1 if place + 1 < size else 0
        table[np.uint64(place)] = numbers[np.uint64(child)] = found
        count += held == 0
    return count


@kernel(_nrt=False, error_model="numpy")
def number(
    children: Words, words: int, table: Numbers, keys: Words, count: int, numbers: Numbers, scratch: Words
) -> int:
    """Write the number of each of `children` into `numbers`, and return how many numbers are now taken.

    `children` and `keys` are flat, with `words` words to a state. New states are added to `keys`, which has `count`
    so far and room for one more than can come. `table` starts as zeros and is larger than that.
    """
    for start in range(0, len(numbers), _BATCH):
        some, out = children[start * words :], numbers[start : start + _BATCH]
        if words == 1:  # the same, but compiled without the loops over words
            count = _number_batch(some, 1, table, keys, count, out, scratch)
        else:
            count = _number_batch(some, words, table, keys, count, out, scratch)
    return count
