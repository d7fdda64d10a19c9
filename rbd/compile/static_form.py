"""A structure without memory: what must have failed for it to fail, whatever the order."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, assert_never

from rbd.model.structure import (
    Block,
    Constraint,
    Contained,
    Copies,
    Group,
    Pand,
    Parallel,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Structure,
    Triggered,
    Vote,
    children,
    member_count,
    walk,
    with_children,
)


def static_form(root: Structure, changeover: Callable[[Group], Block | None]) -> Structure:
    """`root` with each group as a vote. `changeover` gives the block that stands for a group's changeovers, if any."""
    new: dict[Any, Any] = {}
    for node in walk(root):
        made = with_children(node, [new[child] for child in children(node)])
        new[node] = _as_vote(made, changeover(node)) if isinstance(node, Group) else made
    return new[root]


def _as_vote(group: Group, changeover: Block | None) -> Structure:
    """It needs enough members. Once it has had to change over, it needs its switch too. Any order fails a gate."""
    chance = (changeover,) if changeover else ()
    if isinstance(group, Standby | Share):
        undisturbed = member_count(group.members) if isinstance(group, Standby) else group.need + 1
        switch = tuple(part for part in (group.switch, changeover) if isinstance(part, Structure))
        return Series((Vote(group.need, group.members), Parallel((Vote(undisturbed, group.members), Series(switch)))))
    if isinstance(group, Seq | Pand):
        return Parallel(group.members)
    if isinstance(group, Por):
        first = group.members[0]
        return first.part if isinstance(first, Copies) else first
    if isinstance(group, Triggered):
        return Series((group.members[0], Parallel((group.members[1], *chance))))
    if isinstance(group, Contained):
        return Parallel((*group.members, *chance))
    if isinstance(group, Constraint):
        return Series(())
    assert_never(group)
