"""Taking common-cause events out of copies, which makes those independent again, so that they need not be told apart.

If an event fails X, then `k of (n * X)` is that event in series with `k of (n * X′)`, where X′ is X without it.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any, assert_never

from rbd.compile.wirings.reduction import spread
from rbd.model.diagram import Diagram
from rbd.model.instance import expand
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    children,
    name_of,
    replace_blocks,
    walk,
    with_children,
)

_PERFECT = Series(())


def hoist_common_causes(diagram: Diagram) -> Diagram:
    """An equivalent diagram, in which blocks, events and copies have the same names."""
    if not diagram.causes:
        return diagram
    root = expand(diagram)
    new: dict[Member, Any] = {}
    for node in walk(root):
        made: Any = node if isinstance(node, Group) else with_children(node, [new[child] for child in children(node)])
        if isinstance(node, Copies) and name_of(made.part) != name_of(node.part):
            made = replace(node, part=Subsystem(name_of(node.part), made.part))
        new[node] = _hoisted(made) if isinstance(made, Series | Parallel | Vote) else made
    return diagram.expanded_to(new[root])


def _hoisted(gate: Series | Parallel | Vote) -> Structure:
    if not isinstance(gate, Vote):  # the copies may as well be a list of their own
        members = (_pulled_out(type(gate)((m,))) if isinstance(m, Copies) else m for m in gate.members)
        return replace(gate, members=tuple(members))
    return _pulled_out(gate)


def _pulled_out(gate: Series | Parallel | Vote) -> Structure:
    """The gate in series with those events inside its copies that are sure to fail it."""
    copies = [member for member in gate.members if isinstance(member, Copies) and member.count]
    inside = {name: block for member in copies for name, block in blocks_of(member).items() if block.common}
    fatal = {name: block for name, block in inside.items() if not _may_survive(gate, name)}
    if not fatal:
        return gate

    def without(member: Copies) -> Copies:
        return replace(member, part=replace_blocks(member.part, lambda b: _PERFECT if b.name in fatal else b))

    members = tuple(without(member) if member in copies else member for member in gate.members)
    return Series((replace(gate, members=members), *fatal.values()))


def _may_survive(root: Structure, event: str) -> bool:
    """False only if `root` cannot work once the event has happened."""
    alive: dict[Member | None, int] = {None: 1}  # how many members of a list a node may still stand for
    for node in walk(root):
        count = sum(alive[child] for child in children(node))
        if isinstance(node, Block):
            alive[node] = node.name != event
        elif isinstance(node, Copies):
            alive[node] = count * node.count
        elif isinstance(node, Series | Subsystem):
            alive[node] = all(alive[m] or (isinstance(m, Copies) and not m.count) for m in children(node))
        elif isinstance(node, Parallel | Vote):
            alive[node] = count >= (node.need if isinstance(node, Vote) else 1)
        elif isinstance(node, Wiring):
            alive[node] = _may_connect(node, [alive[place.part] for place in node.places])
        elif isinstance(node, Not | Group):
            alive[node] = True
        else:
            assert_never(node)
    return bool(alive[root])


def _may_connect(wiring: Wiring, alive: list[int]) -> bool:
    onward: dict[int, list[int]] = defaultdict(list)
    for tail, head in wiring.arcs:
        onward[tail] += [head] * bool(alive[head])
    return bool(alive[wiring.source]) and spread([wiring.source], onward, {}).issuperset(wiring.targets)
