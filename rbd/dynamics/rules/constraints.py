"""The gates that never fail, and act on their members instead. They are those of Storm (Volk, Junges and Katoen 2018).

- **fdep**: when its first member fails, one toss decides whether the others, which are blocks, fail too. They fail
  *after* it and one at a time, so a `pand` or `por` sees an order, although no time passes. A block that is barred
  fails as soon as it no longer is, unless the first member is back by then.
- **ordered** bars each block whose failure would bring a member down while the member before it works.
- **mutex** bars each block whose failure would bring a member down while another is down, or with it.

A barred block does not age.
"""

from __future__ import annotations

from rbd.dynamics.rules.blocks import enter
from rbd.dynamics.rules.tables import (
    BARRED,
    BROKEN,
    FAILED,
    FDEP,
    HELD,
    MUTEX,
    NO,
    OPEN,
    ORDERED,
    RUNNING,
    UP,
    WAITING,
    YES,
    Behaviour,
    State,
    ask,
    is_excused,
)
from rbd.solvers.montecarlo.propagation import NODE, RANK, switch


def attend(behaviour: Behaviour, state: State, group: int) -> bool:
    """Let a constraint take note of its members. False while a question is open. A block that is to fail is WAITING."""
    data = behaviour.groups[group]
    first, works = data.first_member, _works(behaviour, state, data.first_member)
    if data.kind != FDEP:
        for member in range(first, data.end_member):
            state.roles[member] = RUNNING if _works(behaviour, state, member) else BROKEN
    elif not works and state.roles[first] != BROKEN and is_excused(state, state.roles[first] == HELD):
        state.roles[first] = HELD
    elif state.roles[first] != (RUNNING if works else BROKEN):
        answer = NO if works else ask(state, data.changeover, data.input)
        if answer == OPEN:
            return False
        state.roles[first] = RUNNING if works else BROKEN
        for member in range(first + 1, data.end_member):
            state.roles[member] = WAITING if answer == YES else RUNNING
    return True


def knock_on(behaviour: Behaviour, state: State) -> bool:
    """Fail the next block that an `fdep` is to fail, if there is one."""
    for group in range(len(behaviour.groups)):
        data = behaviour.groups[group]
        for member in range(data.first_member + 1, data.end_member if data.kind == FDEP else 0):
            block = behaviour.parts[behaviour.members[member].end_part]
            up = state.blocks[block].condition == UP
            if state.roles[member] == WAITING and not (up and state.notes[block].duty == BARRED):
                state.roles[member] = RUNNING
                if up:
                    enter(state, block, FAILED)
                    return True
    return False


def bar(behaviour: Behaviour, state: State, group: int) -> None:
    """Try the failure of each block that this `ordered` or `mutex` may hold back."""
    data = behaviour.groups[group]
    for part in range(
        behaviour.members[data.first_member].end_part, behaviour.members[data.end_member - 1].end_starter
    ):
        index = behaviour.blocks[behaviour.parts[part]].input
        node = behaviour.logic.inputs[index, NODE]
        if state.live[node, RANK] > 0 and state.duties[index] != BARRED:
            switch(behaviour.logic, state.live, index, False)
            if _is_broken(behaviour, state, group, node):
                state.duties[index] = BARRED
            switch(behaviour.logic, state.live, index, True)


def _is_broken(behaviour: Behaviour, state: State, group: int, tried: int) -> bool:
    """A block that is itself a member must wait for the one before it, even if it would bring that down too."""
    data, down, fresh = behaviour.groups[group], 0, False
    for member in range(data.first_member, data.end_member):
        down += not _works(behaviour, state, member)
        if state.roles[member] != BROKEN and not _works(behaviour, state, member):
            fresh = True
            if data.kind == ORDERED and member > data.first_member:
                waits = behaviour.members[member].node == tried and state.roles[member - 1] != BROKEN
                if waits or _works(behaviour, state, member - 1):
                    return True
    return data.kind == MUTEX and fresh and down > 1


def _works(behaviour: Behaviour, state: State, member: int) -> bool:
    return state.live[behaviour.members[member].node, RANK] > 0
