"""The kernel that gives equal states one number.

The hash table holds only numbers, four bytes each, and the states lie beside it in the order of their first appearance.
A look-up therefore touches two places in memory. Linear probing goes in rounds over a batch, so that both are asked for
well before their use and no branch depends on what they hold.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbd.solvers.runtime.intrinsics import prefetch
from rbd.solvers.runtime.tiers import compiled, inlined

Words = NDArray[np.int64]
Numbers = NDArray[np.int32]

FIRST = 2  # numbers 0 and 1 are the outcomes
_BATCH = 1024
_AHEAD = 48
SCRATCH = (2, _BATCH + _AHEAD)
_MIX = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_at = np.uint64  # an unsigned index spares the test for a negative one


@inlined
def _place(children: Words, i: int, words: int, size: int) -> Any:
    code = np.uint64(0)
    for word in range(words):
        code = (code ^ np.uint64(children[i * words + word])) * _MIX
        code ^= code >> _HALF
    return np.int64((((code * _MIX) >> _HALF) * np.uint64(size)) >> _HALF)


@inlined
def _claim(children: Words, child: int, words: int, table: Numbers, place: int, keys: Words, count: int) -> np.int64:
    """The number in that place, which is `count` and stands for the child if the place was free."""
    for word in range(words):
        keys[_at(count * words + word)] = children[_at(child * words + word)]
    found = min(_at(np.int64(table[_at(place)])), _at(count))  # a free place holds -1
    table[_at(place)] = found
    return np.int64(found)


@inlined
def _differs(children: Words, child: int, words: int, keys: Words, found: int) -> bool:
    difference = 0
    for word in range(words):
        difference |= keys[_at(found * words + word)] ^ children[_at(child * words + word)]
    return difference != 0


@inlined
def _number_batch(
    children: Words, words: int, table: Numbers, keys: Words, count: int, numbers: Numbers, scratch: Words
) -> int:
    places, waiting, n = scratch[0], scratch[1], 0
    for child in range(len(numbers)):
        places[child] = _place(children, child, words, len(table))
    for child in range(_AHEAD):
        prefetch(table, places[child])
    for child in range(len(numbers)):
        prefetch(table, places[child + _AHEAD])
        numbers[child] = found = _claim(children, child, words, table, places[child], keys, count)
        prefetch(keys, found * words)
        count += found == count
    for child in range(len(numbers)):
        waiting[_at(n)] = child
        n += _differs(children, child, words, keys, numbers[child])
    step = 0
    while n:  # those whose place is another state's try the next one
        tried, n, step = n, 0, step + 1
        for child in waiting[:tried]:
            place = places[_at(child)] + step
            place -= len(table) * (place >= len(table))
            numbers[_at(child)] = found = _claim(children, child, words, table, place, keys, count)
            prefetch(keys, found * words)
            count += found == count
        for child in waiting[:tried]:
            waiting[_at(n)] = child
            n += _differs(children, child, words, keys, numbers[_at(child)])
    return count


def _empty(table: Numbers, keys: Words, words: int) -> None:
    """Leave only the outcomes in the table."""
    for place in range(len(table)):
        table[place] = -1
    for word in range(FIRST * words):
        keys[word] = word == words
    for outcome in range(FIRST):
        place = _place(keys, outcome, words, len(table))
        table[(place + (table[place] >= 0)) % len(table)] = outcome


@compiled
def number(
    children: Words, words: int, table: Numbers, keys: Words, count: int, numbers: Numbers, scratch: Words
) -> int:
    """Write the number of each of `children` into `numbers`, and return how many numbers are now taken.

    `children` and `keys` are flat, with `words` words to a state. New states are added to `keys`, which has `count`
    so far and room for one more than can come. `table` is larger than that. A `count` of 0 starts a new table.
    """
    if count == 0:
        _empty(table, keys, words)
        count = FIRST
    for first in range(0, len(numbers), _BATCH):
        some, out = children[first * words :], numbers[first : first + _BATCH]
        if words == 1:  # the same, but compiled without the loops over words
            count = _number_batch(some, 1, table, keys, count, out, scratch)
        else:
            count = _number_batch(some, words, table, keys, count, out, scratch)
    return count
