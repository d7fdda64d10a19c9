"""What a demand may ask of a group. Which members run follows from which work, so those are watched."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

from rbd.errors import RbdError
from rbd.model.capacity.scale import carriers
from rbd.model.structure import (
    Block,
    Group,
    LoadGroup,
    Series,
    Share,
    Standby,
    Structure,
    Triggered,
    blocks_of,
    name_of,
    walk,
)


def check_watchable(group: Standby, *, partly: bool, rising: bool) -> None:
    """With `partly`, fewer than `need` members can meet the demand. If `rising`, a spare may carry more."""
    blocks = blocks_of(group).values()
    held = isinstance(group.switch, Structure) and any(block.repair for block in blocks)
    if held or (partly and group.switch != 1):
        raise RbdError(
            f"what '{name_of(group)}' carries depends on which of its changeovers have failed, which is not supported",
            group.location,
            "Give it a switch that cannot fail, and put the switch in series with it.",
        )
    if rising and any(block.life.timed for block in blocks):
        raise RbdError(
            f"'{name_of(group)}' can carry more after a member has failed, so a failure can mend the system",
            group.location,
            "List the larger members first. 'rbd capacity' takes the group as it is.",
        )


def watched_blocks(root: Structure, groups: Collection[Standby | Share]) -> set[str]:
    """The blocks of these groups that the system does not use directly, and that therefore may wait."""
    if not groups:
        return set()
    every = [node for node in walk(root) if isinstance(node, LoadGroup)]
    direct = set(walk(root, lambda n: () if isinstance(n, Group) and not isinstance(n, Triggered) else carriers(n)))
    nested = set(walk(Series(tuple(member for group in every for member in group.members))))
    spares = Counter(
        name_of(part) for group in every if isinstance(group, Standby) for part in group.members[group.need :]
    )
    for group in groups:
        contested = len(group.members) > 2 and any(spares[name_of(part)] > 1 for part in group.members[group.need :])
        if contested or any(isinstance(node, LoadGroup) and node in direct and node in nested for node in walk(group)):
            raise RbdError(
                f"what '{name_of(group)}' carries depends on what other groups have taken, which is not supported",
                group.location,
                "Give its members one capacity, and let it need one of them.",
            )
    inside = blocks_of(Series(tuple(member for group in groups for member in group.members)))
    return {name for name, block in inside.items() if not block.common} - {
        n.name for n in direct if isinstance(n, Block)
    }
