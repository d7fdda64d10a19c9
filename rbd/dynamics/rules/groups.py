"""Standby groups, shared loads and sequences.

**Standby.** The first `need` members run and the others wait; the group works while `need` members run.

- A waiting block ages by its `dormant` law (by default not at all) and can fail by it, which needs no changeover.
  The blocks of a waiting sub-system do so one by one.
- When a running member fails, the first waiting member that works and is free takes over: one changeover. Failed
  spares are passed over at no risk. If the changeover fails, no other spare is tried.
- A spare that fails to start has failed, and the next one is tried by a changeover of its own.
- A spare of several groups serves one at a time. It goes to the first that needs it, and else to the one written first.

**Share.** All members run, and the group works while `need` do. The failure that leaves just those running is the only
changeover. The blocks of these survivors then fail at their `alone` rates.

**Seq.** As a standby group, but a waiting member does not age at all, even where it is also used elsewhere.

**Switch.** A probability is drawn anew for each changeover. A block must be up at that moment.

**Repair** (Kallweit, report KfK 2468, 1977).

- When the repair of a member or of the switch ends and the switch is up, the group is put in order at no risk: the
  first `need` working members in written order run (in a share, all do) and the others wait. So a repaired first
  member takes its place back, and a group that was down after a failed changeover works again.
- A member repaired while the switch is down is held, unable to fail or to run, until the switch is back.
- While the group is down, members that run go on running. The member that a failed changeover did not start waits:
  at its dormant rate in a standby group, and unable to fail in a share.
"""

from __future__ import annotations

from rbd.dynamics.rules.duties import assign_duties, running_members
from rbd.dynamics.rules.tables import (
    ALONE,
    BROKEN,
    HELD,
    OPEN,
    RUNNING,
    SHARE,
    SPENT,
    STARTING,
    UP,
    WAITING,
    YES,
    Behaviour,
    State,
    ask,
    unsettle,
)
from rbd.solvers.montecarlo.propagation import RANK


def review(behaviour: Behaviour, state: State, group: int) -> bool:
    """Let a group respond to what has happened to its members and its switch. False if it has not finished."""
    data, own = behaviour.groups[group], state.groups[group]
    switch_up = state.live[data.switch, RANK] > 0
    repaired = switch_up and not own.switch_up
    own.switch_up = switch_up
    stopped = 0
    for member in range(data.first_member, data.end_member):
        works, role = state.live[behaviour.members[member].node, RANK] > 0, state.roles[member]
        if works == (role >= BROKEN):
            spent = role <= ALONE and behaviour.members[member].runs_on
            _assign(state, member, HELD if works else SPENT if spent else BROKEN)
            repaired, stopped = repaired or works, stopped + (role <= ALONE)
    if repaired and switch_up:
        put_in_order(behaviour, state, group)
    elif stopped:
        last = running_members(behaviour, state, group) == data.need
        own.vacancies = last if data.kind == SHARE else own.vacancies + stopped
    if own.vacancies == 0:
        return True
    return _shift_load(behaviour, state, group) if data.kind == SHARE else _change_over(behaviour, state, group)


def group_works(behaviour: Behaviour, state: State, group: int) -> bool:
    return running_members(behaviour, state, group) >= behaviour.groups[group].need


def put_in_order(behaviour: Behaviour, state: State, group: int) -> None:
    data = behaviour.groups[group]
    running = 0
    for member in range(data.first_member, data.end_member):
        if state.roles[member] < BROKEN:
            runs = (data.kind == SHARE or running < data.need) and _is_free(behaviour, state, member)
            _assign(state, member, RUNNING if runs else WAITING)
            running += runs
    if data.kind == SHARE and running <= data.need:
        _reassign_running(behaviour, state, group, ALONE)
    state.groups[group].vacancies = data.need - running if data.contested else 0


def _change_over(behaviour: Behaviour, state: State, group: int) -> bool:
    """Fill the vacancies. One for which no spare is free stays, in case another group gives a spare back."""
    data, own = behaviour.groups[group], state.groups[group]
    for member in range(data.first_member, data.end_member):
        if own.vacancies and state.roles[member] == WAITING and _is_free(behaviour, state, member):
            fails = _changeover_fails(behaviour, state, group)
            if fails == OPEN:
                return False
            own.vacancies = 0 if fails == YES else own.vacancies - 1
            if fails != YES:
                _start(behaviour, state, member)
            if state.scratch[0].unsettled:
                return False
    if not data.contested:
        own.vacancies = 0
    return True


def _shift_load(behaviour: Behaviour, state: State, group: int) -> bool:
    fails = _changeover_fails(behaviour, state, group)
    if fails != OPEN:
        state.groups[group].vacancies = 0
        _reassign_running(behaviour, state, group, HELD if fails == YES else ALONE)
    return fails != OPEN


def _changeover_fails(behaviour: Behaviour, state: State, group: int) -> int:
    data = behaviour.groups[group]
    fails = ask(state, data.changeover, data.input) if state.groups[group].switch_up else YES
    state.system[0].new_failure |= fails == YES
    return fails


def _reassign_running(behaviour: Behaviour, state: State, group: int, role: int) -> None:
    for member in range(behaviour.groups[group].first_member, behaviour.groups[group].end_member):
        if state.roles[member] == RUNNING:
            _assign(state, member, role)


def _is_free(behaviour: Behaviour, state: State, member: int) -> bool:
    rival = behaviour.members[member].rival
    while rival != member and state.roles[rival] != RUNNING:
        rival = behaviour.members[rival].rival
    return rival == member


def _start(behaviour: Behaviour, state: State, member: int) -> None:
    """Let a spare take over. Those of its blocks that begin to run by this may fail to start."""
    data = behaviour.members[member]
    if data.end_starter > data.end_part:
        assign_duties(behaviour, state)
    for part in range(data.end_part, data.end_starter):
        block = behaviour.parts[part]
        if state.blocks[block].condition == UP and not RUNNING <= state.notes[block].duty <= ALONE:
            state.blocks[block].condition = STARTING
    _assign(state, member, RUNNING)
    if data.end_starter > data.end_part:
        assign_duties(behaviour, state)
    for part in range(data.end_part, data.end_starter):
        block = behaviour.parts[part]
        if state.blocks[block].condition == STARTING and RUNNING <= state.notes[block].duty <= ALONE:
            unsettle(state, block)
        elif state.blocks[block].condition == STARTING:
            state.blocks[block].condition = UP


def _assign(state: State, member: int, role: int) -> None:
    if state.roles[member] != role:
        state.roles[member] = role
        state.scratch[0].roles_changed = True
