"""Standby and load-sharing groups.

**Standby.** The first `need` members run and the others wait; the group works while `need` members run.

- A waiting block ages by its `dormant` law (by default not at all) and can fail by it, which needs no changeover.
  The blocks of a waiting sub-system do so one by one.
- When a running member fails, the first waiting member that works and is free takes over: one changeover. Failed
  spares are passed over at no risk. If the changeover fails, no other spare is tried.
- A spare of several groups serves one at a time. It goes to the first that needs it, and else to the one written first.

**Share.** All members run, and the group works while one does. The failure that leaves just one running is the only
changeover. The blocks of that survivor then fail at their `alone` rates.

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

from rbd.dynamics.rules.tables import (
    ALONE,
    BROKEN,
    HELD,
    NONE,
    OPEN,
    RUNNING,
    WAITING,
    YES,
    Behaviour,
    State,
    ask,
    touch,
)
from rbd.solvers.montecarlo.propagation import RANK, switch


def review(behaviour: Behaviour, state: State, group: int) -> bool:
    """Let a group respond to what has happened to its members and its switch. False while a question is open."""
    data, own = behaviour.groups[group], state.groups[group]
    switch_up = state.live[data.switch, RANK] > 0
    repaired = switch_up and not own.switch_up
    own.switch_up = switch_up
    stopped = 0
    for member in range(data.first_member, data.end_member):
        works, role = state.live[behaviour.members[member].node, RANK] > 0, state.roles[member]
        if works == (role == BROKEN):
            _assign(state, member, HELD if works else BROKEN)
            repaired, stopped = repaired or works, stopped + (role <= ALONE)
    if repaired and switch_up:
        put_in_order(behaviour, state, group)
    elif stopped:
        own.vacancies = (_running(behaviour, state, group) == 1) if data.sharing else own.vacancies + stopped
    if own.vacancies and not _change_over(behaviour, state, group):
        return False
    switch(behaviour.logic, state.live, data.input, group_works(behaviour, state, group))
    return True


def group_works(behaviour: Behaviour, state: State, group: int) -> bool:
    return _running(behaviour, state, group) >= behaviour.groups[group].need


def put_in_order(behaviour: Behaviour, state: State, group: int) -> None:
    data = behaviour.groups[group]
    running, last = 0, 0
    for member in range(data.first_member, data.end_member):
        if state.roles[member] != BROKEN:
            runs = (data.sharing != 0 or running < data.need) and _is_free(behaviour, state, member)
            _assign(state, member, RUNNING if runs else WAITING)
            running, last = running + runs, member
    if data.sharing and running == 1:
        _assign(state, last, ALONE)
    state.groups[group].vacancies = data.need - running if data.contested else 0


def _change_over(behaviour: Behaviour, state: State, group: int) -> bool:
    """Fill the vacancies. One for which no spare is free stays, in case another group gives a spare back."""
    data, own = behaviour.groups[group], state.groups[group]
    for member in range(data.first_member, data.end_member):
        if own.vacancies and state.roles[member] == (RUNNING if data.sharing else WAITING):
            if not _is_free(behaviour, state, member):
                continue
            fails = ask(state, data.changeover, data.input) if own.switch_up else YES
            if fails == OPEN:
                return False
            own.vacancies = 0 if fails == YES else own.vacancies - 1
            if data.sharing:
                _assign(state, member, HELD if fails == YES else ALONE)
            elif fails != YES:
                _assign(state, member, RUNNING)
    if not data.contested:
        own.vacancies = 0
    return True


def _is_free(behaviour: Behaviour, state: State, member: int) -> bool:
    rival = behaviour.members[member].rival
    while rival != member and state.roles[rival] != RUNNING:
        rival = behaviour.members[rival].rival
    return rival == member


def _running(behaviour: Behaviour, state: State, group: int) -> int:
    count = 0
    for member in range(behaviour.groups[group].first_member, behaviour.groups[group].end_member):
        count += state.roles[member] <= ALONE
    return count


def _assign(state: State, member: int, role: int) -> None:
    if state.roles[member] != role:
        state.roles[member] = role
        state.scratch[0].roles_changed = True


def assign_duties(behaviour: Behaviour, state: State) -> None:
    """Give each block its duty, from the outermost groups inwards.

    A member is no more active than its group. What belongs to several members is as active as the most active of them.
    The rest of a broken member runs on in a share, and waits in a standby group.
    """
    duties = state.duties
    for index in range(len(duties)):
        duties[index] = HELD if behaviour.inputs[index].owned else RUNNING
    for group in range(len(behaviour.groups) - 1, -1, -1):
        data = behaviour.groups[group]
        for member in range(data.first_member, data.end_member):
            role = state.roles[member]
            duty = max(duties[data.input], role if role != BROKEN else RUNNING if data.sharing else WAITING)
            for part in range(behaviour.members[member].first_part, behaviour.members[member].end_part):
                duties[behaviour.parts[part]] = min(duties[behaviour.parts[part]], duty)
    for index in range(len(duties)):
        block = behaviour.inputs[index].block
        if block != NONE and state.notes[block].duty != duties[index]:
            state.notes[block].duty = duties[index]
            touch(state, block)
