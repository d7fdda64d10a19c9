"""When two structures behave alike: they are built in the same way from blocks with the same data."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, fields
from operator import attrgetter

from rbd.model.structure import Block, Member, Structure, Subsystem, Wiring, children, walk

_NOT_BEHAVIOUR = {"name", "label", "location", "cost", "weight", "members", "part"}
_block_data = attrgetter(*(each.name for each in fields(Block) if each.name not in _NOT_BEHAVIOUR))


def identity(node: Member) -> Hashable:
    """What makes a node one component: a block's name, and any other node itself."""
    return node.name if isinstance(node, Block) else node


def shape_of(root: Member, is_shared: Callable[[Member], bool] = lambda _: False) -> Hashable:
    """Equal for structures that differ only in their names. A shared part is equal to itself alone."""
    numbers: dict[Hashable, int] = {}
    entries: list[object] = []
    for node in walk(root, lambda node: () if is_shared(node) else children(node)):
        if isinstance(node, Subsystem) and not is_shared(node):
            numbers[node] = numbers[identity(node.part)]
        elif identity(node) not in numbers:
            numbers[identity(node)] = len(entries)
            parts = () if is_shared(node) else tuple(numbers[identity(child)] for child in children(node))
            entries.append(identity(node) if is_shared(node) else (type(node), _data(node, children(node)), parts))
    return tuple(entries)


def _data(node: Member, parts: Collection[Member]) -> Hashable:
    if isinstance(node, Wiring):
        return tuple((place.part is None, place.need) for place in node.places), node.arcs, node.source, node.targets
    values = (getattr(node, each.name) for each in fields(node) if each.name not in _NOT_BEHAVIOUR)
    return tuple(None if isinstance(value, Structure) and value in parts else value for value in values)


@dataclass(frozen=True)
class Alike:
    """A structure as the key of a cache: equal to every other of its shape."""

    root: Structure = field(compare=False)
    shape: Hashable

    @classmethod
    def of(cls, root: Structure) -> Alike:
        return cls(root, _block_data(root) if isinstance(root, Block) else shape_of(root))
