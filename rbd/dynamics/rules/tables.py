"""The data of the rules: a `Behaviour`, which never changes, and a `State`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rbd.solvers.montecarlo.propagation import FALLING, Integers, Netlist
from rbd.solvers.runtime.records import carve, words

NONE = -1  # in place of a law or an index
AT_ONCE = -2  # in place of a law: it takes no time

# A block's condition. It works in the first two. FAILED and SHOWN last no time: they wait for a question's answer.
UP, NEW, FAILED, SHOWN, HIDDEN, QUEUED, IN_REPAIR, LOST = range(8)
# A member's role. The first four are also the duties of a block, from the most active to the least.
RUNNING, ALONE, WAITING, HELD, BROKEN = range(5)
# How the system has failed in the present instant, if it has.
DETECTED, UNDETECTED = 1, 2
OPEN, NO, YES = range(3)  # answers


@dataclass
class BlockData:
    """Laws are numbers in `Rules.laws`. Chances are given as hazards, −ln(1 − p), which keeps the digits of 1 − p."""

    input: int  # of the netlist
    life: int
    alone: int
    dormant: int
    held: int
    repair: int = NONE
    at_start: float = 0.0  # that it has failed from the start
    hides: float = 0.0  # that a failure stays hidden
    safe: float = 0.0  # that a failure which shows is safe, where safe failures are told apart
    first_alarm: int = 0
    end_alarm: int = 0


@dataclass
class AlarmData:
    """A proof test of one block, at `first` and then every `period` hours."""

    block: int
    first: float
    period: float


@dataclass
class GroupData:
    input: int
    first_member: int
    end_member: int
    need: int
    sharing: bool
    switch: int  # a node of the netlist
    changeover: float  # the hazard that one fails
    contested: bool  # whether it shares a spare


@dataclass
class MemberData:
    """One position in a group. `Behaviour.parts` lists the inputs of which it consists."""

    node: int
    rival: int  # the next position that holds the same spare, in a ring
    first_part: int
    end_part: int


@dataclass
class InputData:
    block: int  # NONE for a group
    owned: bool  # whether its duty comes from the members that it is part of


class Behaviour(NamedTuple):
    logic: Netlist
    inputs: Sequence[InputData]
    blocks: Sequence[BlockData]
    alarms: Sequence[AlarmData]
    groups: Sequence[GroupData]
    members: Sequence[MemberData]
    parts: Integers
    crews: int


@dataclass
class BlockState:
    condition: int
    tripped: bool  # its failure is safe, and does not count
    queue: int  # its place among those that wait for a crew, from 1
    stage: int  # of an Erlang law; a Markov chain counts it, and the rules set it back


@dataclass
class GroupState:
    switch_up: bool
    vacancies: int  # the changeovers that it still wants to make


@dataclass
class SystemState:
    down: bool
    fell: int  # DETECTED or UNDETECTED; the driver reads it and sets it back
    hidden_failure: bool  # in this instant
    busy_crews: int
    queued: int


@dataclass
class BlockNote:
    duty: int
    touched: bool
    restarted: bool  # its activity has begun anew


@dataclass
class Scratch:
    question: float  # the hazard of YES
    subject: int  # the input that YES would fail, or NONE
    answer: int
    touched: int  # how many blocks stand in `State.touched`
    examined: int  # how many of those have no question open
    roles_changed: bool


class State(NamedTuple):
    """All arrays lie in `memory`. Its first `key_size` words, up to `system`, are the state; the rest follows.

    `touched` lists the blocks whose condition or duty has changed since the driver called `forget_changes`.
    """

    memory: Integers
    blocks: Sequence[BlockState]
    groups: Sequence[GroupState]
    roles: Integers  # of each member
    system: Sequence[SystemState]
    scratch: Sequence[Scratch]
    notes: Sequence[BlockNote]
    touched: Integers
    duties: Integers  # of each input
    live: Integers  # the netlist's workspace


def key_size(behaviour: Behaviour) -> int:
    return sum(words(kind) * count for kind, count in _key_layout(behaviour))


def new_state(behaviour: Behaviour, *more: tuple[Any, ...]) -> tuple[State, list[Any]]:
    """An empty state, and the further arrays that a driver wants in the same memory."""
    blocks = len(behaviour.blocks)
    layout = [*_key_layout(behaviour), (Scratch, 1), (BlockNote, blocks), (int, blocks), (int, len(behaviour.inputs))]
    arrays = carve([*layout, (int, len(behaviour.logic.nodes), FALLING + 1), *more])
    return State(*arrays[: len(State._fields)]), arrays[len(State._fields) :]


def _key_layout(behaviour: Behaviour) -> list[tuple[type, int]]:
    sizes = len(behaviour.blocks), len(behaviour.groups), len(behaviour.members), 1
    return list(zip((BlockState, GroupState, int, SystemState), sizes, strict=True))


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


def forget_changes(state: State) -> None:
    scratch = state.scratch[0]
    for position in range(scratch.touched):
        note = state.notes[state.touched[position]]
        note.touched = note.restarted = False
    scratch.touched = scratch.examined = 0
