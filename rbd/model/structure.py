"""The structures that say when a system works.

A structure is a DAG of blocks and the classes below. A block is identified by its name: the same name in two positions
is one component. Anything else is identified by the object, so a sub-system used twice is one object.

None of them ever changes. Blocks and places are not frozen only because that would slow the reading of large models.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from rbd.errors import Location
from rbd.immutable import immutable
from rbd.model.block import Block
from rbd.model.kinds import FRACTION, NUMBER, POSITIVE_COUNT, Argument, Form, Switch, Unusual


@immutable(slots=True)
class Copies:
    """`count` fresh, independent copies of `part`. Stands only among the members of a list."""

    count: int
    part: Structure
    location: Location | None = None


@immutable(slots=True)
class Series:
    """All members must work. Without members it always works."""

    members: tuple[Member, ...]


@immutable(slots=True)
class Parallel:
    """One member must work. Without members it never works."""

    members: tuple[Member, ...]


@immutable(slots=True)
class Vote:
    """At least `need` members must work. With fewer members than that it never works."""

    need: int
    members: tuple[Member, ...]


@immutable(slots=True)
class Not:
    """Works when `part` has failed."""

    part: Structure


@immutable(slots=True)
class Standby:
    """The first `need` members run and the others wait in order.

    `switch` is the chance that a changeover succeeds, or a block that must be up at that moment.
    """

    members: tuple[Member, ...]
    need: int = 1
    switch: float | Block = 1.0
    location: Location | None = None


@immutable(slots=True)
class Share:
    """The members carry a load together, until just `need` survivors carry it alone. `switch` as in `Standby`.

    The survivors age (members / survivors) ^ `exponent` times as fast.
    """

    members: tuple[Member, ...]
    switch: float | Block = 1.0
    location: Location | None = None
    need: int = 1
    exponent: float = 0.0


@immutable(slots=True)
class Seq:
    """Fails when all members have. Each starts to age when the one before it has failed."""

    members: tuple[Member, ...]
    location: Location | None = None


@immutable(slots=True)
class Pand:
    """Priority AND: fails when all members have, in this order."""

    members: tuple[Member, ...]
    location: Location | None = None


@immutable(slots=True)
class Por:
    """Priority OR: fails when the first member fails before any other."""

    members: tuple[Member, ...]
    location: Location | None = None


@immutable(slots=True)
class Fdep:
    """Never fails. When the first member fails, all the others, which are blocks, follow it with this `chance`."""

    members: tuple[Member, ...]
    location: Location | None = None
    chance: float = 1.0


@immutable(slots=True)
class Ordered:
    """Never fails, and lets its members fail in this order only."""

    members: tuple[Member, ...]
    location: Location | None = None


@immutable(slots=True)
class Mutex:
    """Never fails, and lets at most one of its members fail."""

    members: tuple[Member, ...]
    location: Location | None = None


@immutable(slots=True)
class Triggered:
    """The first member, a block, which fails with this `chance` whenever the second does. `expand` makes it."""

    members: tuple[Structure, ...]
    chance: float
    location: Location | None = None


@immutable(slots=True)
class Contained:
    """Works unless its member is down by a failure that was not contained, as each is with this `chance`.

    `expand` makes it.
    """

    members: tuple[Structure, ...]
    chance: float
    location: Location | None = None


@immutable(slots=True)
class Place:
    """A position in a wiring. Without a `part` it is a junction, which never fails."""

    name: str
    part: Structure | None = None
    need: int = 1
    label: str | None = None
    position: tuple[float, float] | None = None  # east and north, where a graph file gives them
    link: bool = False  # a graph file's link, standing between its two nodes
    location: Location | None = None


@immutable(slots=True)
class Wiring:
    """Places and the connections between them, by index into `places`. A two-way connection is two arcs.

    A place is live when its part works and it is the `source` or at least `need` different live places feed it;
    a loop never feeds itself. The wiring works when all `targets` are live. So `in` is the source and `out` the
    one target, or the first of the `terminals` is the source and the others are the targets.
    """

    places: tuple[Place, ...]
    arcs: tuple[tuple[int, int], ...]
    source: int
    targets: tuple[int, ...]
    meshed: bool = False  # read from a graph: drawn as a network, and dead ends are normal


@immutable(slots=True)
class Subsystem:
    """A named structure."""

    name: str
    part: Structure
    label: str | None = None
    location: Location | None = None


LoadGroup = Standby | Share | Seq  # the gates that change how their members age
Constraint = Fdep | Ordered | Mutex  # the gates that never fail, and act on their members instead
Group = LoadGroup | Pand | Por | Constraint | Triggered | Contained  # the dynamic gates, which remember the past
Structure = Block | Series | Parallel | Vote | Not | Group | Wiring | Subsystem
Member = Structure | Copies

_NEED = Argument("need", POSITIVE_COUNT, synonyms="k")
_SWITCH = Argument(
    "switch",
    Switch(FRACTION),
    unusual=Unusual(
        0,
        Decimal("0.1"),
        "'switch' is the chance that a changeover succeeds, and this one is only {0}",
        "Write 1 - {0} if it fails that often, or a percentage to keep it.",
    ),
)

# The gates that are written `name(members, option = value)`. The name is that of the class, in lower case.
GATES = {
    form.name: form
    for form in [
        Form("series", Series),
        Form("parallel", Parallel),
        Form("standby", Standby, (_NEED, _SWITCH)),
        Form("share", Share, (_NEED, Argument("exponent", NUMBER), _SWITCH)),
        Form("seq", Seq),
        Form("pand", Pand),
        Form("por", Por),
        Form("fdep", Fdep, (Argument("chance", FRACTION),)),
        Form("ordered", Ordered),
        Form("mutex", Mutex),
    ]
}


def gate_of(node: Member) -> Form:
    return GATES[type(node).__name__.lower()]


def switch_of(node: Member) -> Any:
    """The block that changes a group over, if it has one. With a common cause it has become a sub-system."""
    return switch if isinstance(switch := getattr(node, "switch", None), Block | Subsystem) else None


def unwrapped(node: Any) -> Any:
    """What stands inside the sub-systems that `node` is."""
    while isinstance(node, Subsystem):
        node = node.part
    return node


_LISTS, _WRAPPERS = (Series, Parallel, Vote), (Subsystem, Copies, Not)


def children(node: Member) -> tuple[Member, ...]:
    """What `node` is built from, a switch included."""
    if isinstance(node, _LISTS):
        return node.members
    if isinstance(node, _WRAPPERS):
        return (node.part,)
    if isinstance(node, Block):
        return ()
    if isinstance(node, Wiring):
        return tuple([place.part for place in node.places if place.part is not None])
    return (*node.members, switch) if (switch := switch_of(node)) else node.members


def with_children(node: Member, parts: Sequence[Any]) -> Any:
    """`node` built from other `children`, or itself if they are the same. A list may get another number of them."""
    if tuple(parts) == children(node) or isinstance(node, Block):
        return node
    if isinstance(node, Copies | Not | Subsystem):
        return replace(node, part=parts[0])
    if isinstance(node, Wiring):
        rest = iter(parts)
        return replace(node, places=tuple(p if p.part is None else replace(p, part=next(rest)) for p in node.places))
    if isinstance(node, Standby | Share) and switch_of(node):
        return replace(node, members=tuple(parts[:-1]), switch=parts[-1])
    return replace(node, members=tuple(parts))


def uncopied_children(node: Member) -> tuple[Member, ...]:
    """`children`, but not what is copied: a copy is another component than its original."""
    return () if isinstance(node, Copies) else children(node)


def ungrouped_children(node: Member) -> tuple[Member, ...]:
    """`children`, but not those of a group, for whatever takes a group as a whole."""
    return () if isinstance(node, Group) else children(node)


def member_count(members: Iterable[Member]) -> int:
    """How many members a list has, with each copy as one."""
    return sum(member.count if isinstance(member, Copies) else 1 for member in members)


def walk(root: Member, parts: Callable[[Member], tuple[Member, ...]] = children) -> Iterator[Member]:
    """Every object under `root` once, each after its `parts`, in written order and without recursion."""
    seen = {root}
    stack = [(root, iter(parts(root)))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                if isinstance(child, Block):
                    yield child
                else:
                    stack.append((child, iter(parts(child))))
                    break
        else:
            yield stack.pop()[0]


def blocks_of(root: Member) -> dict[str, Block]:
    """The blocks under `root` by name, those that are only copied included."""
    return {node.name: node for node in walk(root) if isinstance(node, Block)}


def first_timed(root: Member) -> Block | None:
    """The first block under `root` that fails over time, if any does."""
    return next((node for node in walk(root) if isinstance(node, Block) and node.life.timed), None)


def replace_blocks(
    root: Structure, substitute: Callable[[Block], Structure], ready: Mapping[Member, Structure] | None = None
) -> Structure:
    """`root` with each block replaced by `substitute(block)`, and each part in `ready` by what stands there.

    What does not change stays the same object.
    """
    new: dict = {}
    for node in walk(root):
        if isinstance(node, Block):
            new[node] = substitute(node)
        elif ready and node in ready:
            new[node] = ready[node]
        else:
            new[node] = with_children(node, [new[child] for child in children(node)])
    return new[root]


def live_places(wiring: Wiring) -> set[int]:
    """The places that the source reaches when every part works. No arc may stand twice."""
    heads: list[list[int]] = [[] for _ in wiring.places]
    for tail, head in wiring.arcs:
        heads[tail].append(head)
    lacking = [place.need for place in wiring.places]
    lacking[wiring.source] = 0
    live = [wiring.source]
    for tail in live:
        for head in heads[tail]:
            lacking[head] -= 1
            if lacking[head] == 0:
                live.append(head)
    return set(live)


def name_of(node: Member) -> str:
    """A short name for `node`, as results and messages show it."""
    if isinstance(node, Block | Subsystem):
        return node.name
    if isinstance(node, Copies):
        return f"{node.count} * {name_of(node.part)}"
    if isinstance(node, Triggered):
        return name_of(node.members[0])
    if isinstance(node, Group):
        return f"{type(node).__name__.lower()}({', '.join(map(name_of, node.members))})"
    return type(node).__name__.lower()
