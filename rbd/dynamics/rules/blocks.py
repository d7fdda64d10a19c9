"""How one block fails, is found, is repaired and is replaced.

- A failure shows at once or stays hidden until a proof test. A failure to start shows at once.
- Once it is known, the block orders a part. It waits for a part and then for its crew, first come first served. A
  repair that takes no time needs no crew.
- A test does nothing to a block that works. For the test's duration the block is down whatever its state, and ages on.
  A hidden failure is found at the end.
- A planned replacement needs neither crew nor part, and makes the block new. One by the calendar also clears a hidden
  failure, and is left out while a known failure is being dealt with. A failed block does not reach an age.
"""

from __future__ import annotations

from rbd.dynamics.rules.tables import (
    AGE,
    ALONE,
    AT_ONCE,
    BARRED,
    CALENDAR,
    FAILED,
    HIDDEN,
    IN_REPAIR,
    IN_REPLACEMENT,
    LOST,
    NEW,
    NONE,
    OPEN,
    QUEUED,
    RESUME,
    RUNNING,
    SHOWN,
    STARTING,
    STOP,
    UP,
    WAITING,
    WITHOUT_PART,
    YES,
    Behaviour,
    State,
    ask,
    unsettle,
)
from rbd.solvers.montecarlo.propagation import switch


def is_up(state: State, block: int) -> bool:
    own = state.blocks[block]
    return (own.condition <= STARTING or own.tripped != 0) and own.stopped == 0


def activity(behaviour: Behaviour, state: State, block: int) -> int:
    """The law of the time to the block's next event, or NONE."""
    data, condition, duty = behaviour.blocks[block], state.blocks[block].condition, state.notes[block].duty
    if condition == IN_REPAIR:
        return NONE if data.repair == AT_ONCE else data.repair  # which waits for a phase with crews
    if condition != UP:
        return data.replacement if condition == IN_REPLACEMENT else NONE
    if duty in (RUNNING, ALONE):
        return data.life if duty == RUNNING else data.alone
    return NONE if duty == BARRED else data.dormant if duty == WAITING else data.held


def pace_of(state: State, block: int) -> float:
    """How fast the time of its activity runs."""
    return state.notes[block].pace


def expire(behaviour: Behaviour, state: State, block: int) -> None:
    """The block's activity ends: it fails, its repair or replacement is over, or the ordered part has come."""
    data, condition = behaviour.blocks[block], state.blocks[block].condition
    state.blocks[block].tripped = False
    enter(state, block, FAILED if condition == UP else UP)
    if condition == IN_REPLACEMENT:
        state.system[0].stops -= 1
    elif condition == IN_REPAIR and data.delivers != NONE:
        release(behaviour, state, data.delivers, WITHOUT_PART)
    elif condition == IN_REPAIR and data.crew != NONE:
        release(behaviour, state, data.crew, QUEUED)


def is_armed(behaviour: Behaviour, state: State, alarm: int) -> bool:
    """Whether the alarm would have an effect now."""
    kind, own = behaviour.alarms[alarm].kind, state.blocks[behaviour.alarms[alarm].block]
    if kind in (STOP, RESUME):
        return (own.stopped != 0) == (kind == RESUME)
    return (own.condition == HIDDEN and kind != AGE) or (own.condition == UP and kind >= CALENDAR)


def ring(behaviour: Behaviour, state: State, alarm: int) -> None:
    kind, block = behaviour.alarms[alarm].kind, behaviour.alarms[alarm].block
    if not is_armed(behaviour, state, alarm):
        return
    if kind in (STOP, RESUME):
        state.blocks[block].stopped = kind == STOP
        _count_stop(state, 1 if kind == STOP else -1)
        unsettle(state, block)
    if kind >= CALENDAR:
        lasts = behaviour.blocks[block].replacement != AT_ONCE
        _count_stop(state, 1 if lasts else 0)
        enter(state, block, IN_REPLACEMENT if lasts else UP)
        state.notes[block].renewed = True
        state.notes[block].replacements += 1
    elif kind != STOP and state.blocks[block].condition == HIDDEN:
        _request_repair(behaviour, state, block)


def examine(behaviour: Behaviour, state: State, block: int) -> bool:
    """Settle what has just happened to a block, and tell the netlist. False while a question is open."""
    data, own = behaviour.blocks[block], state.blocks[block]
    if own.condition == NEW:
        answer = ask(state, data.at_start, data.input)
        if answer == OPEN:
            return False
        own.condition = UP if answer != YES else LOST if data.life == NONE else SHOWN
        state.system[0].new_failure |= answer == YES
    if own.condition == STARTING:
        answer = ask(state, data.at_changeover, data.input)
        if answer == OPEN:
            return False
        own.condition = UP
        if answer == YES:
            _count_failure(state, block)
            _request_repair(behaviour, state, block)
    if own.condition == FAILED:
        answer = ask(state, data.hides, NONE)
        if answer == OPEN:
            return False
        own.condition = SHOWN if answer != YES else HIDDEN if data.end_alarm > data.first_alarm else LOST
        state.system[0].hidden_failure |= answer == YES
        _count_failure(state, block)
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
    unsettle(state, block)


def _count_failure(state: State, block: int) -> None:
    state.system[0].new_failure = True
    state.notes[block].failures += 1


def _count_stop(state: State, change: int) -> None:
    state.system[0].stops += change
    state.system[0].new_stop |= change > 0


def _request_repair(behaviour: Behaviour, state: State, block: int) -> None:
    data = behaviour.blocks[block]
    if data.repair == NONE:
        enter(state, block, LOST)
        return
    if data.store != NONE:
        order = behaviour.pools[data.store].first_order
        while state.blocks[order].condition == IN_REPAIR:
            order += 1
        enter(state, order, IN_REPAIR)
        if not _take(behaviour, state, data.store, block, WITHOUT_PART):
            state.notes[block].shortages += 1
            return
    _request_crew(behaviour, state, block)


def _request_crew(behaviour: Behaviour, state: State, block: int) -> None:
    crew = behaviour.blocks[block].crew
    if crew == NONE or _take(behaviour, state, crew, block, QUEUED):
        enter(state, block, IN_REPAIR)


def _take(behaviour: Behaviour, state: State, pool: int, block: int, waiting: int) -> bool:
    """Take one from the pool, or else join its queue in the condition `waiting`."""
    own = state.pools[pool]
    if own.busy < behaviour.pools[pool].size:
        own.busy += 1
        return True
    own.queued += 1
    state.blocks[block].queue = own.queued
    enter(state, block, waiting)
    return False


def release(behaviour: Behaviour, state: State, pool: int, waiting: int) -> None:
    """Give one to the block that has waited longest, or else back to the pool, which a phase may have shrunk."""
    if state.pools[pool].queued == 0 or state.pools[pool].busy > behaviour.pools[pool].size:
        state.pools[pool].busy -= 1
        return
    state.pools[pool].queued -= 1
    for block in range(len(state.blocks)):
        data, own = behaviour.blocks[block], state.blocks[block]
        if own.condition == waiting and pool == (data.crew if waiting == QUEUED else data.store):
            own.queue -= 1
            if own.queue == 0 and waiting == QUEUED:
                enter(state, block, IN_REPAIR)
            elif own.queue == 0:
                _request_crew(behaviour, state, block)
