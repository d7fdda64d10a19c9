"""The logbook of simulated missions: what each block did, when the system was down, and every event of one mission.

A *spell* is a time that a block spends in one way. An outage is blamed on the block whose going down began it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbd.dynamics.rules.tables import (
    ALONE,
    HIDDEN,
    IN_REPAIR,
    IN_REPLACEMENT,
    NONE,
    QUEUED,
    RUNNING,
    UP,
    WITHOUT_PART,
    State,
)
from rbd.dynamics.simulation.tape import Tape
from rbd.model.law import Floats
from rbd.solvers.runtime.records import dtype_of

SPELLS = (
    "working",
    "standing by",
    "failed, not found",
    "waiting for a part",
    "waiting for a crew",
    "in repair",
    "planned stop",
    "down",
)
WORKING, IDLE, UNFOUND, NO_PART, NO_CREW, REPAIRING, PLANNED, OUT = range(len(SPELLS))
# The columns of `Logbook.sums` are the hours in each kind of spell, and then these. Marks in a trace are the first two.
FAILED, REPLACED, SHORT, OUTAGES, BLAME = range(len(SPELLS), len(SPELLS) + 5)
SLICES = 200  # of a mission


@dataclass
class Spell:
    kind: int
    since: float


@dataclass
class Entry:
    """A spell begins or a mark is set. The row after those of the blocks is the system's."""

    time: float
    row: int
    kind: int


@dataclass
class Pen:
    entries: int  # that were due, also past the end of the trace
    culprit: int  # of the present outage


class Logbook(NamedTuple):
    """Sums over missions. `sums` and `spells` have a row for each block and one for the system, or none at all."""

    sums: Floats
    spells: Sequence[Spell]
    curve: Floats  # the share of each slice for which the system was down
    trace: Sequence[Entry]
    pen: Sequence[Pen]
    tape: Tape

    @classmethod
    def of(cls, rows: int = 0, entries: int = 0) -> Logbook:
        spells, trace, pen = (np.zeros(n, dtype_of(kind)) for n, kind in ((rows, Spell), (entries, Entry), (1, Pen)))
        return cls(np.zeros((rows, BLAME + 1)), spells, np.zeros(SLICES), trace, pen, Tape.of())  # type: ignore[arg-type]


def log_instant(log: Logbook, state: State, now: float, fell: bool) -> None:
    """Enter what the rules have done in this instant, in which the system `fell` or not."""
    system, last, culprit = state.system[0], len(log.spells) - 1, NONE
    for position in range(state.scratch[0].touched):
        block = state.touched[position]
        note, kind = state.notes[block], _spell_of(state, block)
        began = kind > IDLE and log.spells[block].kind <= IDLE and (kind == PLANNED) == (system.excused != 0)
        culprit = block if culprit == NONE and (began or (fell and note.failures > 0)) else culprit
        log.sums[block, SHORT] += note.shortages
        _mark(log, block, FAILED, note.failures, now)
        _mark(log, block, REPLACED, note.replacements, now)
        _begin_spell(log, block, kind, now)
    if fell or log.spells[last].kind == WORKING:
        log.pen[0].culprit = last if culprit == NONE else culprit
    log.sums[log.pen[0].culprit, OUTAGES] += fell
    _mark(log, last, FAILED, 1 if fell else 0, now)
    _begin_spell(log, last, PLANNED if system.excused else OUT if system.down else WORKING, now)


def log_outage(log: Logbook, start: float, end: float, mission: float) -> None:
    log.sums[log.pen[0].culprit, BLAME] += end - start
    low, high = start / mission * SLICES, end / mission * SLICES
    for index in range(int(low), min(int(high) + 1, SLICES)):
        log.curve[index] += min(high, index + 1.0) - max(low, 1.0 * index)


def log_end(log: Logbook, mission: float) -> None:
    log.tape.used[1] += 1
    for row in range(len(log.spells)):
        spell = log.spells[row]
        log.sums[row, spell.kind] += mission - spell.since
        spell.kind, spell.since = WORKING, 0.0


def _spell_of(state: State, block: int) -> int:
    condition = state.blocks[block].condition
    if condition == IN_REPLACEMENT or (condition == UP and state.blocks[block].stopped):
        return PLANNED
    if condition == UP:
        return WORKING if RUNNING <= state.notes[block].duty <= ALONE else IDLE
    if condition in (WITHOUT_PART, QUEUED):
        return NO_CREW if condition == QUEUED else NO_PART
    return REPAIRING if condition == IN_REPAIR else UNFOUND if condition == HIDDEN else OUT


def _begin_spell(log: Logbook, row: int, kind: int, now: float) -> None:
    spell = log.spells[row]
    if kind != spell.kind:
        log.sums[row, spell.kind] += now - spell.since
        spell.kind, spell.since = kind, now
        _write(log, row, kind, now)


def _mark(log: Logbook, row: int, kind: int, count: int, now: float) -> None:
    if count:
        log.sums[row, kind] += count
        _write(log, row, kind, now)


def _write(log: Logbook, row: int, kind: int, now: float) -> None:
    pen = log.pen[0]
    if pen.entries < len(log.trace):
        entry = log.trace[pen.entries]
        entry.time, entry.row, entry.kind = now, row, kind
    pen.entries += 1
