"""The kernel that takes boundary states through one decision.

A state is a few words of 62 bits, cut into equal fields; bit 62 of the first word is always set, so that 0 and 1 can
stand for the two outcomes. After the fields comes one bit for each mirrored variable that is decided and still needed.

With two-way links only, a field is a boundary vertex. It names the *root* of its class of connected vertices, which is
the member in the lowest field. A root names itself, or has all bits set if its class holds a terminal. One less than
that is a failed vertex.

Otherwise a field is a *column*: a set of *rows*, the vertices that can still be fed, any of which would make the
column's vertex live. It is just LIVE once that has happened. After the columns come the *duties*, which are the
columns of the targets that are not yet live, and then the counters of the votes.

Each instruction runs over a whole batch of states, in loops without branches that compile to vector code. They
change a value by arithmetic: `x[i] = y if c else x[i]` would compile to a masked store, which is slow on many chips.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbd.solvers.runtime.intrinsics import lowest_bit
from rbd.solvers.runtime.tiers import compiled

Words = NDArray[np.int64]

WORD = 62
USED = 1 << WORD
FAILED, WORKS, OPEN = 0, 1, 2
LIVE = 1
BATCH = 256
_SMALL = (1 << 31) - 1  # a mask that changes no index, but tells LLVM that a 32-bit product will do

# An instruction is (code, guard, a, b, c). Its guard is the number of a mirror bit, or one of these: DECIDED holds if
# the variable of the level works; IF_UP and IF_DOWN leave the instruction out altogether for its other value.
ALWAYS, DECIDED, IF_UP, IF_DOWN = -1, -2, -3, -4
PUT = 0  # field a becomes b where the guard holds, and c elsewhere
REMEMBER = 1  # mirror bit a becomes b where the guard holds, and 0 elsewhere
JOIN = 2  # unite the classes of fields a and b
UNITED = 3  # the network works if just one class holds terminals
LEAVE = 4  # field a leaves its class; the network has failed if a class with a terminal ends with it
FEED = 5  # column a feeds row b
COPY = 6  # column b becomes column a where the guard holds, and empty elsewhere
SHUT = 7  # row a can no longer be fed
TALLY = 8  # move column a, if live, into counter b, up to c
FIRE = 9  # row a becomes live if counter b has reached c
MOOT = 10  # if no column holds row a, clear counter b and column c (unless negative)
OBLIGE = 11  # column a becomes a duty
TIDY = 12  # put the duties into one standard form; if a, no more will come, so that having none is success
STARVED = 13  # the network has failed if no column is live
END = 14  # the network has failed


class Layout(NamedTuple):
    """How a state is cut up. `dead` is the code of a failed vertex, or -1."""

    words: int
    bits: int
    per_word: int
    columns: int
    duties: int
    first_mirror: int
    dead: int


def _ones(layout: Layout, word: int, fields: int) -> int:
    """The lowest bit of each of the first `fields` fields that lie in this word."""
    count = max(0, min(layout.per_word, fields - word * layout.per_word))
    return ((1 << (count * layout.bits)) - 1) // ((1 << layout.bits) - 1)


def _read(states: Words, n: int, layout: Layout, field: int, out: Words) -> None:
    word, shift, mask = field // layout.per_word, field % layout.per_word * layout.bits, (1 << layout.bits) - 1
    for i in range(n):
        out[i] = (states[word, i] >> shift) & mask


def _write_bits(states: Words, n: int, word: int, shift: int, mask: int, values: Words) -> None:
    for i in range(n):
        states[word, i] = (states[word, i] & ~(mask << shift)) | (values[i] << shift)


def _write(states: Words, n: int, layout: Layout, field: int, values: Words) -> None:
    word, shift = field // layout.per_word, field % layout.per_word * layout.bits
    _write_bits(states, n, word, shift, (1 << layout.bits) - 1, values)


def _choose(n: int, on: Words, yes: int, no: int, out: Words) -> None:
    for i in range(n):
        out[i] = yes if on[i] else no


def _decide(n: int, fate: Words, values: Words, value: int, outcome: int) -> None:
    """Give `outcome` to the open states whose entry of `values` is `value`."""
    for i in range(n):
        fate[i] -= (OPEN - outcome) & -((fate[i] == OPEN) & (values[i] == value))


def _equal_fields(word: int, value: int, ones: int, bits: int) -> int:
    """The lowest bit of each field that holds `value`."""
    high = ones << (bits - 1)
    differences = word ^ (value * ones)
    return (~(((differences & (high - ones)) + (high - ones)) | differences) & high) >> (bits - 1)


def _bit_of(field: int, word: int, layout: Layout) -> int:
    """The lowest bit of a field, or 0 if it lies in another word."""
    place = field - word * layout.per_word
    return ((place >= 0) & (place < layout.per_word)) << ((place & 63) * (layout.bits & 63) & 63)


def _filled(lowest: int, bits: int) -> int:
    """All bits of the fields with these lowest bits."""
    return (lowest << bits) - lowest


def _rename(row: Words, n: int, layout: Layout, word: int, keep: Words, lose: Words, marked: Words) -> None:
    """In one word, give the class of `lose` to `keep`. `marked` carries its mark on to the lower words."""
    bits, ones = layout.bits, _ones(layout, word, layout.columns)
    for i in range(n):
        old, x, y = row[i], keep[i] & _SMALL, lose[i] & _SMALL
        root = _filled(_bit_of(y, word, layout), bits) & -(x != y)
        marked[i] = mark = marked[i] - ((root != 0) & ((old & root) == root))
        moved = _filled(_equal_fields(old, y, ones, bits), bits) | root
        row[i] = (old & ~moved) | (x * ones & moved) | (_filled(_bit_of(x, word, layout), bits) & mark)


def _join(states: Words, n: int, layout: Layout, a: int, b: int, on: Words, spare: Words) -> None:
    bits, mask, dead = layout.bits, (1 << layout.bits) - 1, layout.dead
    keep, lose, marked = spare[0], spare[1], spare[2]
    row_a, shift_a = states[a // layout.per_word], a % layout.per_word * bits
    row_b, shift_b = states[b // layout.per_word], b % layout.per_word * bits
    for i in range(n):
        x, y = (row_a[i] >> shift_a) & mask, (row_b[i] >> shift_b) & mask
        joined = (on[i] != 0) & (x != dead) & (y != dead)
        x, y = (a if x == mask else x), (b if y == mask else y)
        keep[i], lose[i], marked[i] = min(x, y), (max(x, y) if joined else min(x, y)), 0
    for back in range(layout.words - 1, -1, -1):  # LLVM would not vectorise a loop written out inside this one,
        word = back & _SMALL  # nor run the vector code if it saw that the words go backwards
        _rename(states[word], n, layout, word, keep, lose, marked)


def _leave(states: Words, n: int, layout: Layout, a: int, fate: Words, spare: Words) -> None:
    """If field a is a root, the next member inherits its class and its mark."""
    bits, mask = layout.bits, (1 << layout.bits) - 1
    mark, heir = spare[0], spare[1]
    home, shift = a // layout.per_word, a % layout.per_word * bits
    for i in range(n):
        mark[i], heir[i] = -((states[home, i] >> shift) & mask == mask), -1
        states[home, i] = (states[home, i] & ~(mask << shift)) | (a << shift)
    reciprocal = 4096 // bits + 1
    for word in range(home, layout.words):
        ones, first, own = _ones(layout, word, layout.columns), word * layout.per_word, _bit_of(a, word, layout)
        for i in range(n):
            old, known = states[word, i], heir[i]
            members = _equal_fields(old, a, ones, bits) & ~own
            found = (known < 0) & (members != 0)
            heir[i] = root = known + ((first + 1 + (lowest_bit(members) * reciprocal >> 12)) & -found)
            moved, marked = _filled(members, bits), _filled(members & -members, bits) & mark[i] & -found
            states[word, i] = (old & ~moved) | (root * ones & moved) | marked
    for i in range(n):
        fate[i] &= ~(OPEN & mark[i] & -(heir[i] < 0))


def _count_marks(states: Words, n: int, layout: Layout, out: Words) -> None:
    """How many classes hold terminals: 0, 1, or something larger."""
    for word in range(layout.words):
        ones = _ones(layout, word, layout.columns)
        for i in range(n):
            marks = _equal_fields(states[word, i], (1 << layout.bits) - 1, ones, layout.bits)
            out[i] = (out[i] if word else 0) + (marks != 0) + ((marks & (marks - 1)) != 0)


def _feed(states: Words, n: int, layout: Layout, row: int, feeders: Words) -> None:
    """Add `feeders` to every column and duty that holds `row`."""
    for word in range(layout.words):
        ones = _ones(layout, word, layout.columns + layout.duties)
        for i in range(n):
            old = states[word, i]
            fed = (old >> row) & ones
            states[word, i] = (old & ~((fed << layout.bits) - fed) if feeders[i] == LIVE else old) | fed * feeders[i]


def _held(states: Words, n: int, layout: Layout, row: int, fields: int, out: Words) -> None:
    """Not zero where one of the first `fields` fields holds `row`."""
    for word in range(layout.words):
        bits = _ones(layout, word, fields) << row
        for i in range(n):
            out[i] = (out[i] if word else 0) | (states[word, i] & bits)


def _mask(n: int, values: Words, on: Words) -> None:
    for i in range(n):
        values[i] = values[i] if on[i] else 0


def _tidy(states: Words, n: int, layout: Layout, fate: Words, duties: Words) -> None:
    """Fail on an empty duty; drop each that another implies; sort the rest into `duties`, with LIVE as padding."""
    for duty in range(layout.duties):
        _read(states, n, layout, layout.columns + duty, duties[duty])
        _decide(n, fate, duties[duty], 0, FAILED)
    for i in range(n if layout.duties > 1 else 0):
        kept = 0
        for duty in range(layout.duties):  # insertion sort, which puts a subset before its supersets
            rows, at = duties[duty, i], kept
            duties[duty, i] = LIVE
            if rows != LIVE:
                while at and duties[at - 1, i] > rows:
                    duties[at, i] = duties[at - 1, i]
                    at -= 1
                duties[at, i] = rows
                kept += 1
        count, kept = kept, 0
        for duty in range(count):
            rows, implied = duties[duty, i], False
            duties[duty, i] = LIVE
            for earlier in range(kept):
                implied |= (duties[earlier, i] & ~rows) == 0
            if not implied:
                duties[kept, i] = rows
                kept += 1
    for duty in range(layout.duties):
        _write(states, n, layout, layout.columns + duty, duties[duty])


def _forget_winners(states: Words, n: int, layout: Layout, duties: Words) -> None:
    """A row that is in every duty ends the matter when it becomes live, so it is all one what else it would feed."""
    winners = duties[0]
    for duty in range(1, layout.duties):
        for i in range(n):
            winners[i] &= -1 if duties[duty, i] == LIVE else duties[duty, i]
    for word in range(layout.words):
        ones = _ones(layout, word, layout.columns)
        for i in range(n):
            states[word, i] &= ~(winners[i] * ones)


def _run_vote(states: Words, n: int, layout: Layout, code: int, a: int, b: int, c: int, spare: Words) -> None:
    count, column, held = spare[0], spare[1], spare[2]
    counter = layout.columns + layout.duties + b
    _read(states, n, layout, counter, count)
    if code == TALLY:
        _read(states, n, layout, a, column)
        for i in range(n):
            count[i] = min(c, count[i] + (column[i] == LIVE))
            column[i] &= ~LIVE
        _write(states, n, layout, a, column)
    elif code == FIRE:
        for i in range(n):
            column[i] = count[i] == c
        _feed(states, n, layout, a, column)
    else:
        _held(states, n, layout, a, layout.columns + layout.duties, held)
        _mask(n, count, held)
        if c >= 0:
            _read(states, n, layout, c, column)
            _mask(n, column, held)
            _write(states, n, layout, c, column)
    _write(states, n, layout, counter, count)


def _run_reach(
    states: Words, n: int, layout: Layout, code: int, a: int, b: int, on: Words, fate: Words, spare: Words
) -> None:
    values = spare[0]
    if code in (FEED, COPY):
        _read(states, n, layout, a, values)
        _mask(n, values, on)
        if code == FEED:
            _feed(states, n, layout, b, values)
        else:
            _write(states, n, layout, b, values)
    elif code == SHUT:
        for word in range(layout.words):
            kept = ~(_ones(layout, word, layout.columns + layout.duties) << a)
            for i in range(n):
                states[word, i] &= kept
    elif code == STARVED:
        _held(states, n, layout, np.int64(0), layout.columns, values)  # type: ignore[arg-type]
        _decide(n, fate, values, 0, FAILED)
    else:
        _tidy(states, n, layout, fate, spare)
        if code == OBLIGE:
            _read(states, n, layout, a, values)
            _write(states, n, layout, layout.columns + layout.duties - 1, values)
        elif a:
            _decide(n, fate, values, LIVE, WORKS)
            _forget_winners(states, n, layout, spare)


def _run(states: Words, n: int, layout: Layout, instruction: Words, up: int, scratch: Words) -> None:
    code, guard, a, b, c = instruction[0], instruction[1], instruction[2], instruction[3], instruction[4]
    if guard == (IF_DOWN if up else IF_UP):
        return
    fate, on, spare, values = scratch[0], scratch[1], scratch[2:], scratch[2]
    if guard < 0:
        for i in range(n):
            on[i] = up | (guard != DECIDED)
    else:
        word, shift = divmod(layout.first_mirror + guard, WORD)
        for i in range(n):
            on[i] = (states[word, i] >> shift) & 1
    if code == PUT:
        _choose(n, on, b, c, values)
        _write(states, n, layout, a, values)
    elif code == REMEMBER:
        word, shift = divmod(layout.first_mirror + a, WORD)
        _choose(n, on, b, c, values)
        _write_bits(states, n, word, shift, np.int64(1), values)  # type: ignore[arg-type]
    elif code == JOIN:
        _join(states, n, layout, a, b, on, spare)
    elif code == UNITED:
        _count_marks(states, n, layout, values)
        _decide(n, fate, values, 1, WORKS)
    elif code == LEAVE:
        _leave(states, n, layout, a, fate, spare)
    elif code == END:
        _decide(n, fate, on, 1, FAILED)
    elif TALLY <= code <= MOOT:
        _run_vote(states, n, layout, code, a, b, c, spare)
    else:
        _run_reach(states, n, layout, code, a, b, on, fate, spare)


def _load(states: Words, n: int, words: int, keys: Words) -> None:
    if words == 1:  # the same, but without a stride
        for i in range(n):
            states[0, i] = keys.flat[i]
        return
    for word in range(words):
        for i in range(n):
            states[word, i] = keys[i, word]


def _stored(word: int, fate: int, ended: int) -> int:
    """Its arguments are read whatever the fate, which spares a masked load."""
    return word if fate == OPEN else ended


def _store(states: Words, n: int, words: int, fate: Words, keys: Words) -> None:
    if words == 1:
        for i in range(n):
            keys.flat[i] = _stored(states[0, i], fate[i], fate[i])
        return
    for word in range(words):
        for i in range(n):
            keys[i, word] = _stored(states[word, i], fate[i], fate[i] * (word == 0))


def scratch_for(layout: Layout) -> Words:
    """The working rows that `expand` needs."""
    return np.zeros((layout.words + 2 + max(4, layout.duties), BATCH), np.int64)


@compiled
def expand(keys: Words, instructions: Words, shape: Words, first: int, scratch: Words, children: Words) -> None:
    """Put into `children[0]` what the states become if the decided variable is `first`, and so on: 0 fails, 1 works."""
    layout = Layout(shape[0], shape[1], shape[2], shape[3], shape[4], shape[5], shape[6])
    words, states, rest = layout.words, scratch[: layout.words], scratch[layout.words :]
    fate = rest[0]
    for start in range(0, len(keys), BATCH):
        parents = keys[start : start + BATCH]
        n = len(parents)
        for branch in range(len(children)):
            _load(states, n, words, parents)
            for i in range(n):
                fate[i] = OPEN
            for index in range(len(instructions)):
                _run(states, n, layout, instructions[index], first + branch, rest)
            _store(states, n, words, fate, children[branch, start:])
