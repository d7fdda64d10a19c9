"""The limit where nothing grows but the spares at the end of standby groups.

A further spare matters only once all others are used up. That is no more likely than a failure of the same group with
a perfect switch, which therefore bounds how far a finite group is from its limit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from rbd.design.modules.batch import Batch
from rbd.design.modules.tree import DesignTree, PartModule
from rbd.errors import RbdError
from rbd.model.chances import ONE, ZERO, Chances
from rbd.model.expressions import symbolic
from rbd.model.expressions.symbolic import Undecided
from rbd.model.structure import Copies, Standby

CLOSE = Decimal("1e-20")
_SPARES = (8, 32, 128, 512)


def only_spares_grow(tree: DesignTree) -> bool:
    growing = [node for node in tree.nodes if node.own]
    return bool(growing) and all(
        isinstance(n, PartModule) and "spares" in n.parameter_terms and not n.hidden for n in growing
    )


def with_endless_spares(batch: Batch, chances: Callable[[Standby], Chances]) -> Chances:
    """The limit of the system. `chances` gives those of a group on its own. Raises `Undecided`."""
    fixed = replace(batch.tree, names=dict.fromkeys(batch.tree.nodes, frozenset()))
    return fixed.settled(lambda part: batch.settled.get(part) or _endless(part, chances))[fixed.root]


def _endless(part: PartModule, chances: Callable[[Standby], Chances]) -> Chances:
    group = part.source
    assert isinstance(group, Standby)
    last = group.members[-1]
    assert isinstance(last, Copies)
    if not symbolic.grows(part.parameter_terms["spares"]):
        raise Undecided("the number of spares does not grow without bound")
    before = ZERO
    for count in _SPARES:
        finite = replace(group, members=(*group.members[:-1], replace(last, count=group.need + count)))
        try:
            used_up = chances(replace(finite, switch=1.0)).q
            if used_up <= min(CLOSE, before**2):  # small, and still falling fast
                return Chances(ONE, ZERO) if group.switch == 1.0 else chances(finite)
        except RbdError as error:
            raise Undecided(f"with {count} spares, {error.message}") from None
        before = used_up
    raise Undecided(f"{_SPARES[-1]} spares may all be used up")
