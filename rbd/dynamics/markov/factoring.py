"""Taking out of a dynamic module the parts whose failure ends its life at once.

Until such a part fails it does nothing to the rest. So without repair the module is that part in series with the rest
as it would be if the part never failed, even if the part is also a trigger, a switch or a member of a `pand`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from rbd.model.structure import (
    Constraint,
    Fdep,
    LoadGroup,
    Member,
    Not,
    Series,
    Structure,
    Subsystem,
    Triggered,
    children,
    switch_of,
    walk,
    with_children,
)

_ALWAYS = Series(())


def without_fatal_parts(root: Structure) -> Structure:
    """`root`, which has no copies, with each such part beside the rest and nowhere in it."""
    nodes = list(walk(root))
    if not isinstance(root, Series | Subsystem) or any(isinstance(node, Not) for node in nodes):
        return root
    uses = Counter(child for node in nodes for child in children(node))
    tied = set(walk(Series(tuple(member for node in nodes for member in _acted_on(node)))))

    def stands_alone(part: Member) -> bool:
        inside = Counter(child for node in walk(part) for child in children(node))
        return part not in tied and all(uses[node] == count for node, count in inside.items())

    spine = walk(root, lambda node: children(node) if isinstance(node, Series | Subsystem) else ())
    fatal = [node for node in spine if not isinstance(node, Series | Subsystem) and stands_alone(node)]
    new: dict[Member, Any] = dict.fromkeys(fatal, _ALWAYS)
    for node in (node for node in nodes if node not in new):
        made: Any = with_children(node, [new[child] for child in children(node)])
        new[node] = replace(made, switch=1.0) if new.get(switch_of(node)) is _ALWAYS else made
    return Series((*fatal, new[root])) if fatal else root


def _acted_on(node: Member) -> tuple[Member, ...]:
    if isinstance(node, Triggered):
        return node.members[:1]
    return node.members[isinstance(node, Fdep) :] if isinstance(node, LoadGroup | Constraint) else ()
