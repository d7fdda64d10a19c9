"""Don't-care states: where nothing is repaired, a block that can no longer bear on any output is failed at once.

That merges all states which differ only in such blocks (Volk, Junges and Katoen 2018). A node is *open* if it works and
can still fail; a `pand` or `por` whose order is spoilt cannot. The outputs are *needed*, and so is all that feeds a
needed open node. So is each member of a group that acts on something needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rbd.dynamics.rules.blocks import enter
from rbd.dynamics.rules.tables import (
    EARLY,
    FDEP,
    GUARD,
    LOST,
    NONE,
    PAND,
    POR,
    TRIGGER,
    UP,
    Behaviour,
    State,
)
from rbd.solvers.montecarlo.propagation import END_ARC, FIRST_ARC, HEAD, NODE, RANK, Integers, propagate, workspace


class Relevance(NamedTuple):
    """Working space. `roots` are the outputs; there are none if a failure can be undone or the outputs change."""

    roots: Integers
    doomed: Integers  # of each input: whether it can fail, or has
    safe: Integers  # the netlist with all those failed
    needed: Integers  # of each node
    acting: Integers  # of each input: whether it is a group that passes a duty on to something needed


def relevance_of(behaviour: Behaviour, roots: list[int]) -> Relevance:
    logic, repaired = behaviour.logic, (np.asarray(behaviour.blocks)["repair"] != NONE).any()
    lasting = not (repaired or len(behaviour.alarms) or len(logic.negations) or len(behaviour.phases))
    inputs, nodes = (np.zeros(len(table), dtype=np.int64) for table in (logic.inputs, logic.nodes))
    return Relevance(np.array(roots * lasting, dtype=np.int64), inputs, workspace(logic), nodes, inputs.copy())


def fail_irrelevant(behaviour: Behaviour, state: State, relevance: Relevance) -> bool:
    """Whether there were such blocks. `respond` must then come next."""
    if len(relevance.roots) == 0:
        return False
    for index in range(len(relevance.doomed)):
        relevance.doomed[index], relevance.acting[index] = 1, 0
    for group in range(len(behaviour.groups)):
        relevance.doomed[behaviour.groups[group].input] = not _is_safe(behaviour, state, group)
    propagate(behaviour.logic, relevance.safe, relevance.doomed)  # type: ignore[arg-type]
    for node in range(len(relevance.needed)):
        relevance.needed[node] = 0
    for root in relevance.roots:
        relevance.needed[root] = 1
    while _spread(behaviour, state, relevance):
        pass
    found = False
    for block in range(len(state.blocks)):
        if state.blocks[block].condition == UP and not _is_needed(behaviour, relevance, behaviour.blocks[block].input):
            enter(state, block, LOST)
            found = True
    return found


def _is_safe(behaviour: Behaviour, state: State, group: int) -> bool:
    data = behaviour.groups[group]
    for member in range(data.first_member, data.end_member if data.kind in (PAND, POR, GUARD) else 0):
        if state.roles[member] == EARLY:
            return True
    return data.kind == TRIGGER or data.kind >= FDEP


def _spread(behaviour: Behaviour, state: State, relevance: Relevance) -> bool:
    """One pass from the outputs to the blocks. True if it may have left something to do."""
    logic, needed, more = behaviour.logic, relevance.needed, False
    for node in range(len(needed) - 1, -1, -1):
        for arc in range(logic.nodes[node, FIRST_ARC], logic.nodes[node, END_ARC]):
            head = logic.arcs[arc, HEAD]
            if needed[head] and not needed[node] and _is_open(state, relevance, head):
                needed[node], more = 1, True
    for group in range(len(behaviour.groups) - 1, -1, -1):
        data = behaviour.groups[group]
        own, acts = logic.inputs[data.input, NODE], _acts_on_needed(behaviour, state, relevance, group)
        if acts and data.kind <= POR and not relevance.acting[data.input]:
            relevance.acting[data.input], more = 1, True
        if (acts and data.kind not in (PAND, POR)) or (needed[own] and _is_open(state, relevance, own)):
            more |= needed[data.switch] == 0
            needed[data.switch] = 1
            for member in range(data.first_member, data.first_member + 1 if data.kind == FDEP else data.end_member):
                more |= needed[behaviour.members[member].node] == 0
                needed[behaviour.members[member].node] = 1
    return more


def _acts_on_needed(behaviour: Behaviour, state: State, relevance: Relevance, group: int) -> bool:
    """Whether it can fail, bar or age a needed block that works."""
    data = behaviour.groups[group]
    if data.kind == TRIGGER:
        return _is_wanted(behaviour, state, relevance, behaviour.blocks[data.block].input)
    for member in range(data.first_member, data.end_member):
        own = behaviour.members[member]
        for part in range(own.first_part, own.end_starter if data.kind >= FDEP else own.end_part):
            index = behaviour.blocks[behaviour.parts[part]].input if data.kind >= FDEP else behaviour.parts[part]
            if _is_wanted(behaviour, state, relevance, index):
                return True
    return False


def _is_wanted(behaviour: Behaviour, state: State, relevance: Relevance, index: int) -> bool:
    block = behaviour.inputs[index].block
    if block == NONE:
        return relevance.acting[index] != 0
    return _is_needed(behaviour, relevance, index) and state.blocks[block].condition == UP


def _is_needed(behaviour: Behaviour, relevance: Relevance, index: int) -> bool:
    return relevance.needed[behaviour.logic.inputs[index, NODE]] != 0


def _is_open(state: State, relevance: Relevance, node: int) -> bool:
    return state.live[node, RANK] > 0 and relevance.safe[node, RANK] == 0
