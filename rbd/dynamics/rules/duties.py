"""What the roles of the members mean for each block: by which law it ages, and how fast."""

from __future__ import annotations

from rbd.dynamics.rules.constraints import bar
from rbd.dynamics.rules.phases import repair_pace, stress
from rbd.dynamics.rules.tables import (
    ALONE,
    BARRED,
    BROKEN,
    HELD,
    NONE,
    ORDERED,
    RUNNING,
    SEQ,
    STANDBY,
    UP,
    WAITING,
    Behaviour,
    State,
    touch,
)


def running_members(behaviour: Behaviour, state: State, group: int) -> int:
    count = 0
    for member in range(behaviour.groups[group].first_member, behaviour.groups[group].end_member):
        count += state.roles[member] <= ALONE
    return count


def assign_duties(behaviour: Behaviour, state: State) -> None:
    """Give each block its duty, from the outermost groups inwards.

    A member is no more active than its group. What belongs to several members is as active as the most active of them,
    unless a `seq` bars it. The rest of a broken member waits in a standby group, and runs on in any other. It also
    runs on if it was running and a constraint looks inside it.
    """
    duties = state.duties
    for index in range(len(duties)):
        duties[index] = HELD if behaviour.inputs[index].owned else RUNNING
    for group in range(len(behaviour.groups) - 1, -1, -1):
        data = behaviour.groups[group]
        for member in range(data.first_member, data.end_member):
            role = state.roles[member]
            rest = WAITING if data.kind == STANDBY and role == BROKEN else RUNNING
            duty = max(duties[data.input], role if role < BROKEN else rest)
            barred = duties[data.input] == BARRED or (data.kind == SEQ and role == WAITING)
            for part in range(behaviour.members[member].first_part, behaviour.members[member].end_part):
                index = behaviour.parts[part]
                if barred and not behaviour.inputs[index].common:
                    duties[index] = BARRED
                elif behaviour.inputs[index].owned:
                    duties[index] = _more_active(duties[index], duty)
    for group in range(len(behaviour.groups) if behaviour.constrained else 0):
        if behaviour.groups[group].kind >= ORDERED:
            bar(behaviour, state, group)
    for index in range(len(duties)):
        block = behaviour.inputs[index].block
        if block != NONE and state.notes[block].duty != duties[index]:
            state.notes[block].duty = duties[index]
            touch(state, block)


def _more_active(duty: int, other: int) -> int:
    return ALONE if min(duty, other) == RUNNING and max(duty, other) == ALONE else min(duty, other)


def assign_paces(behaviour: Behaviour, state: State) -> None:
    """The paces of shares inside each other multiply, and a block in several shares takes the fastest."""
    paces = state.paces
    for index in range(len(paces)):
        paces[index] = 1.0
    for group in range(len(behaviour.groups) - 1, -1, -1):
        data = behaviour.groups[group]
        load = (data.end_member - data.first_member) / max(running_members(behaviour, state, group), 1)
        for member in range(data.first_member, data.end_member):
            pace = paces[data.input] * (load**data.exponent if state.roles[member] <= ALONE else 1.0)
            for part in range(behaviour.members[member].first_part, behaviour.members[member].end_part):
                if not behaviour.inputs[behaviour.parts[part]].common:
                    paces[behaviour.parts[part]] = max(paces[behaviour.parts[part]], pace)
    for block in range(len(state.blocks)):
        own = behaviour.blocks[block]
        pace = paces[own.input] * (own.while_down if state.system[0].down else 1.0) * stress(behaviour, state, block)
        if state.blocks[block].condition != UP:
            pace = repair_pace(behaviour, state, block)
        if state.notes[block].pace != pace:
            state.notes[block].pace = pace
            touch(state, block)
