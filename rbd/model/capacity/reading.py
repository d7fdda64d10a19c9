"""From a structure to the formula of its capacity, with a refusal for whatever has none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any, assert_never

from rbd.errors import Location, RbdError
from rbd.model.capacity.piping import flow_through, on_the_way
from rbd.model.capacity.scale import Scale, carriers, own_block
from rbd.model.capacity.supply import Supplies, Supply
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Triggered,
    Vote,
    Wiring,
    children,
    member_count,
    name_of,
    uncopied_children,
    walk,
)
from rbd.recursion import Recursive, unwind

World = tuple[object, ...]  # the lists of copies that a part is in


class CopiesMatter(Exception):
    """Copies have to be told apart here. The caller writes them out, and starts again."""


class Reading:
    """The `supplies` of `root`. A part without capacities is one leaf, unless it holds a block that is `opened`."""

    def __init__(self, root: Structure, opened: Collection[str] = ()) -> None:
        self.supplies = Supplies(Scale(root))
        self.worlds: dict[Supply, World] = {}  # of each leaf and group
        self._done: dict[tuple[object, World], Supply] = {}
        self._limited: set[Member] = set()
        self._open: set[Member] = set()
        for node in walk(root):
            if (isinstance(node, Block) and node.capacity) or not self._limited.isdisjoint(carriers(node)):
                self._limited.add(node)
            if (isinstance(node, Block) and node.name in opened) or not self._open.isdisjoint(children(node)):
                self._open.add(node)

    def supply(self, part: Structure) -> Supply:
        return unwind(self._read(part, ()))

    def _read(self, node: Structure, world: World) -> Recursive[Supply]:
        world = () if isinstance(node, Block) and node.common else world
        key = node.name if isinstance(node, Block) else node, world
        if key not in self._done:
            self._done[key] = made = yield self._new(node, world)
            if made.kind in ("leaf", "group"):
                self.worlds.setdefault(made, world)
        return self._done[key]

    def _new(self, node: Structure, world: World) -> Recursive[Supply]:
        supplies = self.supplies
        if block := own_block(node):
            return Supply("leaf", value=max(supplies.scale.levels(block), default=supplies.top), data=node)
        assert not isinstance(node, Block)
        if isinstance(node, Not) or (node not in self._limited and not (node in self._open and _opens(node))):
            return Supply("leaf", value=supplies.top, data=node)
        if isinstance(node, Subsystem):
            return (yield self._read(node.part, world))
        parts = []
        if isinstance(node, Wiring):
            for place in node.places:
                parts.append(supplies.unlimited if place.part is None else (yield self._read(place.part, world)))
            return flow_through(node, parts, supplies)
        for position, member in enumerate(node.members):
            inner = (member.part, (*world, (node, position))) if isinstance(member, Copies) else (member, world)
            parts.append((yield self._read(*inner)))
        if isinstance(node, Group):
            running = node.need if isinstance(node, Standby) else member_count(node.members)
            return Supply("group", tuple(parts), need=running, data=node)
        if isinstance(node, Series | Parallel | Vote):
            return self._list(node, parts)
        assert_never(node)

    def _list(self, node: Series | Parallel | Vote, parts: list[Supply]) -> Supply:
        need = node.need if isinstance(node, Vote) else 0
        kind: Any = "least" if isinstance(node, Series) else "sum"
        for position, member in enumerate(node.members):
            if isinstance(member, Copies):
                if need > 1 and len(parts) > 1:
                    raise CopiesMatter
                copied = _Copied(member)
                parts[position], need = self.supplies.copies(kind, parts[position], member.count, copied, need), 0
        return self.supplies.least(parts) if kind == "least" else self.supplies.sum(parts, need)


class _Copied:
    """One list of copies. The same `Copies` in two positions are two."""

    def __init__(self, copies: Copies) -> None:
        self.part, self.location = copies.part, copies.location


def _opens(node: Structure) -> bool:
    if isinstance(node, Wiring):
        return len(node.targets) == 1 and all(place.need == 1 for place in node.places)
    return not isinstance(node, Group)


def has_tied_copies(root: Structure, failed: Collection[str]) -> bool:
    """Whether copies must be written out to keep their names, or to stay the same copies in a trigger."""
    nodes = list(walk(root))
    lists = [child for node in nodes for child in children(node) if isinstance(child, Copies)]
    if not lists:
        return False
    if any("#" in name for name in failed) or any(isinstance(node, Triggered) for node in nodes):
        return True
    worlds = (walk(top, uncopied_children) for top in (root, *(copies.part for copies in lists)))
    names = [node.name for world in worlds for node in world if isinstance(node, Block) and not node.common]
    return len(set(names)) < len(names)


def check_capacity(root: Structure, where: Location | None = None) -> None:
    """Refuse what has no capacity, and a capacity that would be counted twice. `where` is the place of `root`."""
    nodes = list(walk(root, carriers))
    places: dict[Member, Location | None] = {root: where}
    uses: dict[object, int] = defaultdict(int, {root: 1})
    for node in reversed(nodes):
        places[node] = getattr(node, "location", None) or places[node]
        for child in carriers(node):
            places.setdefault(child, places[node])
            uses[child] = min(2, uses[child] + uses[node])
    limited: set[Member] = set()
    mirrored: dict[Member, frozenset[str]] = {}  # the blocks with capacities in it that stand in several positions
    for node in nodes:
        if isinstance(node, Block):
            limited |= {node} if node.capacity else set()
            mirrored[node] = frozenset([node.name] * (node in limited and uses[node] > 1))
            continue
        if isinstance(node, Not):
            hint = "Capacities only fall when blocks fail. Write the system without 'not'."
            raise RbdError("a system with 'not' has no capacity, so it cannot meet a demand", places[node], hint)
        parts = [mirrored[child] for child in carriers(node)]
        if not limited.isdisjoint(carriers(node)):
            limited.add(node)
            _check_node(node, parts, places[node])
        if isinstance(node, Standby):  # a spare serves one group at a time
            parts = parts[: node.need]
        mirrored[node] = frozenset() if isinstance(node, Copies) else frozenset().union(*parts)


def _check_node(node: Member, mirrored: Sequence[frozenset[str]], where: Location | None) -> None:
    if isinstance(node, Group) and not isinstance(node, Standby | Share | Triggered):
        hint = "It says in which order its members fail, and not what they carry. Put a capacity in series with it."
        raise RbdError(f"'{name_of(node)}' has no capacity, but its members have", where, hint)
    if isinstance(node, Wiring):
        if len(node.targets) > 1:
            raise RbdError("a flow runs between two terminals, and this wiring has more", where, "Name just two.")
        if voting := next((place for place in node.places if place.need > 1), None):
            message = f"'{voting.name}' needs {voting.need} feeds, which has no meaning for a flow"
            raise RbdError(message, voting.location or where, "Write the vote as 'k of (…)'.")
    elif not isinstance(node, Parallel | Vote | Group) or (isinstance(node, Standby) and node.need == 1):
        return
    positions = defaultdict(list)
    for position, names in enumerate(mirrored):
        for name in names:
            positions[name].append(position)
    for name, found in sorted(positions.items()):
        if any(not isinstance(node, Wiring) or _side_by_side(node, *pair) for pair in combinations(found, 2)):
            raise RbdError(
                f"'{name}' has a capacity and stands in two branches that are summed, so it would be counted twice",
                where,
                f"Write a wiring in which it stands once, such as: system s {{ in -> {name}; {name} -> B -> out; "
                f"{name} -> C -> out }}",
            )


def _side_by_side(wiring: Wiring, *positions: int) -> bool:
    """Whether something can flow through each of these two parts without passing the other."""
    filled = [index for index, place in enumerate(wiring.places) if place.part is not None]
    first, second = (filled[position] for position in positions)
    return first in on_the_way(wiring, [second]) and second in on_the_way(wiring, [first])
