"""How one block fails, is found and is repaired.

A failure shows at once or stays hidden until a proof test. Once it is known the block waits for a crew, first come
first served, and its repair makes it as good as new. A test does nothing to a block that works.
"""

from __future__ import annotations

from rbd.dynamics.rules.tables import (
    ALONE,
    AT_ONCE,
    FAILED,
    HIDDEN,
    IN_REPAIR,
    LOST,
    NEW,
    NONE,
    OPEN,
    QUEUED,
    RUNNING,
    SHOWN,
    UP,
    WAITING,
    YES,
    Behaviour,
    State,
    ask,
    touch,
)
from rbd.solvers.montecarlo.propagation import switch


def is_up(state: State, block: int) -> bool:
    return state.blocks[block].condition <= NEW or state.blocks[block].tripped != 0


def activity(behaviour: Behaviour, state: State, block: int) -> int:
    """The law of the time to the block's next event, or NONE."""
    data, condition, duty = behaviour.blocks[block], state.blocks[block].condition, state.notes[block].duty
    if condition != UP:
        return data.repair if condition == IN_REPAIR else NONE
    return (
        data.life
        if duty == RUNNING
        else data.alone
        if duty == ALONE
        else data.dormant
        if duty == WAITING
        else data.held
    )


def expire(behaviour: Behaviour, state: State, block: int) -> None:
    """The block's activity ends: it fails, or its repair is over."""
    if state.blocks[block].condition == UP:
        enter(state, block, FAILED)
        return
    state.blocks[block].tripped = False
    enter(state, block, UP)
    if behaviour.blocks[block].repair != AT_ONCE:
        _release_crew(behaviour, state)


def is_armed(behaviour: Behaviour, state: State, alarm: int) -> bool:
    """Whether the alarm would have an effect now."""
    return state.blocks[behaviour.alarms[alarm].block].condition == HIDDEN


def ring(behaviour: Behaviour, state: State, alarm: int) -> None:
    if is_armed(behaviour, state, alarm):
        _request_repair(behaviour, state, behaviour.alarms[alarm].block)


def examine(behaviour: Behaviour, state: State, block: int) -> bool:
    """Settle what has just happened to a block, and tell the netlist. False while a question is open."""
    data, own = behaviour.blocks[block], state.blocks[block]
    if own.condition == NEW:
        answer = ask(state, data.at_start, data.input)
        if answer == OPEN:
            return False
        own.condition = LOST if answer == YES else UP
    if own.condition == FAILED:
        answer = ask(state, data.hides, NONE)
        if answer == OPEN:
            return False
        own.condition = SHOWN if answer != YES else HIDDEN if data.end_alarm > data.first_alarm else LOST
        if answer == YES:
            state.system[0].hidden_failure = True
    if own.condition == SHOWN:
        answer = ask(state, data.safe, NONE)
        if answer == OPEN:
            return False
        own.tripped = answer == YES
        _request_repair(behaviour, state, block)
    switch(behaviour.logic, state.live, data.input, is_up(state, block))
    return True


def enter(state: State, block: int, condition: int) -> None:
    state.blocks[block].condition, state.blocks[block].stage = condition, 0
    state.notes[block].restarted = True
    if state.notes[block].touched:
        state.scratch[0].examined = 0
    touch(state, block)


def _request_repair(behaviour: Behaviour, state: State, block: int) -> None:
    """A repair that takes no time needs no crew."""
    system, repair = state.system[0], behaviour.blocks[block].repair
    condition = LOST if repair == NONE else IN_REPAIR
    if repair >= 0 and behaviour.crews != NONE:
        if system.busy_crews < behaviour.crews:
            system.busy_crews += 1
        else:
            system.queued += 1
            state.blocks[block].queue, condition = system.queued, QUEUED
    enter(state, block, condition)


def _release_crew(behaviour: Behaviour, state: State) -> None:
    """The crew takes on the block that has waited longest, if any waits."""
    system = state.system[0]
    if system.queued == 0:
        system.busy_crews -= behaviour.crews != NONE
        return
    system.queued -= 1
    for block in range(len(state.blocks)):
        if state.blocks[block].queue > 0:
            state.blocks[block].queue -= 1
            if state.blocks[block].queue == 0:
                enter(state, block, IN_REPAIR)
