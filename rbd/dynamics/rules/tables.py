"""The data of the rules: a `Behaviour`, which never changes, and a `State`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbd.model.law import Floats
from rbd.solvers.montecarlo.propagation import FALLING, Integers, Netlist
from rbd.solvers.runtime.records import carve, records, words

NONE = -1  # in place of a law or an index
AT_ONCE = -2  # in place of a law: it takes no time

# A block's condition. It works in the first three. From NEW to SHOWN they last no time: they wait for an answer.
UP, NEW, STARTING, FAILED, SHOWN, HIDDEN, WITHOUT_PART, QUEUED, IN_REPAIR, IN_REPLACEMENT, LOST = range(11)
# A member's role. Up to HELD they are also the duties of a block. BARRED, by a `seq`, overrides the others.
BARRED, RUNNING, ALONE, WAITING, HELD, BROKEN, EARLY = range(-1, 6)
SPENT = EARLY  # in a standby group: broken, and what is left of it runs on
STANDBY, SHARE, SEQ, PAND, POR, TRIGGER, GUARD, FDEP, ORDERED, MUTEX = range(10)  # kinds of group
TEST, STOP, RESUME, CALENDAR, AGE = range(5)  # kinds of alarm: a test that takes time is a STOP and a RESUME
# How the system has failed in the present instant, if it has.
DETECTED, UNDETECTED = 1, 2
OPEN, NO, YES = range(3)  # answers


@dataclass
class BlockData:
    """Laws are numbers in `Rules.laws`. Chances are given as hazards, −ln(1 − p), which keeps the digits of 1 − p.

    An order for a part is a block too. It is "in repair" while the part is on its way, and then `delivers` it.
    """

    input: int  # of the netlist
    life: int
    alone: int
    dormant: int
    held: int
    repair: int = NONE
    replacement: int = AT_ONCE
    at_start: float = 0.0  # that it has failed from the start
    at_changeover: float = 0.0  # that it fails to start
    hides: float = 0.0  # that a failure stays hidden
    safe: float = 0.0  # that a failure which shows is safe, where safe failures are told apart
    keeps: float = 0.0  # the share of the age gained that a repair leaves
    while_down: float = 1.0
    store: int = NONE  # a pool, as are the next two
    crew: int = NONE
    delivers: int = NONE
    first_alarm: int = 0
    end_alarm: int = 0


@dataclass
class AlarmData:
    """Something planned for one block: at `first` and then every `period` hours or, for AGE, at the age `first`."""

    block: int
    kind: int
    first: float
    period: float


@dataclass
class PoolData:
    """A crew with `size` repairs at a time, or a store with that many parts and with these blocks as its orders."""

    size: int
    first_order: int = 0
    end_order: int = 0


@dataclass
class GroupData:
    input: int
    kind: int
    first_member: int
    end_member: int
    need: int
    switch: int  # a node of the netlist
    changeover: float  # the hazard that one fails, that a trigger strikes, or that a failure is not contained
    contested: bool  # whether it shares a spare
    exponent: float
    block: int  # the one that a trigger fails


@dataclass
class MemberData:
    """One position in a group. `Behaviour.parts` lists the inputs of which it consists.

    After those, up to `end_starter`, come the blocks at any depth of it that can fail to start or, in a constraint,
    those on which that acts.
    """

    node: int
    rival: int  # the next position that holds the same spare, in a ring
    first_part: int
    end_part: int
    end_starter: int
    runs_on: bool = False  # once it has run and failed


@dataclass
class InputData:
    block: int  # NONE for a group
    owned: bool  # whether its duty comes from the members that it is part of
    common: bool


@dataclass
class PhaseData:
    """One phase of a mission. The block `flag` is down while it lasts, and stands in parallel with what it needs."""

    start: float
    flag: int
    crews: int  # repairs at a time
    pool: int  # the crew of the blocks that name none, or NONE
    absent: int  # places of that pool which the phase takes away


class Behaviour(NamedTuple):
    logic: Netlist
    inputs: Sequence[InputData]
    blocks: Sequence[BlockData]
    alarms: Sequence[AlarmData]
    groups: Sequence[GroupData]
    members: Sequence[MemberData]
    parts: Integers
    pools: Sequence[PoolData]
    paced: bool  # whether any block's pace of ageing ever changes
    constrained: bool = False  # whether it has an fdep, an ordered or a mutex
    phases: Sequence[PhaseData] = records(PhaseData, [])
    stresses: Floats = np.zeros((0, 0))  # for each phase and block


@dataclass
class BlockState:
    condition: int
    tripped: bool  # its failure is safe, and does not count
    stopped: bool  # for a test
    queue: int  # its place among those that wait for the same crew or store, from 1
    stage: int  # of an Erlang law; a Markov chain counts it, and the rules set it back


@dataclass
class GroupState:
    switch_up: bool
    vacancies: int  # the changeovers that it still wants to make


@dataclass
class PoolState:
    busy: int  # repairs under way, or parts that are missing from the stock
    queued: int


@dataclass
class SystemState:
    down: bool
    excused: bool  # it is down because of a planned stop
    fell: int  # DETECTED or UNDETECTED; the driver reads it and sets it back
    stops: int  # the planned stops under way
    phase: int
    # In this instant:
    new_stop: bool
    new_failure: bool
    hidden_failure: bool


@dataclass
class BlockNote:
    duty: int
    pace: float  # how fast the time of its activity runs
    touched: bool
    restarted: bool  # its activity has begun anew
    renewed: bool  # it has been replaced
    # Counted for the driver, which may set them back:
    failures: int
    replacements: int
    shortages: int  # failures that found no part


@dataclass
class Scratch:
    question: float  # the hazard of YES
    subject: int  # the input that YES would fail, or NONE
    answer: int
    touched: int  # how many blocks stand in `State.touched`
    examined: int  # how many of those have no question open
    roles_changed: bool
    unsettled: bool  # a block has to be examined before the groups go on


class State(NamedTuple):
    """All arrays lie in `memory`. Its first `key_size` words, up to `system`, are the state; the rest follows.

    `touched` lists the blocks whose condition, duty or pace has changed since the driver called `forget_changes`.
    """

    memory: Integers
    blocks: Sequence[BlockState]
    groups: Sequence[GroupState]
    roles: Integers  # of each member
    pools: Sequence[PoolState]
    system: Sequence[SystemState]
    scratch: Sequence[Scratch]
    notes: Sequence[BlockNote]
    touched: Integers
    duties: Integers  # of each input
    paces: Floats  # of each input
    live: Integers  # the netlist's workspace


def key_size(behaviour: Behaviour) -> int:
    return sum(words(kind) * count for kind, count in _key_layout(behaviour))


def new_state(behaviour: Behaviour, *more: tuple[Any, ...]) -> tuple[State, list[Any]]:
    """An empty state, and the further arrays that a driver wants in the same memory."""
    blocks = len(behaviour.blocks)
    layout = [*_key_layout(behaviour), (Scratch, 1), (BlockNote, blocks), (int, blocks), (int, len(behaviour.inputs))]
    arrays = carve([*layout, (float, len(behaviour.inputs)), (int, len(behaviour.logic.nodes), FALLING + 1), *more])
    return State(*arrays[: len(State._fields)]), arrays[len(State._fields) :]


def _key_layout(behaviour: Behaviour) -> list[tuple[type, int]]:
    sizes = len(behaviour.blocks), len(behaviour.groups), len(behaviour.members), len(behaviour.pools), 1
    return list(zip((BlockState, GroupState, int, PoolState, SystemState), sizes, strict=True))


def ask(state: State, hazard: float, subject: int) -> int:
    """Whether something with that hazard happens: YES, NO, or OPEN until the driver has answered.

    On OPEN the rule must return at once. It is reached again in the same state, and then gets the answer.
    """
    scratch = state.scratch[0]
    if hazard == 0:
        return NO
    if hazard > 1e300:
        return YES
    answer = scratch.answer
    scratch.question, scratch.subject, scratch.answer = hazard, subject, OPEN
    return answer


def touch(state: State, block: int) -> None:
    scratch = state.scratch[0]
    if not state.notes[block].touched:
        state.notes[block].touched = True
        state.touched[scratch.touched] = block
        scratch.touched += 1


def unsettle(state: State, block: int) -> None:
    """Have the block examined, also if it has been in this instant."""
    if state.notes[block].touched:
        state.scratch[0].examined = 0
    state.scratch[0].unsettled = True
    touch(state, block)


def is_excused(state: State, was_excused: bool) -> bool:
    """Whether something that has gone down has not failed: a planned stop began it, and such stops still go on."""
    system = state.system[0]
    return system.stops > 0 and (was_excused or (system.new_stop != 0 and system.new_failure == 0))


def forget_changes(state: State) -> None:
    scratch = state.scratch[0]
    for position in range(scratch.touched):
        note = state.notes[state.touched[position]]
        note.touched = note.restarted = note.renewed = False
    scratch.touched = scratch.examined = 0
