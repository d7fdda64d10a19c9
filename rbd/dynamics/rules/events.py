"""What a driver calls: the start, and all that follows an event in the same instant."""

from __future__ import annotations

from typing import Any

from rbd.dynamics.rules.blocks import enter, examine, expire, is_up, ring
from rbd.dynamics.rules.constraints import attend, knock_on
from rbd.dynamics.rules.duties import assign_duties, assign_paces
from rbd.dynamics.rules.gates import gate_works, note_order, watch
from rbd.dynamics.rules.groups import group_works, put_in_order, review
from rbd.dynamics.rules.phases import begin_phase, repair_pace
from rbd.dynamics.rules.tables import (
    AT_ONCE,
    DETECTED,
    FDEP,
    HELD,
    IN_REPAIR,
    NEW,
    PAND,
    RUNNING,
    STOP,
    UNDETECTED,
    Behaviour,
    State,
    is_excused,
    touch,
)
from rbd.solvers.montecarlo.propagation import propagate, switch, works


def start(behaviour: Behaviour, state: State) -> None:
    """Make an empty state that of time 0: everything new, and every group in order. `respond` comes next."""
    for group in range(len(state.groups)):
        data = behaviour.groups[group]
        for member in range(data.first_member, data.end_member):
            state.roles[member] = HELD if data.kind < PAND else RUNNING
    for group in range(len(state.groups)):
        state.groups[group].switch_up = True
        if behaviour.groups[group].kind < PAND:
            put_in_order(behaviour, state, group)
    for block in range(len(state.blocks)):
        enter(state, block, NEW)
    for alarm in range(len(behaviour.alarms)):
        if behaviour.alarms[alarm].kind == STOP and behaviour.alarms[alarm].first == 0:
            ring(behaviour, state, alarm)
    if len(behaviour.phases):
        begin_phase(behaviour, state, 0)
    restore(behaviour, state)


def restore(behaviour: Behaviour, state: State) -> None:
    """Work out the rest of a state from its key. Every block then counts as touched."""
    failed: Any = state.duties  # borrowed until the duties are assigned
    for block in range(len(state.blocks)):
        failed[behaviour.blocks[block].input] = not is_up(state, block)
        state.notes[block].pace = 1.0
        touch(state, block)
    for group in range(len(state.groups)):
        failed[behaviour.groups[group].input] = not _output(behaviour, state, group)
    propagate(behaviour.logic, state.live, failed)
    assign_duties(behaviour, state)


def respond(behaviour: Behaviour, state: State) -> bool:
    """Play out the present instant. False if `Scratch.question` must be answered first.

    Blocks come first, then groups from the inside out, and then the system is judged. A group that fails or starts a
    block sends it all back to the blocks. Repairs that take no time come last, so the failure before them counts, and
    they start another round. So does each block that an `fdep` fails.
    """
    scratch, system = state.scratch[0], state.system[0]
    while True:
        while scratch.examined < scratch.touched:
            position = scratch.examined
            if not examine(behaviour, state, state.touched[position]):
                return False
            scratch.examined = position + 1
        scratch.unsettled = False
        if _review_groups(behaviour, state):
            _judge(state)
            if not _finish_instant_repairs(behaviour, state) and not _end_round(behaviour, state):
                break
        elif not scratch.unsettled:
            return False
    if behaviour.paced:
        assign_paces(behaviour, state)
    system.new_stop = system.new_failure = system.hidden_failure = False
    return True


def _end_round(behaviour: Behaviour, state: State) -> bool:
    """Close the failures that count as simultaneous, and say whether another follows."""
    for group in range(len(state.groups)):
        note_order(behaviour, state, group)
    if not behaviour.constrained:
        return False
    assign_duties(behaviour, state)
    return knock_on(behaviour, state)


def _output(behaviour: Behaviour, state: State, group: int) -> bool:
    watching = behaviour.groups[group].kind >= PAND
    return gate_works(behaviour, state, group) if watching else group_works(behaviour, state, group)


def _review_groups(behaviour: Behaviour, state: State) -> bool:
    """A group that gives a spare back can help one that has had its turn, so all go round until no role changes."""
    scratch = state.scratch[0]
    changed, again = scratch.roles_changed != 0, True
    while again:
        scratch.roles_changed = False
        for group in range(len(state.groups)):
            data = behaviour.groups[group]
            if data.kind >= FDEP:
                done = attend(behaviour, state, group)
            else:
                done = watch(behaviour, state, group) if data.kind >= PAND else review(behaviour, state, group)
            if scratch.unsettled or not done:
                scratch.roles_changed = True
                return False
            switch(behaviour.logic, state.live, data.input, _output(behaviour, state, group))
        again = scratch.roles_changed != 0
        changed = changed or again
    if changed:
        assign_duties(behaviour, state)
    return True


def _judge(state: State) -> None:
    system, down = state.system[0], not works(state.live)
    fresh = down and (system.excused != 0 or system.down == 0)
    system.excused = fresh and is_excused(state, system.excused != 0)
    if fresh and not system.excused:
        system.fell = UNDETECTED if system.hidden_failure else DETECTED
    system.down = down


def _finish_instant_repairs(behaviour: Behaviour, state: State) -> bool:
    found = False
    for position in range(state.scratch[0].touched):
        block = state.touched[position]
        instant = state.blocks[block].condition == IN_REPAIR and behaviour.blocks[block].repair == AT_ONCE
        if instant and repair_pace(behaviour, state, block) > 0:
            expire(behaviour, state, block)
            found = True
    return found
