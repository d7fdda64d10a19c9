"""A structure without memory: what must have failed for it to fail, whatever the order."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rbd.model.structure import (
    Block,
    Group,
    Parallel,
    Series,
    Standby,
    Structure,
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
    """It needs enough members. Once it has had to change over, it needs its switch too."""
    need, undisturbed = (group.need, member_count(group.members)) if isinstance(group, Standby) else (1, 2)
    switch = tuple(part for part in (group.switch, changeover) if isinstance(part, Structure))
    return Series((Vote(need, group.members), Parallel((Vote(undisturbed, group.members), Series(switch)))))
